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
from equiroute.operators.routing.timing.line.insertion import find_offer
from equiroute.operators.routing.timing.line.totals import place
from equiroute.operators.routing.timing.line.trial import rebate_of, wish_of
from equiroute.operators.routing.timing.repairs import draw_greed, insertion_bound


@inlined
def list_requests(state: State) -> int:
    """The leads of the pooled visits go into `scratch.ranking`. Returns their number."""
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
    worth = worth_of(state, lead) + worth_of(state, partner) * (partner != lead) + wish_of(state, lead)
    return worth, 0 if state.tables.visits[lead].is_optional else 1 + (partner != lead)


@inlined
def _key(state: State, lead: int, order: int) -> float:
    own = state.tables.rides.ends[lead]
    if order == LONGEST and own.partner != lead:
        return -own.direct
    return order_key(state, lead, order) + order_key(state, own.partner, order)


@inlined
def take_offer(state: State, lead: int) -> None:
    offer = state.scheduler.offer
    place(state, lead, offer.route, offer.pickup_gap, offer.delivery_gap)


@inlined
def _rebates(state: State) -> float:
    rebates, touched = 0.0, state.scratch.touched
    for index in range(touched.fill.size if state.tracks.by_trial else 0):
        rebates += rebate_of(state, touched.members[index])
    return rebates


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
        margin = greed.threshold - (smooth_score(state) + weighted_sum_score(state) - pending - _rebates(state))
        if margin < shortfall_price(state, num_out):
            return False
        worth, required = _worth(state, lead)
        bound, must_fit = insertion_bound(state, greed, margin, num_out, DEAREST if ventures > 0 else worth, required)
        if find_offer(state, lead, bound, greed.blink_rate, NONE):
            take_offer(state, lead)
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
    offer, highest = state.scheduler.offer, _highest_price(state, entry.visit)
    find_offer(state, entry.visit, highest, 0.0, NONE)
    entry.key[LEAST], entry.key[LEAST_ROUTE] = offer.price, offer.route
    find_offer(state, entry.visit, highest, 0.0, offer.route)
    entry.key[SECOND], entry.key[SECOND_ROUTE] = offer.price, offer.route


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
        if find_offer(state, lead, _highest_price(state, lead), state.scratch.work.blink_rate, NONE):
            take_offer(state, lead)
        route = state.scheduler.offer.route
