"""Putting the pooled visits back, priced by the smooth score."""

import math

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.destroy.clusters import draw_ventures
from equiroute.operators.routing.edits import insert
from equiroute.operators.routing.feature_hooks import is_fixed
from equiroute.operators.routing.legs import due_time
from equiroute.operators.routing.pricing import excess_price
from equiroute.operators.routing.repair.insertion import cheapest_insertion
from equiroute.operators.routing.repair.pool import swap_entries, take_least
from equiroute.operators.routing.score import PROHIBITIVE, smooth_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import ABSENCE, COST, LOST_PRIZES, UNSERVED

ORDERS = ("random", "longest", "farthest", "nearest", "most_urgent")
RANDOM, LONGEST, FARTHEST, NEAREST, MOST_URGENT = range(len(ORDERS))

# A shortcut in the matrix or a well-qualified nurse can lower the score, so some repairs never give up early.
THOROUGH_RATE = 0.03
# Some repairs pass over many positions: on a small day, that is what reaches solutions that greed never builds.
WILD_RATE = 0.03
WILD_BLINK_RATE = 0.4
DEAREST = 1e8  # a price from here on stands for a broken rule
# Only a search without a bound shows that a visit fits nowhere. While none has done so, few repairs pay for that.
MISFIT_MEMORY, DOUBT_RATE = 100, 0.03

# What the key of a pooled visit holds during regret insertion.
LEAST, SECOND, LEAST_ROUTE, SECOND_ROUTE = range(4)


@inlined
def order_key(state: State, visit: int, order: int) -> float:
    data = state.tables.visits[visit]
    if is_fixed(state, visit):  # before another takes its place
        return -NEVER
    if order == LONGEST:  # or heaviest
        return -data.demand if data.demand > 0 else -data.duration
    if order == MOST_URGENT and state.tables.has.windows:
        return min(due_time(state.tables, data), state.tables.horizon) - data.opens
    if order == MOST_URGENT:
        return min(data.deadline, state.tables.horizon)
    if order == RANDOM:
        return 0
    return -data.remoteness if order == FARTHEST else data.remoteness


@inlined
def worth_of(state: State, visit: int) -> float:
    """What the visit adds to the score while it is out, beside the shortfall."""
    price, data = state.steering.price, state.tables.visits[visit]
    if data.is_optional:
        return (price[LOST_PRIZES] + price[COST]) * data.prize
    return price[ABSENCE] * state.scratch.notes[visit].absence if state.steering.keeps_rules else 0.0


@inlined
def shortfall_price(state: State, num_out: int) -> float:
    return state.steering.weight[UNSERVED] * max(0, num_out - state.steering.allowance[UNSERVED])


@inlined
def expects_all_to_fit(state: State) -> bool:
    work = state.scratch.work
    return work.repairs - work.last_misfit > MISFIT_MEMORY and uniform(state.rng) >= DOUBT_RATE


@inlined
def _highest_price(state: State, visit: int, ventures: bool) -> float:
    """At which the visit is still placed. Infinity means that the repair fails without it."""
    if state.tables.visits[visit].is_optional:
        return PROHIBITIVE / 2 if ventures else worth_of(state, visit)
    return PROHIBITIVE / 2 if state.steering.keeps_rules else math.inf


@inlined
def _mendable(state: State) -> float:
    """What new start times could take off the score."""
    return excess_price(state, state.tracks.wait_terms, state.steering.weight)


@kernel
def repair_greedily(state: State, order: int, threshold: float) -> bool:
    """Greedy insertion with blinks (Christiaens and Vanden Berghe 2020)."""
    pool, work, steering, rng = state.scratch.pool, state.scratch.work, state.steering, state.rng
    pending = 0.0  # the worth of the visits that have yet to be tried
    for index in range(work.num_settled, work.num_pooled):
        pool[index].key[0] = order_key(state, pool[index].visit, order) + uniform(rng)
        pending += worth_of(state, pool[index].visit)
    if steering.num_raw_levels > 0 or uniform(rng) < THOROUGH_RATE:
        threshold = math.inf
    hope = min(1.0, 1.3 * uniform(rng)) if state.tracks.timing else 0.0
    blink_rate = WILD_BLINK_RATE if uniform(rng) < WILD_RATE else work.blink_rate
    ventures = draw_ventures(state.scratch.chaining, rng, work.num_pooled) if state.tables.has.optional_visits else 0
    for index in range(work.num_settled, work.num_pooled):
        visit = take_least(pool, index, work.num_pooled)
        room = threshold - (smooth_score(state) - pending - hope * _mendable(state))
        if room < 0 and index > work.num_settled:
            return False
        highest = _highest_price(state, visit, ventures > 0)
        bound = min(highest, room) if steering.prices_are_exact else highest
        _, route, position = cheapest_insertion(state, visit, bound, blink_rate, NONE)
        if route != NONE:
            insert(state, visit, route, position)
            ventures -= state.tables.visits[visit].is_optional
        elif highest == math.inf:
            return False
        pending -= worth_of(state, visit)
    return not state.tracks.timing or smooth_score(state) - hope * _mendable(state) <= threshold


@inlined
def _assess(state: State, entry: Record) -> None:
    highest = _highest_price(state, entry.visit, False)
    least, route, _ = cheapest_insertion(state, entry.visit, highest, 0.0, NONE)
    second, second_route, _ = cheapest_insertion(state, entry.visit, highest, 0.0, route)
    entry.key[LEAST], entry.key[SECOND] = min(least, PROHIBITIVE), min(second, highest, PROHIBITIVE)
    entry.key[LEAST_ROUTE], entry.key[SECOND_ROUTE] = route, second_route


@kernel
def repair_by_regret(state: State) -> bool:
    """First the visit that would lose the most in its second best route (Potvin and Rousseau 1993)."""
    pool, work, route = state.scratch.pool, state.scratch.work, NONE
    for index in range(work.num_settled, work.num_pooled):
        chosen, largest = index, -math.inf
        for later in range(index, work.num_pooled):
            key = pool[later].key
            if index == work.num_settled or key[LEAST_ROUTE] == route or key[SECOND_ROUTE] == route:
                _assess(state, pool[later])
            if key[SECOND] - key[LEAST] > largest:
                chosen, largest = later, key[SECOND] - key[LEAST]
        swap_entries(pool, index, chosen)
        visit = pool[index].visit
        highest = _highest_price(state, visit, False)
        _, route, position = cheapest_insertion(state, visit, highest, work.blink_rate, NONE)
        if route != NONE:
            insert(state, visit, route, position)
        elif highest == math.inf:
            return False
    return True
