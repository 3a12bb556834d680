"""What can be kept of an earlier plan."""

from collections.abc import Collection
from dataclasses import replace

from equiroute.conf.errors import InputError
from equiroute.problems.checker.calls import Violation
from equiroute.problems.checker.checker import calls_of, check_plan
from equiroute.problems.completion.impossible import may_serve
from equiroute.problems.completion.scheduling import Allowance, nearest_schedule, route_of, untimed
from equiroute.problems.model.contradictions import with_partners
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import BREAK, Route, bookings_of, without
from equiroute.problems.replanning.commitments import committed

MOST_ROUNDS = 30  # of dropping stops, before whole routes are dropped
STOPS_PER_STOP = 60  # that the scheduler may time


def fixed_routes(problem: Problem) -> tuple[Route, ...]:
    """The routes with just what is done or pinned. A route stays whole if its other stops are the only way there."""
    if problem.earlier is None or not problem.earlier.fixed:
        return ()
    earlier_routes, fixed = _routes(problem), problem.earlier.fixed
    routes = _retimed(problem, _only(earlier_routes, fixed))
    if faults := _faults(problem, routes):
        vehicles = {fault.vehicle for fault in faults}
        on_the_way = {stop.visit for route in earlier_routes if route.vehicle in vehicles for stop in route.stops}
        whole = _retimed(problem, _only(earlier_routes, {*fixed, *with_partners(problem, on_the_way)}))
        if not _faults(problem, whole):
            return whole
        what = "setting pin: what is pinned" if problem.earlier.pinned else "setting now: what is done or under way"
        raise InputError(f"{what} cannot stay as it is: {faults[0].message}")
    return routes


def carried_over(problem: Problem) -> tuple[Route, ...]:
    """The earlier routes, with their earlier times if these still hold, and without the stops that no longer fit."""
    assert problem.earlier is not None
    routes, fixed = _routes(problem), problem.earlier.fixed
    if not _faults(problem, routes):
        return routes
    for attempt in range(2 * MOST_ROUNDS):
        timed = _retimed(problem, routes)
        if not (faults := _faults(problem, timed)):
            return timed
        if not (blamed := _blamed(timed, faults, fixed, whole_routes=attempt >= MOST_ROUNDS)):
            break
        routes = _only(routes, bookings_of(routes).keys() - with_partners(problem, blamed).difference(fixed))
    return fixed_routes(problem)


def _routes(problem: Problem) -> tuple[Route, ...]:
    """Each vehicle's past, and then those of its earlier stops that it may still make."""
    earlier, bound = problem.earlier, committed(problem)
    assert earlier is not None
    done, routes = {route.vehicle: route for route in earlier.done}, dict[str, Route]()

    def still_holds(name: str, vehicles: Collection[str]) -> bool:
        if name not in bound.visit_index or len(vehicles) != bound.visit(name).people:
            return False
        known = bound.vehicle_by_id
        return all(vehicle in known and may_serve(known[vehicle], bound.visit(name)) for vehicle in vehicles)

    ahead_of_now = {name: booking for name, booking in earlier.bookings.items() if name not in problem.done}
    barred = {name for name, booking in ahead_of_now.items() if not still_holds(name, booking.vehicles)}
    barred = with_partners(problem, barred).difference(earlier.fixed)
    for route in (route for route in earlier.routes if route.vehicle in problem.vehicle_by_id and route.stops):
        past, ahead = done.get(route.vehicle, Route("", ())), without(route, barred | problem.done)
        taken = {pause.kind for pause in past.pauses}
        if problem.vehicle_by_id[route.vehicle].rest is None:
            taken.add(BREAK)
        pauses = [
            replace(pause, after=pause.after + len(past.stops)) for pause in ahead.pauses if pause.kind not in taken
        ]
        routes[route.vehicle] = Route(route.vehicle, past.stops + ahead.stops, (*past.pauses, *pauses), route.attended)
    return tuple(route for route in (done | routes).values() if route.stops)


def _only(routes: tuple[Route, ...], names: Collection[str]) -> tuple[Route, ...]:
    others = bookings_of(routes).keys() - set(names)
    return tuple(shorter for shorter in (without(route, others) for route in routes) if shorter.stops)


def _retimed(problem: Problem, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    bound = committed(problem)
    loose = list(map(untimed, calls_of(bound, Plan("", routes))))
    timed = nearest_schedule(bound, loose, Allowance(min(200_000, 5_000 + STOPS_PER_STOP * sum(map(len, loose)))))
    return tuple(map(route_of, timed))


def _faults(problem: Problem, routes: tuple[Route, ...]) -> list[Violation]:
    return [fault for fault in check_plan(problem, Plan("", routes)).violations if fault.rule != "unserved"]


def _blamed(routes: tuple[Route, ...], faults: list[Violation], fixed: Collection[str], whole_routes: bool) -> set[str]:
    """For the first fault of each route: its visit, or else the last one before it that is not fixed."""
    bookings, by_vehicle = bookings_of(routes), {route.vehicle: route for route in routes}
    blamed: dict[str, list[str]] = {}
    for fault in faults:
        booking = bookings.get(fault.visit or "")
        suspects = [fault.vehicle] if fault.vehicle else booking.vehicles if booking else list(by_vehicle)[-1:]
        for vehicle in suspects:
            names = [stop.visit for stop in by_vehicle[vehicle].stops]
            before = names[: names.index(fault.visit) + 1] if fault.visit in names and not whole_routes else names
            free = [name for name in before if name not in fixed] or [name for name in names if name not in fixed]
            blamed.setdefault(vehicle, free if whole_routes else free[-1:])
    return {name for names in blamed.values() for name in names}
