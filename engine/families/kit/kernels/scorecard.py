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
    breach=np.int64,  # of the constraints that the search may break at a penalty
    friction=np.int64,  # what no objective counts, but a solution is better without
)
AIM = record_type(
    shortfall_price=np.float64,
    breach_price=np.float64,
    friction_price=np.float64,
    keeps_rules=np.bool_,  # what would violate a constraint is left out instead
    heat=np.float64,  # the temperature of a re-routing
    num_levels=np.int64,
    num_held=np.int64,  # the first levels, whose excess over their `hold` counts in the score
    rerouting=np.int64,  # the steps that the current move may take before it is judged
    size=np.int64,  # of a removal
    is_void=np.bool_,  # the current move has found nothing to remove
)
LEVEL = record_type(  # an objective, in the order of priority; level 0 is the shortfall
    cap=np.int64,  # values up to this tie
    best=np.int64,  # the value of the best solution
    hold=np.int64,
    weight=np.float64,  # for each unit over `hold`
)


class Scorecard(NamedTuple):
    """Users' families can read every field, so the names here and in the records above must stay."""

    values: NDArray[np.int64]  # by measure
    prices: NDArray[np.float64]  # by measure: about what one more adds to the score, for choosing between insertions
    tally: Record
    aim: Record  # the prices and settings of the current round
    pulls: NDArray[np.float64]  # by measure: its weight in the score
    levels: Records
    factors: NDArray[np.float64]  # [level, measure]: a level is a weighted sum of measures
    kept_values: NDArray[np.int64]  # of the last accepted solution
    kept_tally: Record
    front: Front  # its axes are levels
    best: NDArray[np.int64]  # the code of the best solution
    code: NDArray[np.int64]  # a solution on its way in or out
    before: NDArray[np.int64]  # the solution to return to if a re-routed move is rejected


def new_scorecard(num_measures: int, code_shape: tuple[int, int]) -> Scorecard:
    return Scorecard(
        values=np.zeros(num_measures, np.int64),
        prices=np.zeros(num_measures),
        pulls=np.zeros(num_measures),
        tally=new_record(TALLY),
        aim=new_record(AIM),
        levels=np.zeros(MOST_LEVELS, LEVEL),
        factors=np.zeros((MOST_LEVELS, num_measures)),
        kept_values=np.zeros(num_measures, np.int64),
        kept_tally=new_record(TALLY),
        front=no_front(),
        **{name: np.full(code_shape, NONE, np.int64) for name in ("code", "best", "before")},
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
    aim, tally = card.aim, card.tally
    score = aim.shortfall_price * tally.shortfall + aim.breach_price * tally.breach
    score += aim.friction_price * tally.friction
    for measure in range(len(card.values)):
        score += card.pulls[measure] * card.values[measure]
    for level in range(1, aim.num_held):
        score += card.levels[level].weight * max(0, level_value(card, level) - card.levels[level].hold)
    return score


@kernel
def keep_or_undo_card(card: Scorecard, keep: bool) -> None:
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
def beats_best(card: Scorecard) -> bool:
    """Lexicographically, by level."""
    for level in range(card.aim.num_levels):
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
