"""What a change would add to the score, computed without changing the plan."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.care import care_if_assigned, client_timing, excess_change
from equiroute.operators.routing.state import (
    HOMEWARD,
    LST,
    NAC,
    NAL,
    NQL,
    OVERRUN,
    PWT,
    PWZ,
    STW,
    TLV,
    TTA,
    TTT,
    TTW,
    VTW,
    State,
)
from equiroute.operators.routing.tables import NONE


@inlined
def price_of(state: State, term: int, old: int, new: int) -> float:
    return state.steering.price[term] * excess_change(state.steering, term, old, new)


@inlined
def assignment_price(state: State, visit: int, route: int) -> float:
    """The part that is the same at every position of the route."""
    service = state.plan.routes[route].service
    price = price_of(state, STW, service, service + state.tables.visits[visit].duration)
    if state.steering.tracks_assignment:
        fit, care = state.tables.fit[route, visit], state.plan.care[state.tables.visits[visit].client]
        carers, adequacy_gap = care_if_assigned(state, visit, route)
        price += price_of(state, PWZ, 0, fit.zone_rank) + price_of(state, NQL, 0, fit.qualification_gap)
        price += price_of(state, NAC, care.carers, carers) + price_of(state, NAL, care.adequacy_gap, adequacy_gap)
    return price


@inlined
def work_price(state: State, route: int, detour: int, duration: int) -> float:
    totals = state.plan.routes[route]
    workload = totals.travel + totals.service
    return state.steering.price[TTT] * detour + price_of(state, TTW, workload, workload + detour + duration)


@inlined
def ending_price(state: State, route: int, finish: int, back: int) -> float:
    """For ending the last visit at `finish` and reaching the end place at `back`."""
    totals = state.plan.routes[route]
    overrun = max(0, back - state.tables.vehicles[route].closes)
    price = state.steering.price[OVERRUN] * (overrun - totals.overrun) + price_of(state, TLV, totals.finish, finish)
    return price + state.steering.price[HOMEWARD] * (back - finish - totals.homeward)


@inlined
def _trial_lateness_price(state: State, visit: int, start: int) -> float:
    """For one visit starting at `start`, on top of the client's other changes in this trial."""
    data = state.tables.visits[visit]
    change = max(0, start - data.deadline) - state.plan.slots[visit].lateness
    lateness = state.plan.care[data.client].lateness + state.scratch.trial_lateness[data.client]
    state.scratch.trial_lateness[data.client] += change
    return state.steering.price[TTA] * change + price_of(state, LST, lateness, lateness + change)


@inlined
def lateness_price(state: State, visit: int, start: int, route: int, position: int, push: int, bound: float) -> float:
    """For `visit` starting at `start` and the stops from `position` on starting `push` later.

    Lateness only grows with a push, so the walk ends as soon as the price reaches `bound`.
    """
    stops, visits, trial_lateness = state.plan.stops, state.tables.visits, state.scratch.trial_lateness
    price = _trial_lateness_price(state, visit, start)
    end, size = position, state.plan.routes[route].size
    while end < size and (price < bound or push < 0):
        price += _trial_lateness_price(state, stops[route, end].visit, stops[route, end].start + push)
        end += 1
    trial_lateness[visits[visit].client] = 0
    for walked in range(position, end):
        trial_lateness[visits[stops[route, walked].visit].client] = 0
    return price


@kernel
def trial_price(state: State, count: int) -> float:
    """For the clients of the first `count` visits of `scratch.sequence` at their trial starts. Ends the trial."""
    scratch, visits = state.scratch, state.tables.visits
    price = 0.0
    if state.steering.tracks_lateness:
        for index in range(count):
            price += _trial_lateness_price(state, scratch.sequence[index], scratch.trial_start[scratch.sequence[index]])
    for index in range(count):
        client = visits[scratch.sequence[index]].client
        if scratch.trial_start[scratch.sequence[index]] == NONE:
            continue  # priced with an earlier visit of the client
        care = state.plan.care[client]
        deviation, waiting = client_timing(state, client)
        price += price_of(state, VTW, care.deviation, deviation) + price_of(state, PWT, care.waiting, waiting)
        scratch.trial_lateness[client] = 0
        visit = state.tables.clients[client].first_visit
        while visit != NONE:
            scratch.trial_start[visit] = NONE
            visit = visits[visit].sibling
    return price
