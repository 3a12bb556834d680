"""Start times as near to the earlier plan's as the routes allow. The search only keeps them within a leeway."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from equiroute.problems.checker.calls import TOLERANCE, Call, Calls, departure, duration, homecoming
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.checker.judging import judged, plan_rank
from equiroute.problems.completion.scheduling import (
    Precedence,
    at_times,
    network_of,
    rooms_in,
    route_of,
    with_pause_windows,
    without_need_of_break,
)
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import ANY_TIME, Problem
from equiroute.problems.model.routes import BREAK, SAME_TIME, Booking
from equiroute.problems.replanning.commitments import committed


def steadied(problem: Problem, plan: Plan, limits: Mapping[str, float]) -> Plan:
    """The plan with its starts moved towards the earlier ones, unless that would make it worse."""
    if problem.earlier is None:
        return plan
    bound, bookings = committed(problem), problem.earlier.bookings
    routes = [_without_new_break(bound, with_pause_windows(bound, route)) for route in calls_of(bound, plan)]
    network = network_of(
        bound, [[call._replace(start=0) for call in route] for route in routes], list(_room_order(bound, routes))
    )
    calls = [call for route in routes for call in route]
    latest = network.latest([due for route in routes for due in _dues(bound, route, bookings)])
    for stop, call in enumerate(calls):
        booking = None if call.pause else bookings.get(call.visit.id)
        wanted = booking.start if booking else max(problem.now, 0) * bool(call.pause)
        network.releases[stop] = max(network.releases[stop], min(wanted, latest[stop]))
    starts, cycle = network.earliest()
    timed = {route[0].vehicle.id: route for route in at_times(routes, starts)}
    moved = tuple(route_of(timed[route.vehicle]) if route.stops else route for route in plan.routes)
    steady = None if cycle else judged(problem, replace(plan, routes=moved), limits)
    return steady if steady and plan_rank(problem, steady, limits) <= plan_rank(problem, plan, limits) else plan


def _without_new_break(problem: Problem, route: Calls) -> Calls:
    """A route without a break gets the narrower shift or duration under which it still needs none."""
    if not any(call.pause == BREAK for call in route):
        for vehicle in without_need_of_break(route[0].vehicle):
            slack = departure(problem, route) - vehicle.shift[0], vehicle.shift[1] - homecoming(problem, route)
            if (
                min(slack) >= -TOLERANCE
                and duration(problem, route) <= (vehicle.max_duration or ANY_TIME[1]) + TOLERANCE
            ):
                return [call._replace(vehicle=vehicle) for call in route]
    return route


def _room_order(problem: Problem, routes: list[Calls]) -> Iterator[Precedence]:
    """Visits that follow each other in a room keep their order."""
    for capacity, calls in rooms_in(problem, routes):
        seats: list[Call] = []
        for call in calls:
            if len(seats) == capacity:
                seats.remove(first := min(seats, key=lambda seated: seated.end))
                yield first.visit.id, call.visit.id
            seats.append(call)


def _dues(problem: Problem, route: Calls, bookings: Mapping[str, Booking]) -> Iterator[float]:
    for call in route:
        windows = call.visit.windows_at(call.place)
        due = next((closes for _, closes in windows if call.start <= closes + TOLERANCE), call.start)
        if call.pause is None and (booking := bookings.get(call.visit.id)):
            due = min(due, max(call.start, booking.start + SAME_TIME))
        if call is route[-1]:
            due = min(due, call.start + call.vehicle.shift[1] - homecoming(problem, route))
        yield due
