"""Putting a request on a given route whatever rules that breaks, and local search within a route (Parragh 2009)."""

import math

from equiroute.engine.features.rides.penalties import route_penalty, weight_of
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.routing.edits import add_to_pool, remove
from equiroute.operators.routing.legs import distance, travel_time
from equiroute.operators.routing.pricing import distance_price
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import OVERLOAD
from equiroute.operators.routing.timing.line.insertion import begin_scan
from equiroute.operators.routing.timing.line.repair import insert_cheapest
from equiroute.operators.routing.timing.line.state import BARE, BARRED_STOPS
from equiroute.operators.routing.timing.line.summary import evaluate_line
from equiroute.operators.routing.timing.line.totals import evaluate_route, insert_request
from equiroute.operators.routing.timing.line.trial import (
    change_price,
    largest_saving,
    trial_crew_shortage,
    write_trial_line,
)
from equiroute.operators.routing.tradeoffs import offer_to_front

LEAST_GAIN = 1e-7
GAINS_PER_STOP = 2  # at most: prices that look at clients need not add up, so moves could go round in a circle


@kernel
def trial_line_price(state: State, route: int, end: int, counts_load: bool) -> float:
    """The price of giving the route the trial line BARE, penalties included."""
    scheduler, summary = state.scheduler, state.scheduler.trial_summary[0]
    timed_end = evaluate_line(
        state, route, row_of(scheduler.trial_lines, BARE), end, scheduler.trial_free_capacity, summary
    )
    summary.share[OVERLOAD] *= counts_load
    price = route_penalty(state, summary) - route_penalty(state, state.scheduler.summaries[route])
    return (
        price
        + change_price(state, route, timed_end)
        + weight_of(state, BARRED_STOPS) * trial_crew_shortage(state, route)
    )


@inlined
def may_follow(state: State, visit: int, following: int) -> bool:
    if min(visit, following) == NONE:
        return True
    one, other = state.tables.visits[visit], state.tables.visits[following]
    return one.opens + one.duration + travel_time(state.tables, one.place, other.place) <= other.closes


@inlined
def _least_price(state: State, route: int, gap: int, visit: int, checks_windows: bool) -> float:
    """The price of the detour alone. It is infinite if windows are checked, and the neighbours' rule the gap out."""
    before, after = state.scheduler.lines[route, gap], state.scheduler.lines[route, gap + 1]
    if checks_windows and not (may_follow(state, before.visit, visit) and may_follow(state, visit, after.visit)):
        return math.inf
    place = state.tables.visits[visit].place
    detour = distance(state.tables, before.place, place) + distance(state.tables, place, after.place) - before.length
    return distance_price(state, route) * detour


@kernel
def _try_gaps(
    state: State, route: int, visits: tuple[int, int], gaps: tuple[int, int, int, int], checks_windows: bool
) -> None:
    """Look for a cheaper insertion, with each of two visits between a first and a last gap. They may be one visit."""
    cheapest, (first, second), saving = state.scheduler.cheapest, visits, largest_saving(state, route)
    counts_load = state.tables.rides.ends[first].partner == second  # one end of a ride would never alight
    for gap in range(gaps[0], gaps[1] + 1):
        least = _least_price(state, route, gap, first, checks_windows)
        last = NONE if least - saving >= cheapest.price else gap if second == first else gaps[3]
        for later in range(max(gap, gaps[2]), last + 1):
            added = _least_price(state, route, later, second, checks_windows)
            if (max(least, added) if later == gap else least + added) - saving < cheapest.price:
                price = trial_line_price(
                    state, route, write_trial_line(state, first, second, route, gap, later), counts_load
                )
                if price < cheapest.price:
                    cheapest.price, cheapest.route, cheapest.pickup_gap = price, route, gap
                    cheapest.delivery_gap = later


@inlined
def _find_gaps(state: State, route: int, visits: tuple[int, int], gaps: tuple[int, int, int, int]) -> None:
    begin_scan(state, math.inf, 0.0)
    _try_gaps(state, route, visits, gaps, True)
    if state.scheduler.cheapest.route == NONE:
        _try_gaps(state, route, visits, gaps, False)


@inlined
def _width(state: State, visit: int) -> int:
    return state.tables.visits[visit].closes - state.tables.visits[visit].opens


@kernel
def force_in(state: State, lead: int, route: int) -> bool:
    """Insert first the end with the narrower window, then the other. False if the route has its most stops."""
    partner, size = state.tables.rides.ends[lead].partner + 0, state.candidate.routes[route].size
    if size + 1 + (partner != lead) > state.tables.max_stops:
        return False
    critical = partner if _width(state, partner) < _width(state, lead) else lead
    _find_gaps(state, route, (critical, critical), (0, size, 0, size))
    gap = state.scheduler.cheapest.pickup_gap
    if partner != lead:
        _find_gaps(state, route, (lead, partner), (gap, gap, gap, size) if critical == lead else (0, gap, gap, gap))
    if state.scheduler.cheapest.route == NONE:
        return False
    insert_cheapest(state, lead)
    return True


@kernel
def take_off_route(state: State, lead: int) -> None:
    """Take a request off its route, which must then be evaluated."""
    for visit in (state.tables.rides.ends[lead].partner + 0, lead):
        slot = state.candidate.slots[visit]
        if slot.route != NONE:
            remove(state, slot.route, slot.position, 1)


@kernel
def transfer(state: State, lead: int, target: int) -> bool:
    """Move a request. Either route may be NONE, but only once in an iteration, or the pool would overflow."""
    route, partner = state.candidate.slots[lead].route + 0, state.tables.rides.ends[lead].partner
    if route == NONE or target == NONE:
        add_to_pool(state, lead)
        if partner != lead:
            add_to_pool(state, partner)
    if route != NONE:
        take_off_route(state, lead)
        evaluate_route(state, route)
    return target == NONE or force_in(state, lead, target)


@inlined
def _reinsert(state: State, lead: int, route: int) -> bool:
    """Move the request to the best pair of gaps in its route. True if that is a gain."""
    partner, slots = state.tables.rides.ends[lead].partner + 0, state.candidate.slots
    gap, later = slots[lead].position + 0, slots[partner].position - (partner != lead)
    take_off_route(state, lead)
    evaluate_route(state, route)
    present = trial_line_price(state, route, write_trial_line(state, lead, partner, route, gap, later), True)
    begin_scan(state, present - LEAST_GAIN, 0.0)
    size, cheapest = state.candidate.routes[route].size, state.scheduler.cheapest
    _try_gaps(state, route, (lead, partner), (0, size, 0, size), True)
    if cheapest.route != NONE:
        gap, later = cheapest.pickup_gap, cheapest.delivery_gap
    insert_request(state, lead, route, gap, later)
    return cheapest.route != NONE


@kernel
def improve_touched(state: State) -> None:
    """Reinsert each request of the touched routes. After a gain, a route is gone through from its start again."""
    touched = state.scratch.touched
    for index in range(touched.fill.size):
        route, position, gains = touched.members[index], 0, 0
        size = state.candidate.routes[route].size
        while position < size and gains < GAINS_PER_STOP * size:
            visit, position = state.candidate.stops[route, position].visit + 0, position + 1
            if state.tables.rides.ends[visit].lead == visit and _reinsert(state, visit, route):
                position, gains = 0, gains + 1
                if len(state.front.axes) > 0:
                    offer_to_front(state)
