"""The arcs of a small routing MIP, with a flow of time along them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms

MOST_ARCS = 12_000  # beyond, HiGHS does not even finish the root in a usual budget


class Arcs:
    """A column for each arc."""

    def __init__(self, model: Model, pairs: Iterable[tuple[Any, Any]], upper: float = 1, integer: bool = True) -> None:
        self.columns = {pair: model.column(upper, integer) for pair in pairs}
        self._leaving: dict[Hashable, Terms] = defaultdict(list)
        self._entering: dict[Hashable, Terms] = defaultdict(list)
        for (tail, head), column in self.columns.items():
            self._leaving[tail].append((column, 1))
            self._entering[head].append((column, 1))

    def leaving(self, node: Hashable) -> Terms:
        return self._leaving[node]

    def entering(self, node: Hashable) -> Terms:
        return self._entering[node]

    def chains(self, values: NDArray[np.float64], origin: Hashable, end: Hashable) -> list[list[Any]]:
        """The nodes between the two, on each way that a solution takes."""
        used = [pair for pair, column in self.columns.items() if values[column] > 0.5]
        following = {tail: head for tail, head in used if tail != origin}
        chains = [[head] for tail, head in used if tail == origin]
        for chain in chains:
            while chain[-1] != end and chain[-1] in following:
                chain.append(following.pop(chain[-1]))
        return [chain[:-1] for chain in chains if len(chain) > 1]

    def of_way(self, nodes: Iterable[Hashable]) -> Mapping[int, float]:
        return {self.columns[pair]: 1 for pair in pairwise(nodes) if pair in self.columns}
