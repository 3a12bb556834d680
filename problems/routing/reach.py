"""Which visits nobody can serve, whatever the rest of the plan is, and why."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown
from equiroute.problems.routing.calls import TOLERANCE
from equiroute.problems.routing.contradictions import joined_by
from equiroute.problems.routing.model import ANY_TIME, Problem, Vehicle, Visit

Legs = Callable[[Any, Any], NDArray[np.float64]]


def may_serve(vehicle: Vehicle, visit: Visit) -> bool:
    return (visit.vehicles is None or vehicle.id in visit.vehicles) and all(
        own in vehicle.skills for own in visit.skills
    )


def impossible_visits(problem: Problem) -> dict[int, str]:
    """The reason for each such visit, by its index."""
    direct, roundabout = _Ways(problem, through_others=False), _Ways(problem, through_others=True)
    reasons = {}
    for index, visit in enumerate(problem.visits):
        # A matrix may have shortcuts: the way through other visits can beat the direct one.
        if _reason(problem, visit, direct) and (reason := _reason(problem, visit, roundabout)):
            reasons[index] = reason
    for team in joined_by(problem, lambda link: link.all_or_none):
        if blamed := [problem.visits[index].id for index in team if index in reasons]:
            for index in team:
                reasons.setdefault(index, f"it is made only together with {shown(blamed[0])}, which nobody can serve")
    return reasons


def _reason(problem: Problem, visit: Visit, ways: "_Ways") -> str | None:
    """That of the vehicle which comes closest, or None if enough of them can serve the visit."""
    closest, most_able = (math.inf, math.inf, "there is no vehicle"), 0
    for at_one_place in [replace(visit, places={name: 0}) for name in visit.places] or [visit]:
        able = 0
        for kind in problem.fleet:
            obstacle = _obstacle(at_one_place, problem.vehicles[kind[0]], ways)
            if obstacle is not None:
                closest = min(closest, obstacle, key=lambda each: each[:2])
            elif (able := able + len(kind)) >= visit.people:
                return None
        most_able = max(most_able, able)
    qualified = sum(may_serve(vehicle, visit) for vehicle in problem.vehicles) if visit.people > 1 else 1
    if qualified < visit.people:
        return f"it needs {visit.people} qualified people, and there {'is' if qualified == 1 else 'are'} {qualified}"
    if most_able:
        return f"it needs {visit.people} people, and only {most_able} of those qualified can make it"
    return closest[2]


def _obstacle(visit: Visit, vehicle: Vehicle, ways: "_Ways") -> tuple[int, float, str] | None:
    """The first rule that fails, as the number of rules after it, the excess, and the reason."""
    name = shown(vehicle.id)
    if visit.vehicles is not None and vehicle.id not in visit.vehicles:
        return 7, 0, "it allows no vehicle"
    if not may_serve(vehicle, visit):
        return 6, 0, f"no vehicle that it allows has the skills {', '.join(map(shown, visit.skills))}"
    for demand, capacity in zip(visit.demand, vehicle.capacity, strict=False):
        if demand > capacity + TOLERANCE:
            return 5, demand - capacity, f"its demand of {demand:.10g} fits in no vehicle: {name} holds {capacity:.10g}"
    there, back = ways.minutes(vehicle, visit)
    if math.isinf(there + back):
        return 4, 0, "every way to it or back is forbidden"
    needed, (leaves, returns) = there + visit.duration + back, vehicle.shift
    closest = f"even alone: {name} comes closest, needing"
    for kind, limit in (("shift", returns - leaves), ("route", vehicle.max_duration)):
        if limit is not None and needed > limit + TOLERANCE:
            words = f"it fits in no {kind}, {closest} {needed:.10g} minutes with travel in a {kind} of {limit:.10g}"
            return 3, needed - limit, words
    first, last = leaves + there, returns - back - visit.duration
    missed = min(max(first - closes, opens - last) for opens, closes in visit.hard_windows or (ANY_TIME,))
    if missed > TOLERANCE:
        return 2, missed, f"no vehicle can meet its window: {name} can start it from {first:.10g} to {last:.10g}"
    if (
        vehicle.max_distance is not None
        and (length := ways.distance(vehicle, visit)) > vehicle.max_distance + TOLERANCE
    ):
        words = f"it is too far, {closest} a distance of {length:.10g} with a limit of {vehicle.max_distance:.10g}"
        return 1, length - vehicle.max_distance, words
    return None


class _Ways:
    """The least time and distance between the vehicles' places and all others, each found when first needed."""

    def __init__(self, problem: Problem, through_others: bool) -> None:
        self._problem = problem
        is_metric = problem.matrix is problem.distances is None and problem.rounding == "none" and not problem.forbidden
        self._stay = np.full(len(problem.places), np.inf)  # passing through a place takes its shortest visit
        for visit in problem.visits if through_others and not is_metric else ():
            for place in (problem.place_index[name] for name, _ in problem.choices(visit)):
                self._stay[place] = min(self._stay[place], visit.duration)
        self._barred: dict[tuple[int, bool], list[int]] = {}
        for origin, destination in ((problem.place_index[end] for end in leg) for leg in problem.forbidden):
            self._barred.setdefault((origin, True), []).append(destination)
            self._barred.setdefault((destination, False), []).append(origin)
        self._known: dict[tuple[str, bool, bool], NDArray[np.float64]] = {}

    def minutes(self, vehicle: Vehicle, visit: Visit) -> tuple[float, float]:
        return self._way(vehicle.start, visit, True, True), self._way(vehicle.end, visit, False, True)

    def distance(self, vehicle: Vehicle, visit: Visit) -> float:
        return self._way(vehicle.start, visit, True, False) + self._way(vehicle.end, visit, False, False)

    def _way(self, base: str | None, visit: Visit, outward: bool, timed: bool) -> float:
        if base is None:
            return 0
        problem = self._problem
        if (base, outward, timed) not in self._known:
            stay = self._stay.copy() if timed else np.where(np.isinf(self._stay), np.inf, 0)
            legs = problem.times if timed else problem.lengths
            self._known[base, outward, timed] = self._shortest(legs, stay, problem.place_index[base], outward)
        return float(self._known[base, outward, timed][problem.place_index[problem.place_of(visit).id]])

    def _shortest(self, legs: Legs, stay: NDArray[np.float64], base: int, outward: bool) -> NDArray[np.float64]:
        """Dijkstra's algorithm."""
        everywhere = np.arange(len(stay))

        def row(place: int) -> NDArray[np.float64]:
            lengths = legs(place, everywhere) if outward else legs(everywhere, place)
            lengths[self._barred.get((place, outward), [])] = np.inf
            return lengths

        arrival = row(base)
        while True:
            leaving = arrival + stay
            through = int(leaving.argmin())
            if np.isinf(leaving[through]):
                return arrival
            np.minimum(arrival, leaving[through] + row(through), out=arrival)
            stay[through] = np.inf
