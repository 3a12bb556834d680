"""Shortest paths between places. A matrix need not obey the triangle inequality, so other visits can be shortcuts."""

from collections.abc import Callable, Collection
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import Problem, Vehicle, Visit

Legs = Callable[[Any, Any], NDArray[np.float64]]


class ShortestPaths:
    """The least time and distance between the vehicles' places and all others, each found when first needed."""

    def __init__(self, problem: Problem, through_others: bool) -> None:
        self._problem = problem
        is_metric = problem.matrix is problem.distances is None and problem.rounding == "none" and not problem.forbidden
        self._stay = np.full(len(problem.places), np.inf)  # passing through a place takes at least its shortest visit
        self.is_direct = is_metric or not through_others
        for visit in () if self.is_direct else problem.visits:
            for place in (problem.place_index[name] for name, _ in problem.choices(visit)):
                self._stay[place] = min(self._stay[place], visit.duration)
        if problem.crew and problem.crew.handover and not self.is_direct:
            self._stay[problem.place_index[problem.crew.handover.place]] = 0
        self._barred: dict[tuple[int, bool], list[int]] = {}
        for origin, destination in ((problem.place_index[end] for end in leg) for leg in problem.forbidden):
            self._barred.setdefault((origin, True), []).append(destination)
            self._barred.setdefault((destination, False), []).append(origin)
        self._known: dict[tuple[str, bool, bool], NDArray[np.float64]] = {}

    def minutes(self, vehicle: Vehicle, visit: Visit) -> tuple[float, float]:
        return self._way(vehicle.start, visit, True, True), self._way(vehicle.end, visit, False, True)

    def distance(self, vehicle: Vehicle, visit: Visit) -> float:
        return self._way(vehicle.start, visit, True, False) + self._way(vehicle.end, visit, False, False)

    def between(self, first: Visit, second: Visit) -> float:
        problem = self._problem
        leg = problem.place_of(first).id, problem.place_of(second).id
        if self.is_direct:
            return np.inf if leg in problem.forbidden_legs else problem.minutes(*leg)
        return self._way(leg[0], second, True, True)

    def has_shortcut(self, place: str, others: Collection[str]) -> bool:
        """Whether a way through other visits beats a leg between this place and one of those, or replaces it."""
        if self.is_direct:
            return False
        problem = self._problem
        here, there = problem.place_index[place], [problem.place_index[name] for name in others]
        limits_distance = any(vehicle.max_distance is not None for vehicle in problem.vehicles)
        for outward, timed in product((True, False), (True, False) if limits_distance else (True,)):
            direct = self._legs(problem.times if timed else problem.lengths, here, outward)
            if (self._ways(place, outward, timed)[there] < direct[there] - TOLERANCE).any():
                return True
        return False

    def _way(self, base: str | None, visit: Visit, outward: bool, timed: bool) -> float:
        if base is None:
            return 0
        return float(self._ways(base, outward, timed)[self._problem.place_index[self._problem.place_of(visit).id]])

    def _ways(self, base: str, outward: bool, timed: bool) -> NDArray[np.float64]:
        problem = self._problem
        if (base, outward, timed) not in self._known:
            stay = self._stay.copy() if timed else np.where(np.isinf(self._stay), np.inf, 0)
            legs = problem.times if timed else problem.lengths
            self._known[base, outward, timed] = self._shortest(legs, stay, problem.place_index[base], outward)
        return self._known[base, outward, timed]

    def _legs(self, legs: Legs, place: int, outward: bool) -> NDArray[np.float64]:
        """The legs from or to this place, infinite where they are forbidden."""
        everywhere = np.arange(len(self._stay))
        lengths = legs(place, everywhere) if outward else legs(everywhere, place)
        lengths[self._barred.get((place, outward), [])] = np.inf
        return lengths

    def _shortest(self, legs: Legs, stay: NDArray[np.float64], base: int, outward: bool) -> NDArray[np.float64]:
        """Dijkstra's algorithm."""
        arrival = self._legs(legs, base, outward)
        while True:
            leaving = arrival + stay
            through = int(leaving.argmin())
            if np.isinf(leaving[through]):
                return arrival
            np.minimum(arrival, leaving[through] + self._legs(legs, through, outward), out=arrival)
            stay[through] = np.inf
