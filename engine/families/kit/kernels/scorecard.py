"""A solution's measures, its score, and the best solution so far. A family only keeps `values` and `tally` correct."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.front import COVERED, Front, admit, no_front
from equiroute.operators.jit import Record, Records, inlined, kernel, new_record, record_type

NONE, NEVER = -1, 2**60
MOST_LEVELS = 64

TALLY = record_type(
    shortfall=np.int64,  # required work that is left out
    violation=np.int64,  # of the constraints that the search may break at a penalty
    tie_break=np.int64,  # what no objective counts, but a solution is better without
)
CONTROL = record_type(
    shortfall_price=np.float64,
    violation_price=np.float64,
    tie_break_price=np.float64,
    stays_feasible=np.bool_,  # what would violate a constraint is left out instead
    temperature=np.float64,  # of a re-routing
    num_levels=np.int64,
    num_bounded=np.int64,  # the first levels, whose excess over their `bound` counts in the score
    rerouting=np.int64,  # the steps that the current move may take before it is judged
    removal_size=np.int64,
    ruin_failed=np.bool_,
)
LEVEL = record_type(  # an objective, in the order of priority; level 0 is the shortfall
    cap=np.int64,  # values up to this tie
    best=np.int64,  # the value of the best solution
    bound=np.int64,
    penalty=np.float64,  # for each unit over the bound
)


class Scorecard(NamedTuple):
    values: NDArray[np.int64]  # by measure
    prices: NDArray[np.float64]  # by measure: about what one more adds to the score, for choosing between insertions
    weights: NDArray[np.float64]  # by measure, in the score
    tally: Record
    control: Record
    levels: Records
    factors: NDArray[np.float64]  # [level, measure]: a level is a weighted sum of measures
    accepted_values: NDArray[np.int64]
    accepted_tally: Record
    front: Front  # its axes are levels
    code: NDArray[np.int64]  # a solution on its way in or out
    best_code: NDArray[np.int64]
    fallback_code: NDArray[np.int64]  # the solution to return to if a re-routed move is rejected


def new_scorecard(num_measures: int, code_shape: tuple[int, int]) -> Scorecard:
    return Scorecard(
        values=np.zeros(num_measures, np.int64),
        prices=np.zeros(num_measures),
        weights=np.zeros(num_measures),
        tally=new_record(TALLY),
        control=new_record(CONTROL),
        levels=np.zeros(MOST_LEVELS, LEVEL),
        factors=np.zeros((MOST_LEVELS, num_measures)),
        accepted_values=np.zeros(num_measures, np.int64),
        accepted_tally=new_record(TALLY),
        front=no_front(),
        **{name: np.full(code_shape, NONE, np.int64) for name in ("code", "best_code", "fallback_code")},
    )


@inlined
def level_value(card: Scorecard, level: int) -> int:
    if level == 0:
        return card.tally.shortfall
    value = 0.5
    for measure in range(len(card.values)):
        value += card.factors[level, measure] * card.values[measure]
    return int(min(value, NEVER // 2))


@kernel
def score_of(card: Scorecard) -> float:
    control, tally = card.control, card.tally
    score = control.shortfall_price * tally.shortfall + control.violation_price * tally.violation
    score += control.tie_break_price * tally.tie_break
    for measure in range(len(card.values)):
        score += card.weights[measure] * card.values[measure]
    for level in range(1, control.num_bounded):
        score += card.levels[level].penalty * max(0, level_value(card, level) - card.levels[level].bound)
    return score


@kernel
def keep_or_undo_card(card: Scorecard, keep: bool) -> None:
    source, target = (card.tally, card.accepted_tally) if keep else (card.accepted_tally, card.tally)
    target.shortfall, target.violation, target.tie_break = source.shortfall, source.violation, source.tie_break
    for measure in range(len(card.values)):
        value = card.values[measure] if keep else card.accepted_values[measure]
        card.values[measure] = card.accepted_values[measure] = value


@kernel
def clear_card(card: Scorecard) -> None:
    card.tally.shortfall = card.tally.violation = card.tally.tie_break = 0
    for measure in range(len(card.values)):
        card.values[measure] = 0


@kernel
def beats_best(card: Scorecard) -> bool:
    """Lexicographically, by level."""
    for level in range(card.control.num_levels):
        cap = card.levels[level].cap
        change = max(level_value(card, level), cap) - max(card.levels[level].best, cap)
        if change != 0:
            return change < 0
    return False


@kernel
def add_to_front(card: Scorecard) -> int:
    """Returns the row of the front's codes to which the caller must write the solution, or COVERED."""
    front = card.front
    is_admissible = len(front.axes) > 0
    for level in range(len(front.gate)):
        is_admissible &= level_value(card, level) <= front.gate[level]
    for axis in range(len(front.axes)):
        front.candidate[axis] = level_value(card, front.axes[axis])
    return admit(front) if is_admissible else COVERED
