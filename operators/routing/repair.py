"""Greedy insertion with blinks (Christiaens and Vanden Berghe 2020), priced by the smooth score."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.insertion import cheapest_insertion
from equiroute.operators.routing.pool import set_key, sort_by_key
from equiroute.operators.routing.schedule import insert
from equiroute.operators.routing.score import smooth_score
from equiroute.operators.routing.state import PWT, UNSERVED, VTW, State
from equiroute.operators.routing.tables import NONE

ORDERS = ("random", "longest", "farthest", "nearest", "most_urgent")
RANDOM, LONGEST, FARTHEST, NEAREST, MOST_URGENT = range(len(ORDERS))

# A shortcut in the matrix or a well-qualified nurse can lower the score, so some repairs never give up early.
THOROUGH_RATE = 0.03
# Some repairs pass over many positions: on a small day, that is what reaches plans that greed never builds.
WILD_RATE = 0.03
WILD_BLINK_RATE = 0.4


@inlined
def _order_key(state: State, visit: int, order: int) -> float:
    data = state.tables.visits[visit]
    if order == LONGEST:
        return -data.duration
    if order == MOST_URGENT:
        return data.deadline
    if order == RANDOM:
        return 0
    return -data.remoteness if order == FARTHEST else data.remoteness


@inlined
def _hopeful_score(state: State, hope: float) -> float:
    """The score if the visits still out cost nothing, and new start times mend the share `hope` of vtw and pwt."""
    steering, excess = state.steering, state.plan.totals.excess
    still_out = max(0, excess[UNSERVED] - steering.allowance[UNSERVED])
    mendable = steering.weight[VTW] * excess[VTW] + steering.weight[PWT] * excess[PWT]
    return smooth_score(state) - steering.weight[UNSERVED] * still_out - hope * mendable


@kernel
def repair_greedily(state: State, order: int, threshold: float) -> bool:
    pool, work, steering = state.scratch.pool, state.scratch.work, state.steering
    for index in range(work.num_left_out, work.num_pooled):
        set_key(pool[index], _order_key(state, pool[index].visit, order), uniform(state.rng))
    sort_by_key(pool, work.num_left_out, work.num_pooled)
    if steering.num_raw_levels > 0 or uniform(state.rng) < THOROUGH_RATE:
        threshold = math.inf
    hope = min(1.0, 1.3 * uniform(state.rng)) if steering.tracks_timing else 0.0
    blink_rate = WILD_BLINK_RATE if uniform(state.rng) < WILD_RATE else work.blink_rate
    for index in range(work.num_left_out, work.num_pooled):
        _, route, position = cheapest_insertion(state, pool[index].visit, blink_rate)
        if route == NONE:
            return False
        insert(state, pool[index].visit, route, position)
        may_stop = index + 1 < work.num_pooled or steering.tracks_timing  # a finished plan may still be a new best
        if may_stop and _hopeful_score(state, hope) > threshold:
            return False
    return True
