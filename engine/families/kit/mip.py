"""The parts of a small routing MIP that several families share."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled

MOST_ARCS = 12_000  # with more, HiGHS does not even finish the root node in a usual budget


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

    def total(self, pairs: Iterable[tuple[Any, Any]]) -> Terms:
        return total(self.columns[pair] for pair in pairs)

    def paths(self, values: NDArray[np.float64], origin: Hashable, end: Hashable) -> list[list[Any]]:
        """The inner nodes of each path that a solution takes between the two."""
        used = [pair for pair, column in self.columns.items() if values[column] > 0.5]
        successors = {tail: head for tail, head in used if tail != origin}
        paths = [[head] for tail, head in used if tail == origin]
        for path in paths:
            while path[-1] != end and path[-1] in successors:
                path.append(successors.pop(path[-1]))
        return [path[:-1] for path in paths if len(path) > 1]

    def values_of(self, path: Iterable[Hashable]) -> Mapping[int, float]:
        return {self.columns[pair]: 1 for pair in pairwise(path) if pair in self.columns}


def total(columns: Iterable[int]) -> Terms:
    return [(column, 1) for column in columns]


def minus(terms: Terms, subtracted: Terms) -> Terms:
    return [*terms, *scaled(subtracted, -1)]


def add_measures(model: Model, measures: Mapping[str, Terms], constant: float = 0) -> dict[str, int]:
    """A column for each measure, which is at least its terms plus the constant."""
    columns = {name: model.column() for name in measures}
    for name, terms in measures.items():
        model.at_least(columns[name], terms, constant)
    return columns


def why_no_mip(num_customers: int, num_arcs: float) -> str | None:
    if not num_customers:
        return "nobody can be served"
    return f"the full MIP would have over {MOST_ARCS:,} legs" if num_arcs > MOST_ARCS else None
