"""One solve of a full MIP, for a lower bound.

HiGHS cannot be interrupted in presolve or in a relaxation, which on a large model take minutes. Such a model is
therefore solved in a child process, which is killed at the deadline or on Ctrl-C.
"""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.child_process import call_in_child
from equiroute.engine.exact.linear import Model, SolveBudget, run
from equiroute.engine.search.protocols import SolveLimit

Start = Mapping[int, float]  # the non-zero integer columns of a solution

# An arc that is used by a millionth would let a thousandth of a minute through.
INTEGER_TOLERANCE = 1e-8
MOST_COLUMNS_IN_PROCESS = 4_000  # HiGHS then answers about as quickly as a child process starts
GRACE_SECONDS = 0.3  # for HiGHS to stop by itself, with a better bound than it has reported


class Task(NamedTuple):
    model: Model
    column: int  # to minimise
    upper: Mapping[int, float]  # bounds on other columns
    start: Start | None
    deadline: float  # by `time.monotonic`, which all processes share


def lower_bound(
    model: Model,
    column: int,
    upper: Mapping[int, float],
    start: Start | None,
    limit: SolveLimit,
    on_solution: Callable[[NDArray[np.float64]], Start | None],
) -> float:
    """On the column, where others are at most `upper`; infinite if nothing is. `on_solution` may return a better."""
    budget, reported = SolveBudget(limit), 0.0
    task = Task(model, column, upper, start, time.monotonic() + max(0.0, budget.allow(share=1)))

    def on_checkpoint(bound: float) -> bool:
        nonlocal reported
        reported = max(reported, bound) if math.isfinite(bound) else reported
        return budget.count_checkpoint()

    def is_over() -> bool:
        return time.monotonic() > task.deadline + GRACE_SECONDS or limit.cancelled()

    if model.num_columns <= MOST_COLUMNS_IN_PROCESS:
        return solve(task, on_checkpoint, on_solution)
    bound = call_in_child(solve, task, (on_checkpoint, on_solution), is_over)
    return reported if bound is None else bound


def solve(
    task: Task, on_checkpoint: Callable[[float], bool], on_solution: Callable[[NDArray[np.float64]], Start | None]
) -> float:
    """`on_checkpoint` gets the bound so far, and returns whether to stop."""
    model, highs = task.model, task.model.load()
    waiting: list[Start] = []

    def note_solution(event: Any) -> None:
        waiting[:] = filter(None, [on_solution(np.array(event.data_out.mip_solution))])

    def hand_back(event: Any) -> None:
        if waiting:
            event.data_in.setSolution(*model.integer_values(waiting.pop()))
            event.data_in.user_has_solution = event.data_in.repairSolution() == highspy.HighsStatus.kOk

    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(on_checkpoint(event.data_out.mip_dual_bound)))
    highs.cbMipImprovingSolution.subscribe(note_solution)
    highs.cbMipUserSolution.subscribe(hand_back)
    highs.setOptionValue("mip_feasibility_tolerance", INTEGER_TOLERANCE)
    highs.setOptionValue("time_limit", max(0.0, task.deadline - time.monotonic()))
    for bounded, most in task.upper.items():
        highs.changeColBounds(bounded, 0, most)
    highs.changeColCost(task.column, 1)
    if task.start is not None:
        columns, values = model.integer_values(task.start)
        highs.setSolution(len(columns), columns, values)
    run(highs)
    status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
    if status == statuses.kInfeasible:
        return math.inf
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        on_solution(np.array(highs.getSolution().col_value))  # presolve can finish without a callback
    is_sound = status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt)
    return max(0.0, highs.getInfo().mip_dual_bound) if is_sound else 0
