"""Pricing an insertion by building its line, as is needed where there are pauses or the schedule counts."""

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
from equiroute.operators.routing.timing.line.state import BARE, TIMED
from equiroute.operators.routing.timing.line.summary import evaluate_line, is_broken
from equiroute.operators.routing.timing.line.totals import crew_shortage

UNKNOWN = 1e9  # as a saving, it has every gap tried


@inlined
def ride_price(state: State) -> float:
    """The price of one more tick aboard."""
    return state.steering.price[MEAN_RIDE] + state.steering.price[EXCESS_RIDE]


@inlined
def largest_saving(state: State, route: int) -> float:
    """The most that a further stop can take off the route's score: it may fill a wait, or lie near the handover."""
    price, summary = state.steering.price, state.scheduler.summaries[route]
    if state.tracks.timing or state.tracks.ranges:
        return UNKNOWN
    saving = price[WAITING_ABOARD] * summary.share[WAITING_ABOARD] + distance_price(state, route) * summary.detour
    return saving + (price[PASSENGER_WAITING] + price[SERVICE_COST]) * summary.share[PASSENGER_WAITING]


@inlined
def write_trial_line(state: State, lead: int, partner: int, route: int, pickup_gap: int, delivery_gap: int) -> int:
    """Write the route's visits and the request into the trial line BARE. Returns its last node."""
    line, size, is_ride = row_of(state.scheduler.trial_lines, BARE), state.candidate.routes[route].size, partner != lead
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
        node = state.scheduler.trial_lines[TIMED, index]
        if node.visit >= 0:
            set_trial_start(state, count, node.visit, route, node.time + node.work)
            count += 1
    return trial_price(state, count, state.steering.price[TTA])


@kernel
def change_price(state: State, route: int, timed_end: int) -> float:
    """The price of giving the route the summary and the starts of the trial line. Broken rules do not count."""
    old, new, price = state.scheduler.summaries[route], state.scheduler.trial_summary[0], 0.0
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
def request_forgone_price(state: State, lead: int) -> float:
    """What the features add to the score while the request is out."""
    partner = state.tables.rides.ends[lead].partner
    return forgone_price(state, lead) + forgone_price(state, partner) * (partner != lead)


@inlined
def trial_crew_shortage(state: State, route: int) -> int:
    old, new = state.scheduler.summaries[route].share, state.scheduler.trial_summary[0].share
    return crew_shortage(state, route, new[VEHICLES] - old[VEHICLES], new[STAFF] - old[STAFF])


@kernel
def trial_insertion_price(state: State, lead: int, route: int, pickup_gap: int, delivery_gap: int) -> float:
    """The exact price of an insertion, which is infinite if a rule would be broken."""
    scheduler, partner = state.scheduler, state.tables.rides.ends[lead].partner + 0
    end = write_trial_line(state, lead, partner, route, pickup_gap, delivery_gap)
    line, summary = row_of(scheduler.trial_lines, BARE), scheduler.trial_summary[0]
    timed_end = evaluate_line(state, route, line, end, scheduler.trial_free_capacity, summary)
    if is_broken(summary) or trial_crew_shortage(state, route) > 0:
        return math.inf
    price = change_price(state, route, timed_end) + request_forgone_price(state, lead)
    return price + route_cost(state, lead, route) if state.tracks.assignment else price
