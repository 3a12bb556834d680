"""A mixed-integer model that HiGHS minimises one objective after another."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.deadline import check_deadline
from equiroute.engine.search.protocols import SolveLimit

Terms = list[tuple[int, float]]  # a linear expression: columns with their coefficients

SLACK = 1e-6  # on a finished level, so that the solver's rounding cannot cut off its solution
DEADLINE_PERIOD = 64  # columns or rows between two looks at the deadline


def scaled(terms: Iterable[tuple[int, float]], factor: float) -> Terms:
    return [(column, coefficient * factor) for column, coefficient in terms]


def new_highs() -> Any:
    highs = highspy.Highs()
    highs.silent()
    for option, value in {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-5}.items():
        highs.setOptionValue(option, value)
    return highs


def run(highs: Any) -> None:
    """HiGHS refuses to start if the caller's own program has used it on this thread with another number of threads."""
    if highs.run() == highspy.HighsStatus.kError:
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()


class Model:
    """Columns are non-negative. Rows are gathered in lists, many times quicker than highspy's expressions."""

    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[int] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []
        self._row_starts: list[int] = []
        self._columns: list[int] = []
        self._coefficients: list[float] = []

    @property
    def num_columns(self) -> int:
        return len(self._upper)

    def largest_coefficient(self) -> float:
        return float(np.abs(self._coefficients).max(initial=0))

    def column(self, upper: float = math.inf, integer: bool = False, lower: float = 0) -> int:
        if len(self._upper) % DEADLINE_PERIOD == 0:
            check_deadline()
        if integer:
            self._integer.append(len(self._upper))
        self._lower.append(lower)
        self._upper.append(upper)
        return len(self._upper) - 1

    def row(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> None:
        if len(self._row_starts) % DEADLINE_PERIOD == 0:
            check_deadline()
        merged: dict[int, float] = {}
        for column, coefficient in terms:
            merged[column] = merged.get(column, 0) + coefficient
        self._row_starts.append(len(self._columns))
        self._columns += merged
        self._coefficients += merged.values()
        self._row_lower.append(lower)
        self._row_upper.append(upper)

    def at_least(self, column: int, terms: Terms, constant: float = 0) -> None:
        self.row([(column, 1), *scaled(terms, -1)], lower=constant)

    def minimise(
        self, levels: Sequence[int], start: Mapping[int, float], limit: SolveLimit
    ) -> NDArray[np.float64] | None:
        """Minimise the columns in `levels` in turn, each held at its result for the rest.

        `start` gives the non-zero integer columns of a known solution. Each level may use half of what is left.
        """
        budget, highs = SolveBudget(limit), self.load()
        highs.cbMipInterrupt.subscribe(budget.on_checkpoint)
        values = None
        for level, column in enumerate(levels):
            seconds = budget.allow(share=1 if level == len(levels) - 1 else 0.5)
            if seconds <= 0:
                break
            highs.setOptionValue("time_limit", seconds)
            highs.changeColCost(column, 1)
            if values is None:
                highs.setSolution(len(self._integer), *self.integer_values(start))
            else:
                highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
            run(highs)
            if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
                break
            values = np.array(highs.getSolution().col_value)
            highs.changeColCost(column, 0)
            highs.changeColBounds(column, self._lower[column], values[column] + SLACK)
        return values

    def integer_values(self, non_zero: Mapping[int, float]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        return np.array(self._integer, np.int32), np.array([float(non_zero.get(column, 0)) for column in self._integer])

    def load(self) -> Any:
        highs = new_highs()
        highs.addVars(len(self._upper), np.array(self._lower, float), np.array(self._upper, float))
        integer = np.array(self._integer, np.int32)
        highs.changeColsIntegrality(len(integer), integer, np.ones(len(integer), np.uint8))
        highs.addRows(
            len(self._row_starts),
            np.array(self._row_lower, float),
            np.array(self._row_upper, float),
            len(self._columns),
            np.array(self._row_starts, np.int32),
            np.array(self._columns, np.int32),
            np.array(self._coefficients, float),
        )
        return highs


class SolveBudget:
    """Shares a limit out over several solves."""

    def __init__(self, limit: SolveLimit) -> None:
        self._limit = limit
        self._deadline = time.monotonic() + limit.seconds
        self._checkpoints = 0
        self._last_checkpoint = 0.0  # of the present solve

    def allow(self, share: float) -> float:
        """Give the next solve its share of what is left. Returns its seconds."""
        left = self._limit.checkpoints - self._checkpoints
        self._last_checkpoint = self._checkpoints + share * left
        return 0 if left <= 0 or self._limit.cancelled() else share * (self._deadline - time.monotonic())

    def count_checkpoint(self) -> bool:
        """Returns whether the solve must stop."""
        self._checkpoints += 1
        self._limit.on_checkpoint()
        return self._checkpoints > self._last_checkpoint or self._limit.cancelled()

    def on_checkpoint(self, event: Any) -> None:
        event.interrupt(self.count_checkpoint())
