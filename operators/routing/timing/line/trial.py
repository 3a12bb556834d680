"""The price of an insertion that only making it shows: where there are pauses, or the schedule counts."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.routing.feature_hooks import finish_cost, route_cost, workload_cost
from equiroute.operators.routing.pricing import (
    distance_price,
    fleet_price,
    forgone_price,
    set_trial_start,
    trial_price,
)
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import (
    EXCESS_RIDE,
    MEAN_RIDE,
    OVERRUN,
    PASSENGER_WAITING,
    SERVICE_COST,
    STAFF,
    TTA,
    TTT,
    VEHICLES,
    WAITING_ABOARD,
)
from equiroute.operators.routing.timing.line.state import TIMED, TRIED
from equiroute.operators.routing.timing.line.summary import assess, is_broken
from equiroute.operators.routing.timing.line.totals import crew_shortage

UNKNOWN = 1e9  # as a rebate, it has every place tried


@inlined
def ride_price(state: State) -> float:
    """Of a tick more aboard."""
    return state.steering.price[MEAN_RIDE] + state.steering.price[EXCESS_RIDE]


@inlined
def rebate_of(state: State, route: int) -> float:
    """The most that a further stop can take off the route's score: it may fill a wait, or be on the way to noon."""
    price, figures = state.steering.price, state.scheduler.figures[route]
    if state.tracks.timing or state.tracks.ranges:
        return UNKNOWN
    rebate = price[WAITING_ABOARD] * figures.share[WAITING_ABOARD] + distance_price(state, route) * figures.detour
    return rebate + (price[PASSENGER_WAITING] + price[SERVICE_COST]) * figures.share[PASSENGER_WAITING]


@inlined
def draft_with(state: State, lead: int, partner: int, route: int, pickup_gap: int, delivery_gap: int) -> int:
    """Write the visits of the draft TRIED. Returns its last node."""
    line, size, is_ride = row_of(state.scheduler.drafts, TRIED), state.candidate.routes[route].size, partner != lead
    for position in range(size):
        shift = 1 + (position >= pickup_gap) + (is_ride and position >= delivery_gap)
        line[position + shift].visit = state.candidate.stops[route, position].visit
    line[pickup_gap + 1].visit = lead
    if is_ride:
        line[delivery_gap + 2].visit = partner
    return size + 2 + is_ride


@inlined
def _starts_price(state: State, route: int, end: int) -> float:
    count = 0
    for index in range(1, end):
        node = state.scheduler.drafts[TIMED, index]
        if node.visit >= 0:
            set_trial_start(state, count, node.visit, route, node.time + node.work)
            count += 1
    return trial_price(state, count, state.steering.price[TTA])


@kernel
def change_price(state: State, route: int, timed_end: int) -> float:
    """Of giving the route the figures and starts of the draft, but for the rules."""
    old, new, price = state.scheduler.figures[route], state.scheduler.tried_figures[0], 0.0
    for term in range(OVERRUN):
        if new.share[term] != old.share[term]:
            rate = fleet_price(state) if term == VEHICLES else state.steering.price[term]
            price += rate * (new.share[term] - old.share[term])
    if state.tracks.lateness or state.tracks.timing:
        price += _starts_price(state, route, timed_end)
    if state.tracks.workloads:
        added_service = new.service - old.service
        price += workload_cost(state, route, new.share[TTT] - old.share[TTT] + added_service, added_service)
        price += finish_cost(state, route, new.finish)
    return price


@inlined
def wish_of(state: State, lead: int) -> float:
    """What the request's preferences and earlier stops add to the score while it is out."""
    partner = state.tables.rides.ends[lead].partner
    return forgone_price(state, lead) + forgone_price(state, partner) * (partner != lead)


@inlined
def shortage_with_draft(state: State, route: int) -> int:
    old, new = state.scheduler.figures[route].share, state.scheduler.tried_figures[0].share
    return crew_shortage(state, route, new[VEHICLES] - old[VEHICLES], new[STAFF] - old[STAFF])


@kernel
def tried_price(state: State, lead: int, route: int, pickup_gap: int, delivery_gap: int) -> float:
    """Infinite if a rule would be broken."""
    scheduler, partner = state.scheduler, state.tables.rides.ends[lead].partner + 0
    end = draft_with(state, lead, partner, route, pickup_gap, delivery_gap)
    timed_end = assess(
        state, route, row_of(scheduler.drafts, TRIED), end, scheduler.tried_rooms, scheduler.tried_figures[0]
    )
    if is_broken(scheduler.tried_figures[0]) or shortage_with_draft(state, route) > 0:
        return math.inf
    price = change_price(state, route, timed_end) + wish_of(state, lead)
    return price + route_cost(state, lead, route) if state.tracks.assignment else price
