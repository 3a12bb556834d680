"""The rules and measures of rides: their order, their time, and the room aboard."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from equiroute.conf.errors import shown
from equiroute.engine.features.rides.reasons import impossible_visits as impossible_visits
from equiroute.problems.checker.calls import TOLERANCE, Call, Calls, Violation, way_to
from equiroute.problems.checker.measures import weighted_sum
from equiroute.problems.checker.timed_plan import Formulas, TimedPlan
from equiroute.problems.model.measures import SERVICE_WEIGHTS
from equiroute.problems.model.problem import HALVES, SEAT_RULES, Ride
from equiroute.problems.model.routes import HANDOVER


def _waits_aboard(plan: TimedPlan) -> Iterator[tuple[float, int]]:
    """Each wait or break with anyone aboard, as minutes and people."""
    for route, riding in zip(plan.routes, plan.aboard, strict=True):
        for (call, following), rides in zip(pairwise(route), riding, strict=False):
            if rides:
                idle_from = call.start if call.pause else call.end
                minutes = following.start - way_to(plan.problem, call.place, following) - idle_from
                if minutes > 2 * TOLERANCE:  # a leg and a visit may each be rounded
                    yield minutes, sum(ride.people for ride in rides)


FORMULAS: Formulas = {
    "mean_ride": lambda plan: sum(trip.minutes for trip in plan.trips) / max(1, len(plan.trips)),
    "max_ride": lambda plan: max((trip.minutes for trip in plan.trips), default=0),
    "excess_ride": lambda plan: sum(
        max(0, trip.minutes - plan.problem.direct_minutes(trip.ride)) for trip in plan.trips
    ),
    "waiting_aboard": lambda plan: sum(minutes for minutes, _ in _waits_aboard(plan)),
    "passenger_waiting": lambda plan: sum(minutes * people for minutes, people in _waits_aboard(plan)),
    "service_cost": lambda plan: weighted_sum(plan, SERVICE_WEIGHTS),
}


def day_faults(day: TimedPlan) -> Iterator[Violation]:
    if not day.problem.rides:
        return
    problem, routes, served = day.problem, day.routes, day.served
    made, has_attendant = {trip.ride.pickup: trip for trip in day.trips}, list(map(_has_attendant, routes))
    for ride in (ride for ride in problem.rides if ride.pickup in served or ride.delivery in served):
        name = f"the ride from {shown(ride.pickup)} to {shown(ride.delivery)}"
        if trip := made.get(ride.pickup):
            route = routes[trip.route]
            vehicle, longest = route[0].vehicle.id, ride.longest(problem.direct_minutes(ride))
            if trip.minutes > longest + TOLERANCE:
                message = f"{name} takes {trip.minutes:.10g}, over its limit of {longest:.10g}"
                yield Violation("ride_time", message, vehicle, ride.delivery)
            if ride.attendant and not all(has_attendant[trip.route][end] for end in (trip.first, trip.last)):
                yield Violation("attendant", f"{name} needs an attendant at both ends", vehicle, ride.pickup)
        else:
            yield Violation("ride", f"{name} needs both on one route, the pickup first", visit=ride.delivery)
    for route, riding, attendants in zip(routes, day.aboard, has_attendant, strict=True):
        demand = list(map(sum, zip(*(call.visit.demand for call in route if call.visit.demand), strict=True)))
        for call, rides, attendant in zip(route, riding, attendants, strict=True):
            yield from _crowding(call, demand, rides, attendant)


def _has_attendant(route: Calls) -> list[bool]:
    """Whether one is aboard after each call."""
    is_afternoon = accumulate((call.pause == HANDOVER for call in route), max)
    return [HALVES[half] in route[0].attended for half in is_afternoon]


def _crowding(call: Call, demand: Sequence[float], rides: list[Ride], has_attendant: bool) -> Iterator[Violation]:
    """`demand` is that of the route's visits, which takes its room for the whole route."""
    vehicle = call.vehicle
    visit = None if call.pause else call.visit.id
    has = f"after {shown(visit) if visit else f'its {call.pause}'}, {shown(vehicle.id)} has"
    loads = [ride.load for ride in rides if ride.load]
    for dimension, capacity in enumerate(vehicle.capacity if loads else ()):
        load = sum(amounts[dimension] for amounts in (*loads, demand) if amounts)
        if load > capacity + TOLERANCE:
            what = f"a load {dimension + 1}" if len(vehicle.capacity) > 1 else "a load"
            yield Violation(
                "capacity", f"{has} {what} of {load:.10g}, over its limit of {capacity:.10g}", vehicle.id, visit
            )
    needed = sum((Counter(ride.seats) for ride in rides), Counter(staff=int(has_attendant)))
    for kinds in SEAT_RULES if vehicle.seats else ():
        people, seats = sum(needed[kind] for kind in kinds), sum(vehicle.seats.get(kind, 0) for kind in kinds)
        if people > seats:
            message = f"{has} {people} aboard for {seats} {' or '.join(kinds)} places"
            yield Violation("seats", message, vehicle.id, visit)
            break
