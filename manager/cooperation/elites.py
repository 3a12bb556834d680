"""The best distinct solutions for one ordering, and the network of their arcs (Bonomi 2024, section 5.5.4)."""

import zlib
from bisect import insort
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Arcs, Solution


def best_arcs(solutions: Sequence[Arcs], points: ArrayLike) -> Arcs:
    """All their arcs, by falling score. An arc scores the points of each solution that has it."""
    arcs, index = np.unique(np.concatenate(solutions), return_inverse=True)
    scores = np.bincount(index, np.repeat(points, list(map(len, solutions))), minlength=len(arcs))
    return arcs[np.argsort(-scores, kind="stable")]


class Elites:
    def __init__(self, ordering: Ordering, capacity: int) -> None:
        self.ranked: list[Solution] = []
        self.surviving_arcs: Arcs | None = None  # those that a proof has not ruled out, the most promising first
        self._ordering, self._capacity = ordering, capacity
        self._identities: set[tuple[tuple[int, ...], int]] = set()

    @property
    def best(self) -> Solution:
        return self.ranked[0]

    def offer(self, solution: Solution) -> bool:
        """Take the solution if it is new and good enough. True if it is now the best."""
        if len(self.ranked) == self._capacity and solution.key(self._ordering) >= self.ranked[-1].key(self._ordering):
            return False
        identity = self._identity(solution)
        if identity in self._identities:
            return False
        self._identities.add(identity)
        insort(self.ranked, solution, key=lambda elite: elite.key(self._ordering))
        if len(self.ranked) > self._capacity:
            self._identities.remove(self._identity(self.ranked.pop()))
        return self.ranked[0] is solution

    def network(self, size: int) -> Arcs:
        """The `size` arcs with the highest scores. Each arc of the solution at rank r, from 0, scores capacity - r."""
        points = self._capacity - np.arange(len(self.ranked))
        return self.restricted(best_arcs([solution.arcs for solution in self.ranked], points), size)

    def restricted(self, arcs: Arcs, size: int) -> Arcs:
        """The first `size` of these arcs. Other surviving arcs take the places of those that are ruled out."""
        if (surviving := self.surviving_arcs) is not None:
            arcs = np.concatenate([arcs[np.isin(arcs, surviving)], surviving[~np.isin(surviving, arcs)]])
        return arcs[:size]

    def _identity(self, solution: Solution) -> tuple[tuple[int, ...], int]:
        """Solutions with the same arcs and values differ only in which of two like vehicles takes a route."""
        return solution.key(self._ordering), zlib.crc32(solution.arcs.tobytes())
