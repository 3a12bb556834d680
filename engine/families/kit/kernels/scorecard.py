"""A plan's measures, its score, and the best plan so far. A family only keeps `values` and `tally` true."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.front import COVERED, Front, admit, no_front
from equiroute.operators.jit import Record, Records, inlined, kernel, new_record, record_type

NONE, NEVER = -1, 2**60
MOST_LEVELS = 64

TALLY = record_type(
    shortfall=np.int64,  # required work that is left out
    breach=np.int64,  # of the rules that the search may break at a price
    friction=np.int64,  # what no objective counts, but a plan is better without
)
AIM = record_type(
    shortfall_price=np.float64,
    breach_price=np.float64,
    friction_price=np.float64,
    keeps_rules=np.bool_,  # what would breach one stays out instead
    heat=np.float64,  # about the present temperature
    num_levels=np.int64,
    num_held=np.int64,  # the first levels, whose excess counts in the score
    rerouting=np.int64,  # the steps that the present move may take before it is judged
    size=np.int64,  # of a removal
    is_void=np.bool_,  # the present move has found nothing to do
)
LEVEL = record_type(  # by priority, the shortfall first
    cap=np.int64,  # values up to this tie
    best=np.int64,  # the remembered plan's value
    hold=np.int64,
    weight=np.float64,  # on the value beyond `hold`
)


class Scorecard(NamedTuple):
    values: NDArray[np.int64]  # by measure
    prices: NDArray[np.float64]  # by measure: about what one more adds to the score, for choosing between insertions
    tally: Record
    aim: Record
    pulls: NDArray[np.float64]  # by measure
    levels: Records
    factors: NDArray[np.float64]  # [level, measure]
    kept_values: NDArray[np.int64]
    kept_tally: Record
    front: Front  # its axes are levels
    best: NDArray[np.int64]  # the remembered plan, as a code
    code: NDArray[np.int64]  # a plan on its way in or out
    before: NDArray[np.int64]  # the plan to return to if a re-routed move is rejected


def new_scorecard(num_measures: int, code_shape: tuple[int, int]) -> Scorecard:
    levels, factors = np.zeros(MOST_LEVELS, LEVEL), np.zeros((MOST_LEVELS, num_measures))
    values, kept_values = np.zeros(num_measures, np.int64), np.zeros(num_measures, np.int64)
    current = values, np.zeros(num_measures), new_record(TALLY), new_record(AIM), np.zeros(num_measures)
    codes = (np.full(code_shape, NONE, np.int64) for _ in range(3))
    return Scorecard(*current, levels, factors, kept_values, new_record(TALLY), no_front(), *codes)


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
    aim, tally = card.aim, card.tally
    score = aim.shortfall_price * tally.shortfall + aim.breach_price * tally.breach
    score += aim.friction_price * tally.friction
    for measure in range(len(card.values)):
        score += card.pulls[measure] * card.values[measure]
    for level in range(1, aim.num_held):
        score += card.levels[level].weight * max(0, level_value(card, level) - card.levels[level].hold)
    return score


@kernel
def settle_card(card: Scorecard, keep: bool) -> None:
    source, target = (card.tally, card.kept_tally) if keep else (card.kept_tally, card.tally)
    target.shortfall, target.breach, target.friction = source.shortfall, source.breach, source.friction
    for measure in range(len(card.values)):
        value = card.values[measure] if keep else card.kept_values[measure]
        card.values[measure] = card.kept_values[measure] = value


@kernel
def clear_card(card: Scorecard) -> None:
    card.tally.shortfall = card.tally.breach = card.tally.friction = 0
    for measure in range(len(card.values)):
        card.values[measure] = 0


@kernel
def takes_lead(card: Scorecard) -> bool:
    """Whether the plan beats the remembered one. If so, its values are noted, and the caller must write its code."""
    for level in range(card.aim.num_levels):
        row = card.levels[level]
        change = max(level_value(card, level), row.cap) - max(row.best, row.cap)
        if change > 0:
            return False
        if change < 0:
            for each in range(card.aim.num_levels):
                card.levels[each].best = level_value(card, each)
            return True
    return False


@kernel
def row_in_front(card: Scorecard) -> int:
    """The row of the front's codes to which the caller must write the plan, or COVERED."""
    front = card.front
    is_admissible = len(front.axes) > 0
    for level in range(len(front.gate)):
        is_admissible &= level_value(card, level) <= front.gate[level]
    for axis in range(len(front.axes)):
        front.candidate[axis] = level_value(card, front.axes[axis])
    return admit(front) if is_admissible else COVERED
