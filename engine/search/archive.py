"""A bounded set of solutions of which none dominates another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.search.ordering import Ordering, caps_of
from equiroute.engine.search.protocols import Solution
from equiroute.engine.search.tolerance import Tolerances, stage_leaders

OVERFLOW = 1.25  # it is thinned in batches


def normalised(points: NDArray[np.number]) -> NDArray[np.float64]:
    """From 0 at the least value of each objective to 1 at the largest."""
    span = np.ptp(points, axis=0)
    return (points - points.min(axis=0)) / np.where(span > 0, span, 1)


def epsilons(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """[one, other]: by how much the other is worse on its worst objective. This is the additive epsilon."""
    worst = np.full((len(points), len(points)), -np.inf)
    for values in points.T:
        np.maximum(worst, values - values[:, None], out=worst)
    np.fill_diagonal(worst, np.inf)
    return worst


class Archive:
    """Only the solutions that come nearest to serving every visit and keeping the limits count."""

    def __init__(self, axes: Ordering, orderings: Sequence[Ordering], tolerances: Tolerances, capacity: int) -> None:
        self.axes, self.tolerances = axes, tolerances
        self.solutions: list[Solution] = []
        self.points = np.zeros((0, len(axes)), np.int64)
        self.stamps: list[int] = []  # when each solution came
        self.clock = 0
        self.gate: tuple[int, ...] = ()  # the solutions' key on the shortfall and the limits
        self._orderings, self._limits, self._capacity = orderings, caps_of(orderings[0]), capacity

    def offer(self, solution: Solution) -> bool:
        gate, point = solution.key(self._limits), np.array(solution.key(self.axes)[1:])
        if not self.solutions or gate < self.gate:
            self.gate = gate
            self._keep(np.zeros(len(self.solutions), bool))
        if gate > self.gate or (self.points <= point).all(axis=1).any():
            return False
        self._keep(np.any(self.points < point, axis=1))
        self.clock += 1
        self.solutions.append(solution)
        self.stamps.append(self.clock)
        self.points = np.vstack([self.points, point])
        if len(self.solutions) > OVERFLOW * self._capacity:
            self.thin()
        return True

    def since(self, clock: int) -> tuple[Solution, ...]:
        return tuple(solution for solution, stamp in zip(self.solutions, self.stamps, strict=True) if stamp > clock)

    def choice(self, ordering: Ordering) -> Solution:
        return stage_leaders(self.solutions, ordering, self.tolerances)[-1]

    def thin(self) -> None:
        """Drop the solutions that are nearest to being dominated, by their epsilon. No ordering loses its best."""
        if len(self.solutions) <= self._capacity:
            return
        leaders = {
            solution
            for ordering in self._orderings
            for solution in stage_leaders(self.solutions, ordering, self.tolerances)
        }
        losses = epsilons(normalised(self.points))
        losses[[solution in leaders for solution in self.solutions]] = np.inf
        stays, least = np.ones(len(self.solutions), bool), losses.min(axis=1)
        for _ in range(len(self.solutions) - max(self._capacity, len(leaders))):
            dropped = least.argmin()
            relied_on_it = np.flatnonzero(losses[:, dropped] == least)
            stays[dropped], losses[dropped], losses[:, dropped], least[dropped] = False, np.inf, np.inf, np.inf
            least[relied_on_it] = losses[relied_on_it].min(axis=1)
        self._keep(stays)

    def _keep(self, stays: NDArray[np.bool_]) -> None:
        if not stays.all():
            rows = np.flatnonzero(stays).tolist()
            self.solutions, self.stamps = [self.solutions[row] for row in rows], [self.stamps[row] for row in rows]
            self.points = self.points[rows]
