"""The quickest and shortest ways between places. A matrix may have shortcuts through other visits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.problems.routing.model import Problem, Vehicle, Visit

Legs = Callable[[Any, Any], NDArray[np.float64]]


class Ways:
    """The least time and distance between the vehicles' places and all others, each found when first needed."""

    def __init__(self, problem: Problem, through_others: bool) -> None:
        self._problem = problem
        is_metric = problem.matrix is problem.distances is None and problem.rounding == "none" and not problem.forbidden
        self._stay = np.full(len(problem.places), np.inf)  # passing through a place takes its shortest visit
        self._is_direct = is_metric or not through_others
        for visit in () if self._is_direct else problem.visits:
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

    def between(self, first: Visit, second: Visit) -> float:
        problem = self._problem
        leg = problem.place_of(first).id, problem.place_of(second).id
        if self._is_direct:
            return np.inf if leg in problem.forbidden_legs else problem.minutes(*leg)
        return self._way(leg[0], second, True, True)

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
