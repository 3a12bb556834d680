"""Which rides nobody can make, whatever the rest of the plan is, and why."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.completion.impossible import Obstacle, Screen, obstacle_for, why_not_served
from equiroute.problems.model.problem import SEAT_RULES, Problem, Ride, Vehicle
from equiroute.problems.travel.shortest_paths import ShortestPaths


def impossible_visits(screen: Screen) -> Iterator[tuple[str, str]]:
    problem = screen.problem
    fixed = problem.earlier.fixed if problem.earlier else {}
    for ride in problem.rides:
        if ride.pickup not in fixed and (reason := screen.certain(partial(_why_not_ridden, problem, ride))):
            yield from ((ride.pickup, reason), (ride.delivery, reason))


def _why_not_ridden(problem: Problem, ride: Ride, paths: ShortestPaths) -> str | None:
    pickup, delivery = ends = problem.ends_of(ride)
    vehicles = (problem.vehicles[kind[0]] for kind in problem.fleet)
    able = [vehicle for vehicle in vehicles if not any(obstacle_for(problem, end, vehicle, paths) for end in ends)]
    for role, end in () if able else (("pickup", pickup), ("delivery", delivery)):
        if reason := why_not_served(problem, end, paths):
            return f"its {role} cannot be made: {reason}"
    direct = problem.direct_minutes(ride)
    quickest, longest, unit = paths.between(pickup, delivery), ride.longest(direct), problem.time_unit
    if math.inf > quickest > longest + TOLERANCE:
        trip = "direct" if quickest == direct else "quickest"
        return f"its {trip} trip takes {quickest:.10g} {unit}, over its limit of {longest:.10g}"
    if (least := delivery.start_span[0] - pickup.start_span[1] - pickup.duration) > longest + TOLERANCE:
        return f"its windows are {least:.10g} {unit} apart, over its limit of {longest:.10g}"
    if ride.attendant and problem.crew and problem.crew.drivers + problem.crew.attendants < 2:
        return "it needs an attendant, and the crew has nobody beside the driver"
    obstacles = [_lack_of_room(ride, vehicle) or _lack_of_time(problem, ride, vehicle, paths) for vehicle in able]
    if not all(obstacles):
        return None
    return min(filter(None, obstacles)).reason if able else "no vehicle can make both its pickup and its delivery"


def _lack_of_room(ride: Ride, vehicle: Vehicle) -> Obstacle | None:
    name, needed = shown(vehicle.id), Counter(ride.seats) + Counter(staff=int(ride.attendant))
    for load, capacity in zip(ride.load, vehicle.capacity, strict=False):
        if load > capacity + TOLERANCE:
            reason = f"no vehicle can carry its load of {load:.10g}: {name} holds {capacity:.10g}"
            return Obstacle(3, load - capacity, reason)
    for kinds in reversed(SEAT_RULES) if vehicle.seats else ():
        people, seats = sum(needed[kind] for kind in kinds), sum(vehicle.seats.get(kind, 0) for kind in kinds)
        if people > seats:
            wanted = " and ".join(f"{needed[kind]} {kind}" for kind in kinds if needed[kind])
            reason = f"no vehicle can carry it: it needs {wanted} places, and {name} has {seats} that suit"
            return Obstacle(3, people - seats, reason)
    return None


def _lack_of_time(problem: Problem, ride: Ride, vehicle: Vehicle, paths: ShortestPaths) -> Obstacle | None:
    name, (pickup, delivery) = shown(vehicle.id), problem.ends_of(ride)
    there, back = paths.minutes(vehicle, pickup)[0], paths.minutes(vehicle, delivery)[1]
    aboard = pickup.duration + paths.between(pickup, delivery)
    first = max(vehicle.shift[0] + there, pickup.start_span[0]) + aboard
    last = min(vehicle.shift[1] - back - delivery.duration, delivery.start_span[1])
    if math.isinf(aboard):
        return Obstacle(2, 0, "every way from its pickup to its delivery is forbidden")
    if first > last + TOLERANCE:
        times = f"can at {problem.when(first)}, but must by {problem.when(last)}"
        return Obstacle(1, first - last, f"no vehicle can deliver it in time: {name} {times}")
    needed = there + aboard + delivery.duration + back
    if vehicle.max_duration is not None and needed > vehicle.max_duration + TOLERANCE:
        needs = f"{needed:.10g} {problem.time_unit} of {vehicle.max_duration:.10g}"
        return Obstacle(0, needed - vehicle.max_duration, f"it fits in no route, even alone: {name} needs {needs}")
    return None
