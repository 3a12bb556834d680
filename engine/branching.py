"""Solving one model again and again under other bounds, for proofs."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from equiroute.engine.family import Effort
from equiroute.engine.linear import Model, SolveMeter, run

Start = Mapping[int, float]  # the non-zero integer columns of a solution

# An arc that is used by a millionth would let a thousandth of a minute through.
INTEGER_TOLERANCE = 1e-8


def lower_bound(
    model: Model,
    column: int,
    upper: Mapping[int, float],
    start: Start | None,
    effort: Effort,
    on_solution: Callable[[NDArray[np.float64]], Start | None],
) -> float:
    """On the column, where others are at most `upper`; infinite if nothing is. `on_solution` may return a better."""
    highs, meter = model.load(), SolveMeter(effort)
    waiting: list[Start] = []

    def note_solution(event: Any) -> None:
        waiting[:] = filter(None, [on_solution(np.array(event.data_out.mip_solution))])

    def hand_back(event: Any) -> None:
        if waiting:
            event.data_in.setSolution(*model.integer_values(waiting.pop()))
            event.data_in.user_has_solution = event.data_in.repairSolution() == highspy.HighsStatus.kOk

    highs.cbMipInterrupt.subscribe(meter.on_checkpoint)
    highs.cbMipImprovingSolution.subscribe(note_solution)
    highs.cbMipUserSolution.subscribe(hand_back)
    highs.setOptionValue("mip_feasibility_tolerance", INTEGER_TOLERANCE)
    highs.setOptionValue("time_limit", max(0.0, meter.allow(share=1)))
    for bounded, most in upper.items():
        highs.changeColBounds(bounded, 0, most)
    highs.changeColCost(column, 1)
    if start is not None:
        columns, values = model.integer_values(start)
        highs.setSolution(len(columns), columns, values)
    run(highs)
    status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
    if status == statuses.kInfeasible:
        return math.inf
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        on_solution(np.array(highs.getSolution().col_value))  # presolve can finish without a callback
    is_sound = status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt)
    return max(0.0, highs.getInfo().mip_dual_bound) if is_sound else 0
