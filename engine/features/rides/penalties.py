"""Prices on broken rules that rise while a rule is broken, and fall while it holds (Cordeau and Laporte 2003)."""

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.score import shortfall_score, smooth_score, weighted_levels, weighted_sum_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import BARRED, OVERDISTANCE, OVERLOAD
from equiroute.operators.routing.timing.line.state import BARRED_STOPS, LOAD, NUM_PENALTIES, OVERTIME

LEAST_STEP, GREATEST_STEP = 0.05, 0.1
LEAST_FACTOR, GREATEST_FACTOR = 1e-2, 1e4


@inlined
def _amount(summary: Record, penalty: int) -> int:
    if penalty in (LOAD, BARRED_STOPS):
        return summary.share[OVERLOAD if penalty == LOAD else BARRED]
    return summary.violation[penalty] + summary.share[OVERDISTANCE] * (penalty == OVERTIME)


@inlined
def _total(state: State, penalty: int) -> int:
    if penalty == BARRED_STOPS:  # this includes a short crew, which belongs to no route
        return state.candidate.totals.excess[BARRED]
    total = 0
    for route in range(len(state.scheduler.summaries)):
        total += _amount(state.scheduler.summaries[route], penalty)
    return total


@inlined
def weight_of(state: State, penalty: int) -> float:
    return state.scheduler.vns.factor[penalty] * state.scheduler.vns.unit[penalty]


@inlined
def route_penalty(state: State, summary: Record) -> float:
    price = 0.0
    for penalty in range(NUM_PENALTIES):
        price += weight_of(state, penalty) * _amount(summary, penalty)
    return price


@kernel
def total_penalty(state: State) -> float:
    price = 0.0
    for penalty in range(NUM_PENALTIES):
        price += weight_of(state, penalty) * _total(state, penalty)
    return price


@kernel
def plain_score(state: State) -> float:
    """The score as if no rule were broken."""
    aims = (
        weighted_levels(state) if state.steering.num_raw_levels > 0 else smooth_score(state) + weighted_sum_score(state)
    )
    return aims + shortfall_score(state)


@kernel
def adapt_penalties(state: State) -> None:
    factor, step = state.scheduler.vns.factor, 1 + LEAST_STEP + (GREATEST_STEP - LEAST_STEP) * uniform(state.rng)
    for penalty in range(NUM_PENALTIES):
        moved = factor[penalty] * step if _total(state, penalty) > 0 else factor[penalty] / step
        factor[penalty] = min(max(moved, LEAST_FACTOR), GREATEST_FACTOR)
