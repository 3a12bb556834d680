"""Putting a request on a given route whatever rules that breaks, and local search within a route (Parragh 2009)."""

import math

from equiroute.engine.features.rides.penalties import route_penalty, weight_of
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.routing.edits import add_to_pool, remove
from equiroute.operators.routing.legs import distance, minutes
from equiroute.operators.routing.pricing import distance_price
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import OVERLOAD
from equiroute.operators.routing.timing.line.insertion import begin_offer
from equiroute.operators.routing.timing.line.repair import take_offer
from equiroute.operators.routing.timing.line.state import BARS, TRIED
from equiroute.operators.routing.timing.line.summary import assess
from equiroute.operators.routing.timing.line.totals import book, place
from equiroute.operators.routing.timing.line.trial import change_price, draft_with, rebate_of, shortage_with_draft
from equiroute.operators.routing.tradeoffs import offer_to_front

LEAST_GAIN = 1e-7
GAINS_PER_STOP = 2  # at most: prices that look at clients need not add up, so moves could go round in a circle


@kernel
def draft_price(state: State, route: int, end: int, counts_load: bool) -> float:
    """Of giving the route the draft TRIED, penalties included."""
    scheduler, figures = state.scheduler, state.scheduler.tried_figures[0]
    timed_end = assess(state, route, row_of(scheduler.drafts, TRIED), end, scheduler.tried_rooms, figures)
    figures.share[OVERLOAD] *= counts_load
    price = route_penalty(state, figures) - route_penalty(state, state.scheduler.figures[route])
    return price + change_price(state, route, timed_end) + weight_of(state, BARS) * shortage_with_draft(state, route)


@inlined
def may_follow(state: State, visit: int, following: int) -> bool:
    if min(visit, following) == NONE:
        return True
    one, other = state.tables.visits[visit], state.tables.visits[following]
    return one.opens + one.duration + minutes(state.tables, one.place, other.place) <= other.closes


@inlined
def _least_price(state: State, route: int, gap: int, visit: int, is_picky: bool) -> float:
    """Of the detour alone. A picky search passes over gaps that the neighbours' windows rule out."""
    before, after = state.scheduler.lines[route, gap], state.scheduler.lines[route, gap + 1]
    if is_picky and not (may_follow(state, before.visit, visit) and may_follow(state, visit, after.visit)):
        return math.inf
    place = state.tables.visits[visit].place
    detour = distance(state.tables, before.place, place) + distance(state.tables, place, after.place) - before.length
    return distance_price(state, route) * detour


@kernel
def _try_gaps(
    state: State, route: int, visits: tuple[int, int], gaps: tuple[int, int, int, int], is_picky: bool
) -> None:
    """Lower the offer, with each of two visits between a first and a last gap. They may be one visit."""
    offer, (first, second), rebate = state.scheduler.offer, visits, rebate_of(state, route)
    counts_load = state.tables.rides.ends[first].partner == second  # one end of a ride would never alight
    for gap in range(gaps[0], gaps[1] + 1):
        least = _least_price(state, route, gap, first, is_picky)
        last = NONE if least - rebate >= offer.price else gap if second == first else gaps[3]
        for later in range(max(gap, gaps[2]), last + 1):
            added = _least_price(state, route, later, second, is_picky)
            if (max(least, added) if later == gap else least + added) - rebate < offer.price:
                price = draft_price(state, route, draft_with(state, first, second, route, gap, later), counts_load)
                if price < offer.price:
                    offer.price, offer.route, offer.pickup_gap, offer.delivery_gap = price, route, gap, later


@inlined
def _find_gaps(state: State, route: int, visits: tuple[int, int], gaps: tuple[int, int, int, int]) -> None:
    begin_offer(state, math.inf, 0.0)
    _try_gaps(state, route, visits, gaps, True)
    if state.scheduler.offer.route == NONE:
        _try_gaps(state, route, visits, gaps, False)


@inlined
def _width(state: State, visit: int) -> int:
    return state.tables.visits[visit].closes - state.tables.visits[visit].opens


@kernel
def force_in(state: State, lead: int, route: int) -> bool:
    """First the end with the narrower window, then the other. False if the route's row is full."""
    partner, size = state.tables.rides.ends[lead].partner + 0, state.candidate.routes[route].size
    if size + 1 + (partner != lead) > state.tables.max_stops:
        return False
    critical = partner if _width(state, partner) < _width(state, lead) else lead
    _find_gaps(state, route, (critical, critical), (0, size, 0, size))
    gap = state.scheduler.offer.pickup_gap
    if partner != lead:
        _find_gaps(state, route, (lead, partner), (gap, gap, gap, size) if critical == lead else (0, gap, gap, gap))
    if state.scheduler.offer.route == NONE:
        return False
    take_offer(state, lead)
    return True


@kernel
def lift(state: State, lead: int) -> None:
    """Take a request off its route, which is then due to be booked."""
    for visit in (state.tables.rides.ends[lead].partner + 0, lead):
        slot = state.candidate.slots[visit]
        if slot.route != NONE:
            remove(state, slot.route, slot.position, 1)


@kernel
def transfer(state: State, lead: int, target: int) -> bool:
    """Either route may be NONE, but only once in an iteration for each request: the pool has no room for more."""
    route, partner = state.candidate.slots[lead].route + 0, state.tables.rides.ends[lead].partner
    if route == NONE or target == NONE:
        add_to_pool(state, lead)
        if partner != lead:
            add_to_pool(state, partner)
    if route != NONE:
        lift(state, lead)
        book(state, route)
    return target == NONE or force_in(state, lead, target)


@inlined
def _reseat(state: State, lead: int, route: int) -> bool:
    """Move the request to the best pair of gaps in its route. True if that is a gain."""
    partner, slots = state.tables.rides.ends[lead].partner + 0, state.candidate.slots
    gap, later = slots[lead].position + 0, slots[partner].position - (partner != lead)
    lift(state, lead)
    book(state, route)
    present = draft_price(state, route, draft_with(state, lead, partner, route, gap, later), True)
    begin_offer(state, present - LEAST_GAIN, 0.0)
    size, offer = state.candidate.routes[route].size, state.scheduler.offer
    _try_gaps(state, route, (lead, partner), (0, size, 0, size), True)
    if offer.route != NONE:
        gap, later = offer.pickup_gap, offer.delivery_gap
    place(state, lead, route, gap, later)
    return offer.route != NONE


@kernel
def improve_touched(state: State) -> None:
    """After each gain, the route is gone through from its start again."""
    touched = state.scratch.touched
    for index in range(touched.fill.size):
        route, position, gains = touched.members[index], 0, 0
        size = state.candidate.routes[route].size
        while position < size and gains < GAINS_PER_STOP * size:
            visit, position = state.candidate.stops[route, position].visit + 0, position + 1
            if state.tables.rides.ends[visit].lead == visit and _reseat(state, visit, route):
                position, gains = 0, gains + 1
                if len(state.front.axes) > 0:
                    offer_to_front(state)
