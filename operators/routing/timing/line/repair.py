"""Putting the pooled requests back within the rules. One that fits nowhere stays out, at a price."""

import math

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.repair.heuristics import (
    DEAREST,
    LEAST,
    LEAST_ROUTE,
    LONGEST,
    SECOND,
    SECOND_ROUTE,
    order_key,
    shortfall_price,
    worth_of,
)
from equiroute.operators.routing.repair.pool import swap_entries, take_least
from equiroute.operators.routing.score import smooth_score, weighted_sum_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import UNSERVED
from equiroute.operators.routing.timing.line.insertion import find_insertion
from equiroute.operators.routing.timing.line.totals import insert_request
from equiroute.operators.routing.timing.line.trial import largest_saving, request_forgone_price
from equiroute.operators.routing.timing.repairs import draw_greed, insertion_bound


@inlined
def list_requests(state: State) -> int:
    """List the leads of the pooled requests in `scratch.ranking`. Returns their number."""
    count = 0
    for index in range(state.scratch.work.num_settled, state.scratch.work.num_pooled):
        visit = state.scratch.pool[index].visit
        if state.tables.rides.ends[visit].lead == visit:
            state.scratch.ranking[count].visit, count = visit, count + 1
    return count


@inlined
def _worth(state: State, lead: int) -> tuple[float, int]:
    """What the request adds to the smooth score while it is out, and the number of its required visits."""
    partner = state.tables.rides.ends[lead].partner
    worth = worth_of(state, lead) + worth_of(state, partner) * (partner != lead) + request_forgone_price(state, lead)
    return worth, 0 if state.tables.visits[lead].is_optional else 1 + (partner != lead)


@inlined
def _key(state: State, lead: int, order: int) -> float:
    ride = state.tables.rides.ends[lead]
    if order == LONGEST and ride.partner != lead:
        return -ride.direct
    return order_key(state, lead, order) + order_key(state, ride.partner, order)


@inlined
def insert_cheapest(state: State, lead: int) -> None:
    cheapest = state.scheduler.cheapest
    insert_request(state, lead, cheapest.route, cheapest.pickup_gap, cheapest.delivery_gap)


@inlined
def _largest_savings(state: State) -> float:
    savings, touched = 0.0, state.scratch.touched
    for index in range(touched.fill.size if state.tracks.by_trial else 0):
        savings += largest_saving(state, touched.members[index])
    return savings


@kernel
def repair_in_order(state: State, order: int, threshold: float) -> bool:
    """Greedy insertion with blinks (Christiaens and Vanden Berghe 2020)."""
    requests, work, count = state.scratch.ranking, state.scratch.work, list_requests(state)
    pending, num_out = 0.0, state.candidate.totals.excess[UNSERVED]  # of those yet to be tried; of the others
    for index in range(count):
        requests[index].key[0] = _key(state, requests[index].visit, order) + uniform(state.rng)
        worth, required = _worth(state, requests[index].visit)
        pending, num_out = pending + worth, num_out - required
    greed = draw_greed(state, threshold, count, False)
    ventures = greed.ventures
    for index in range(count):
        lead = take_least(requests, index, count)
        margin = greed.threshold - (smooth_score(state) + weighted_sum_score(state) - pending - _largest_savings(state))
        if margin < shortfall_price(state, num_out):
            return False
        worth, required = _worth(state, lead)
        bound, must_fit = insertion_bound(state, greed, margin, num_out, DEAREST if ventures > 0 else worth, required)
        if find_insertion(state, lead, bound, greed.blink_rate, NONE):
            insert_cheapest(state, lead)
            ventures -= required == 0
        elif must_fit:
            return False
        else:
            num_out += required
            work.last_misfit = work.repairs if required > 0 else work.last_misfit
        pending -= worth
    return True


@inlined
def _highest_price(state: State, lead: int) -> float:
    worth, required = _worth(state, lead)
    return DEAREST if required > 0 else worth


@inlined
def _assess(state: State, entry: Record) -> None:
    cheapest, highest = state.scheduler.cheapest, _highest_price(state, entry.visit)
    find_insertion(state, entry.visit, highest, 0.0, NONE)
    entry.key[LEAST], entry.key[LEAST_ROUTE] = cheapest.price, cheapest.route
    find_insertion(state, entry.visit, highest, 0.0, cheapest.route)
    entry.key[SECOND], entry.key[SECOND_ROUTE] = cheapest.price, cheapest.route


@kernel
def repair_by_regret(state: State) -> None:
    """First the request that would lose the most in its second best route (Ropke and Pisinger 2006)."""
    requests, count, route = state.scratch.ranking, list_requests(state), NONE
    for index in range(count):
        chosen, largest = index, -math.inf
        for later in range(index, count):
            key = requests[later].key
            if index == 0 or (route != NONE and (key[LEAST_ROUTE] == route or key[SECOND_ROUTE] == route)):
                _assess(state, requests[later])
            if key[SECOND] - key[LEAST] > largest:
                chosen, largest = later, key[SECOND] - key[LEAST]
        swap_entries(requests, index, chosen)
        lead = requests[index].visit
        if find_insertion(state, lead, _highest_price(state, lead), state.scratch.work.blink_rate, NONE):
            insert_cheapest(state, lead)
        route = state.scheduler.cheapest.route
