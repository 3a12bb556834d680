"""Set partitioning with HiGHS: the cheapest choice of columns that meets each row."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import SolveBudget, new_highs, run
from equiroute.engine.search.protocols import SolveLimit


class PartitionColumns(NamedTuple):
    costs: NDArray[np.float64]
    sizes: NDArray[np.int64]
    rows: NDArray[np.int32]  # of all columns, one after another
    values: NDArray[np.float64]  # in those rows


def cheapest_cover(
    columns: PartitionColumns,
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    known: NDArray[np.int64],
    limit: SolveLimit,
) -> NDArray[np.int64] | None:
    """The chosen columns, if they cost less than the `known` choice.

    The relaxation comes first: a column whose reduced cost exceeds the known choice's gap is in no better one.
    """
    budget, highs, count = SolveBudget(limit), _load(columns, lower, upper), len(columns.costs)
    highs.cbMipInterrupt.subscribe(budget.on_checkpoint)
    to_beat = columns.costs[known].sum()
    if not _run(highs, budget) or highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    gap, reduced = to_beat - highs.getInfo().objective_function_value, np.array(highs.getSolution().col_dual)
    if gap <= 1e-9 * abs(to_beat):
        return None
    kept = np.union1d(np.flatnonzero(reduced < gap), known)
    dropped = np.setdiff1d(np.arange(count), kept).astype(np.int32)
    highs.deleteCols(len(dropped), dropped)
    every = np.arange(len(kept), dtype=np.int32)
    highs.changeColsIntegrality(len(kept), every, np.ones(len(kept), np.uint8))
    highs.setSolution(len(kept), every, np.isin(kept, known).astype(float))
    if not _run(highs, budget):
        return None
    chosen = kept[np.array(highs.getSolution().col_value) > 0.5]
    return chosen if columns.costs[chosen].sum() < to_beat else None


def _load(columns: PartitionColumns, lower: NDArray[np.float64], upper: NDArray[np.float64]) -> Any:
    highs, count = new_highs(), len(columns.costs)
    highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.zeros(0, np.int32), np.zeros(0))
    starts, entries = (columns.sizes.cumsum() - columns.sizes).astype(np.int32), (columns.rows, columns.values)
    highs.addCols(count, columns.costs, np.zeros(count), np.ones(count), len(columns.rows), starts, *entries)
    return highs


def _run(highs: Any, budget: SolveBudget) -> bool:
    if (seconds := budget.allow(share=1)) <= 0:
        return False
    highs.setOptionValue("time_limit", seconds)
    run(highs)
    return highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
