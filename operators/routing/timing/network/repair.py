"""Putting the pooled visits back within the rules. One that fits nowhere stays out, at a price."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.pricing import forgone_price
from equiroute.operators.routing.repair.heuristics import (
    DEAREST,
    order_key,
    shortfall_price,
    worth_of,
)
from equiroute.operators.routing.repair.pool import take_least
from equiroute.operators.routing.score import smooth_score, weighted_sum_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import UNSERVED
from equiroute.operators.routing.timing.network.groups import (
    gather_mates_out,
    gather_partners,
    gather_team,
    is_waiting,
    mark_tried,
)
from equiroute.operators.routing.timing.network.insertion import cheapest_places, place_best
from equiroute.operators.routing.timing.network.journal import chooses_waits
from equiroute.operators.routing.timing.repairs import draw_greed, insertion_bound


@inlined
def _worth(state: State, visit: int) -> float:
    """What the visit adds to the smooth score while it is out."""
    return worth_of(state, visit) + forgone_price(state, visit)


@inlined
def group_worth(state: State, size: int) -> tuple[float, int]:
    """What the members add to the score while they are out, and how many of them are required."""
    worth, required = 0.0, 0
    for member in range(size):
        visit = state.scheduler.members[member].visit
        worth, required = worth + _worth(state, visit), required + (not state.tables.visits[visit].is_optional)
    return worth, required


@kernel
def complete_chained_teams(state: State) -> bool:
    """Insert the rest of each team of which a chain has some. False if they do not fit."""
    for index in range(state.scratch.work.num_settled):
        visit = state.scratch.pool[index].visit
        size = gather_mates_out(state, visit)
        if size > 0:
            if cheapest_places(state, size, DEAREST, 0.0) == math.inf:
                return False
            place_best(state, size)
        mark_tried(state, gather_team(state, visit))
    return True


@kernel
def repair_in_order(state: State, order: int, threshold: float) -> bool:
    """Greedy insertion with blinks (Christiaens and Vanden Berghe 2020), a group of linked visits at a time."""
    pool, work = state.scratch.pool, state.scratch.work
    pending, num_out = 0.0, state.candidate.totals.excess[UNSERVED]  # of those yet to be tried; of the others
    for index in range(work.num_settled, work.num_pooled):
        visit = pool[index].visit
        pool[index].key[0] = order_key(state, visit, order) + uniform(state.rng)
        if is_waiting(state, visit):
            pending, num_out = pending + _worth(state, visit), num_out - (not state.tables.visits[visit].is_optional)
    greed = draw_greed(state, threshold, work.num_pooled, chooses_waits(state) or state.tracks.ranges)
    ventures = greed.ventures
    for index in range(work.num_settled, work.num_pooled):
        visit = take_least(pool, index, work.num_pooled)
        if not is_waiting(state, visit):
            continue
        margin = greed.threshold - (smooth_score(state) + weighted_sum_score(state) - pending)
        if margin < shortfall_price(state, num_out):
            return False
        size = team_size = gather_team(state, visit)
        worth, required = group_worth(state, size)
        bound, must_fit = insertion_bound(state, greed, margin, num_out, DEAREST if ventures > 0 else worth, required)
        size = gather_partners(state, size) if required > 0 else size
        price = cheapest_places(state, size, bound, greed.blink_rate)
        if price == math.inf and size > team_size and not must_fit:
            size, price = team_size, cheapest_places(state, team_size, bound, greed.blink_rate)
        if price < math.inf:
            place_best(state, size)
            ventures -= required == 0
        elif must_fit:
            return False
        else:
            num_out += required
            work.last_misfit = work.repairs if required > 0 else work.last_misfit
        pending -= group_worth(state, size)[0]
        mark_tried(state, size)
    return True
