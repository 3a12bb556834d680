"""Cutting planes for a MIP. HiGHS takes no rows during a solve, so they are added before it and between solves."""

import time
from collections.abc import Callable, Mapping

import highspy
import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, run
from equiroute.engine.search.protocols import SolveLimit

Separator = Callable[[NDArray[np.float64]], int]  # adds the rows that a solution breaks, and returns how many it broke

MOST_ROUNDS = 60
ROOT_SHARE = 0.5  # of the time


def cut_root(model: Model, column: int, upper: Mapping[int, float], separate: Separator, limit: SolveLimit) -> None:
    """Until the relaxation's solution breaks none."""
    deadline = time.monotonic() + ROOT_SHARE * limit.seconds
    for _ in range(MOST_ROUNDS):
        highs = model.load()
        highs.setOptionValue("solve_relaxation", True)
        highs.setOptionValue("time_limit", max(0.0, deadline - time.monotonic()))
        for bounded, most in upper.items():
            highs.changeColBounds(bounded, 0, most)
        highs.changeColCost(column, 1)
        run(highs)
        is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if limit.cancelled() or not (is_solved and separate(np.array(highs.getSolution().col_value))):
            return
