"""What the repairs of the line and network schedulers share. Neither breaks a rule: a visit stays out instead."""

import math
from typing import NamedTuple

from equiroute.operators.jit import inlined
from equiroute.operators.rng import uniform
from equiroute.operators.routing.destroy.clusters import draw_ventures
from equiroute.operators.routing.edits import add_to_pool
from equiroute.operators.routing.feature_hooks import solution_completed
from equiroute.operators.routing.fleet import is_missing
from equiroute.operators.routing.repair.heuristics import (
    DEAREST,
    THOROUGH_RATE,
    WILD_BLINK_RATE,
    WILD_RATE,
    expects_all_to_fit,
    shortfall_price,
)
from equiroute.operators.routing.score import remember_if_best
from equiroute.operators.routing.state import State
from equiroute.operators.routing.undo import keep_or_undo


class Greed(NamedTuple):
    """The random choices of one greedy repair."""

    threshold: float  # on the score, above which the repair gives up
    blink_rate: float
    ventures: int  # optional requests that are inserted whatever they cost
    expects_all_to_fit: bool  # so the repair gives up at the first required request that is too dear


@inlined
def draw_greed(state: State, threshold: float, num_requests: int, is_thorough: bool) -> Greed:
    """A thorough repair never gives up early."""
    rng = state.rng
    if state.steering.num_raw_levels > 0 or is_thorough or uniform(rng) < THOROUGH_RATE:
        threshold = math.inf
    blink_rate = WILD_BLINK_RATE if uniform(rng) < WILD_RATE else state.scratch.work.blink_rate
    ventures = draw_ventures(state.scratch.chaining, rng, num_requests) if state.tables.has.optional_visits else 0
    return Greed(threshold, blink_rate, ventures, threshold < math.inf and expects_all_to_fit(state))


@inlined
def insertion_bound(
    state: State, greed: Greed, margin: float, num_out: int, worth: float, required: int
) -> tuple[float, bool]:
    """The highest price at which a request is inserted, and whether the repair fails without it.

    `margin` is what the score may still rise by, and `num_out` counts the required visits that stay out. The request
    has `required` such visits, and if it has none, is inserted for less than `worth`.
    """
    must_fit = (greed.expects_all_to_fit and required > 0) or margin < shortfall_price(state, num_out + required)
    bound = DEAREST if required > 0 else worth
    if state.steering.prices_are_exact and (must_fit or required == 0):
        bound = min(bound, margin - shortfall_price(state, num_out))
    return bound, must_fit


@inlined
def pool_missing(state: State) -> None:
    for visit in range(len(state.candidate.slots)):
        if is_missing(state, visit):
            add_to_pool(state, visit)


@inlined
def accept_construction(state: State) -> None:
    solution_completed(state)
    keep_or_undo(state, True)
    remember_if_best(state)
