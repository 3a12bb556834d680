"""Routes of solutions, as columns of a set partitioning model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Columns(NamedTuple):
    tags: NDArray[np.uint64]  # equal for columns that can stand in for each other
    costs: NDArray[np.int64]
    merits: NDArray[np.float64]  # the value of the best solution that had the column
    groups: NDArray[np.int32]  # of each, a solution can take only so many
    sizes: NDArray[np.int32]
    elements: NDArray[np.int32]  # of all columns, one after another

    def select(self, chosen: NDArray[np.int64]) -> "Columns":
        sizes = self.sizes[chosen]
        shifts = (self.sizes.cumsum() - self.sizes)[chosen] - (sizes.cumsum() - sizes)
        elements = self.elements[np.arange(sizes.sum()) + np.repeat(shifts, sizes)]
        return Columns(self.tags[chosen], self.costs[chosen], self.merits[chosen], self.groups[chosen], sizes, elements)


NO_COLUMNS = Columns(
    np.zeros(0, np.uint64), np.zeros(0, np.int64), np.zeros(0), *(np.zeros(0, np.int32) for _ in range(3))
)


def joined(batches: Sequence[Columns]) -> Columns:
    return Columns(*(np.concatenate(arrays) for arrays in zip(*batches, strict=True)))


def best_distinct(columns: Columns, limit: int) -> Columns:
    """The cheapest column of each tag, with the best merit of any; of those, the `limit` with the best merits."""
    order = np.lexsort((columns.costs, columns.tags))
    firsts = np.unique(columns.tags[order], return_index=True)[1]
    merits = np.minimum.reduceat(columns.merits[order], firsts)
    kept = np.argsort(merits, kind="stable")[:limit]
    return columns.select(order[firsts[kept]])._replace(merits=merits[kept])
