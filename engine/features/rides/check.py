"""The checker's rules for rides: order, time, and room aboard."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE, Call, Violation, by_visit, way_to
from equiroute.problems.model.problem import HALVES, Problem, Ride
from equiroute.problems.model.routes import HANDOVER

# Who needs a kind of seat may use any that is listed for it. People may change seats on the way.
SEAT_RULES = (("staff", "patient", "stretcher"), ("patient", "stretcher"), ("stretcher",), ("wheelchair",))

Attended = Mapping[str, Sequence[str]]  # the halves of the day, by vehicle


class Trip(NamedTuple):
    """A ride as it is made."""

    ride: Ride
    route: int
    first: int  # positions, pauses included
    last: int
    minutes: float


def trips(problem: Problem, routes: list[list[Call]]) -> list[Trip]:
    """Of the rides whose ends are on one route, in their order."""
    at = {
        call.visit.id: (number, position)
        for number, route in enumerate(routes if problem.rides else ())
        for position, call in enumerate(route)
        if call.pause is None
    }
    made = []
    for ride in problem.rides:
        (number, first), (other, last) = at.get(ride.pickup, (-1, 0)), at.get(ride.delivery, (-2, 0))
        if number == other and first < last:
            made.append(Trip(ride, number, first, last, routes[number][last].start - routes[number][first].end))
    return made


def aboard(problem: Problem, routes: list[list[Call]]) -> list[list[list[Ride]]]:
    """[route][position]: the rides under way after that call."""
    riding: list[list[list[Ride]]] = [[[] for _ in route] for route in routes]
    for trip in trips(problem, routes):
        for rides in riding[trip.route][trip.first : trip.last]:
            rides.append(trip.ride)
    return riding


def waits_aboard(problem: Problem, routes: list[list[Call]]) -> list[tuple[float, int]]:
    """Each wait or break with anyone aboard, as minutes and people."""
    waits = []
    for route, riding in zip(routes, aboard(problem, routes), strict=True):
        for (call, following), rides in zip(pairwise(route), riding, strict=False):
            if rides:
                idle_from = call.start if call.pause else call.end
                minutes = following.start - way_to(problem, call.place, following) - idle_from
                if minutes > 2 * TOLERANCE:  # a leg and a visit may each be rounded
                    waits.append((minutes, sum(ride.people for ride in rides)))
    return waits


def ride_faults(problem: Problem, routes: list[list[Call]], attended: Attended) -> Iterator[Violation]:
    made, served = {trip.ride.pickup: trip for trip in trips(problem, routes)}, by_visit(routes)
    has_attendant = [_has_attendant(route, attended) for route in routes]
    for ride in problem.rides:
        name = f"the ride from {shown(ride.pickup)} to {shown(ride.delivery)}"
        if trip := made.get(ride.pickup):
            route = routes[trip.route]
            vehicle, longest = route[0].vehicle.id, ride.longest(problem.direct_minutes(ride))
            if trip.minutes > longest + TOLERANCE:
                message = f"{name} takes {trip.minutes:.10g}, over its limit of {longest:.10g}"
                yield Violation("ride_time", message, vehicle, ride.delivery)
            if ride.attendant and not all(has_attendant[trip.route][end] for end in (trip.first, trip.last)):
                yield Violation("attendant", f"{name} needs an attendant at both ends", vehicle, ride.pickup)
        elif ride.pickup in served or ride.delivery in served:
            yield Violation("ride", f"{name} needs both on one route, the pickup first", visit=ride.delivery)
    for route, riding, attendants in zip(
        routes, aboard(problem, routes) if problem.rides else (), has_attendant, strict=False
    ):
        demand = [
            sum(amounts) for amounts in zip(*(call.visit.demand for call in route if call.visit.demand), strict=True)
        ]
        for call, rides, attendant in zip(route, riding, attendants, strict=True):
            yield from _crowding(call, demand, rides, attendant)


def _has_attendant(route: list[Call], attended: Attended) -> list[bool]:
    """After each call."""
    is_afternoon = accumulate((call.pause == HANDOVER for call in route), max)
    return [HALVES[half] in attended[route[0].vehicle.id] for half in is_afternoon]


def _crowding(call: Call, demand: list[float], rides: list[Ride], has_attendant: bool) -> Iterator[Violation]:
    """`demand` is that of the route's visits, which takes its room for the whole route."""
    vehicle = call.vehicle
    visit = None if call.pause else call.visit.id
    has = f"after {shown(visit) if visit else f'its {call.pause}'}, {shown(vehicle.id)} has"
    loads = [ride.load for ride in rides if ride.load]
    for dimension, capacity in enumerate(vehicle.capacity if loads else ()):
        load = sum(own[dimension] for own in (*loads, demand) if own)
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
