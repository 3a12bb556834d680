"""Start times for routes that come without any, from a solution file or another solver."""

import math
from collections.abc import Iterable, Sequence

from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.completion.joint_times import joint_starts
from equiroute.problems.completion.ride_times import ride_starts
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem, Vehicle, Visit
from equiroute.problems.model.routes import Route, Stop


def timed_plan(problem: Problem, tours: Iterable[tuple[int, Sequence[Visit]]]) -> Plan:
    """Each tour is a vehicle's index with its visits. It gets the earliest schedule of those that take least long.

    With links or teams, all tours together get their earliest schedule.
    """
    return timed_with_deadlocks(problem, tours)[0]


def timed_with_deadlocks(
    problem: Problem, tours: Iterable[tuple[int, Sequence[Visit]]]
) -> tuple[Plan, list[Violation]]:
    """The checker sees a deadlock only as a broken link, so its cause is given here."""
    driven, deadlocks = [(problem.vehicles[index], visits) for index, visits in tours], list[Violation]()
    if problem.links or any(visit.people > 1 for visit in problem.visits):
        starts, deadlocks = joint_starts(problem, driven)
    else:
        schedule = ride_starts if problem.rides else shortest_schedule
        starts = [start for tour in driven for start in schedule(problem, *tour)]
    rest = iter(starts)
    routes = [Route(vehicle.id, tuple(Stop(visit.id, next(rest)) for visit in visits)) for vehicle, visits in driven]
    return Plan(problem.name, tuple(routes)), deadlocks


def shortest_schedule(problem: Problem, vehicle: Vehicle, visits: Sequence[Visit]) -> list[float]:
    """Leaving later removes waits until a visit misses its window, so try each choice of windows in turn."""
    departure = vehicle.shift[0]
    best, least_wait, slack = _walk(problem, vehicle, visits, departure)
    wait = least_wait
    while slack > -TOLERANCE and least_wait > TOLERANCE:
        shift = max(0, min(wait, slack))
        if wait - shift < least_wait - TOLERANCE:
            best, least_wait = _walk(problem, vehicle, visits, departure + shift)[0], wait - shift
        if math.isinf(slack):
            break
        departure += slack + 2 * TOLERANCE
        _, wait, slack = _walk(problem, vehicle, visits, departure)
    return best


def _walk(
    problem: Problem, vehicle: Vehicle, visits: Sequence[Visit], departure: float
) -> tuple[list[float], float, float]:
    """The starts, the total wait, and how much later the vehicle could leave and meet the same windows."""
    place, clock, starts, wait, slack = vehicle.start, departure, [], 0.0, math.inf
    for visit in visits:
        here = problem.place_of(visit).id
        arrival, windows = clock + problem.minutes(place, here), visit.start_windows
        opens, closes = next((window for window in windows if arrival <= window[1] + TOLERANCE), windows[-1])
        slack = min(slack, _slack(wait, closes - arrival))
        starts.append(max(arrival, opens))
        place, clock, wait = here, starts[-1] + visit.duration, wait + starts[-1] - arrival
    return starts, wait, min(slack, _slack(wait, vehicle.shift[1] - clock - problem.minutes(place, vehicle.end)))


def _slack(wait: float, time_left: float) -> float:
    """Earlier waits absorb a later departure, but do not help a vehicle that is late already."""
    return wait + time_left if time_left > -TOLERANCE else -math.inf
