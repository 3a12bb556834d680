"""What a change would add to the score, computed without changing the plan."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.care import care_if_assigned, client_timing, excess_change, fit_of
from equiroute.operators.routing.shares import overwork_change
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import (
    COST,
    DISTANCE,
    DURATION,
    HOMEWARD,
    LMW,
    LST,
    NAC,
    NAL,
    NQL,
    OVERLOAD,
    OVERRUN,
    PWT,
    PWZ,
    STW,
    TLV,
    TTA,
    TTT,
    TTW,
    VEHICLES,
    VTW,
)


@inlined
def price_of(state: State, term: int, old: int, new: int) -> float:
    return state.steering.price[term] * excess_change(state.steering, term, old, new)


@inlined
def workload_price(state: State, route: int, old: int, new: int) -> float:
    price = price_of(state, TTW, old, new)
    return price + state.steering.price[LMW] * overwork_change(state, route, old, new) if state.tracks.shares else price


@inlined
def distance_price(state: State, route: int) -> float:
    """Of a tick of distance, and of its travel time where that is the same."""
    price = state.steering.price
    travel = 0.0 if state.tables.has.separate_times else price[TTT]
    return travel + price[DISTANCE] + price[COST] * state.tables.vehicles[route].distance_cost


@inlined
def travel_price(state: State, route: int) -> float:
    """Of a tick of travel time, where that differs from distance."""
    return state.steering.price[TTT] + state.steering.price[COST] * state.tables.vehicles[route].travel_cost


@inlined
def duration_price(state: State, route: int) -> float:
    return state.steering.price[DURATION] + state.steering.price[COST] * state.tables.vehicles[route].time_cost


@inlined
def fleet_price(state: State) -> float:
    """Of one more vehicle, whatever it costs."""
    is_one_too_many = state.candidate.totals.excess[VEHICLES] >= state.steering.allowance[VEHICLES]
    return state.steering.price[VEHICLES] if is_one_too_many else state.steering.pull[VEHICLES]


@inlined
def opening_price(state: State, route: int) -> float:
    """Of using one more vehicle, such as this one."""
    return state.steering.price[COST] * state.tables.vehicles[route].fixed_cost + fleet_price(state)


@inlined
def assignment_price(state: State, visit: int, route: int) -> float:
    fit, care = fit_of(state, route, visit), state.candidate.care[state.tables.visits[visit].client]
    carers, adequacy_gap = care_if_assigned(state, visit, route)
    price = price_of(state, PWZ, 0, fit.zone_rank) + price_of(state, NQL, 0, fit.qualification_gap)
    return price + (price_of(state, NAC, care.carers, carers) + price_of(state, NAL, care.adequacy_gap, adequacy_gap))


@inlined
def _added_overload(state: State, visit: int, route: int) -> int:
    tables, totals, vehicle = state.tables, state.candidate.routes[route], state.tables.vehicles[route]
    overload = max(0, tables.visits[visit].demand - totals.room)
    for dimension in range(tables.more_demands.shape[1]):
        load = state.candidate.more_loads[route, dimension] + tables.more_demands[visit, dimension]
        overload += max(0, load - tables.more_capacities[vehicle.kind, dimension])
    return overload - totals.overload


@inlined
def route_price(state: State, visit: int, route: int) -> float:
    """The part that is the same at every position of the route."""
    totals = state.candidate.routes[route]
    if state.tables.has.barred_visits and fit_of(state, route, visit).is_barred:
        return math.inf
    price = state.steering.price[OVERLOAD] * _added_overload(state, visit, route)
    if totals.size == 0:
        price += opening_price(state, route)
    if state.tracks.balance:
        price += price_of(state, STW, totals.service, totals.service + state.tables.visits[visit].duration)
    return price + assignment_price(state, visit, route) if state.tracks.assignment else price


@inlined
def work_price(state: State, route: int, detour: int, duration: int) -> float:
    """For a route without waits, whose times are its distances."""
    totals = state.candidate.routes[route]
    workload = totals.travel + totals.service
    price = distance_price(state, route) * detour + workload_price(state, route, workload, workload + detour + duration)
    return price + duration_price(state, route) * (detour + duration) if state.tracks.durations else price


@inlined
def ending_price(state: State, route: int, finish: int, back: int) -> float:
    """For ending the last visit at `finish` and reaching the end place at `back`."""
    totals = state.candidate.routes[route]
    overrun = max(0, back - state.tables.vehicles[route].closes)
    price = state.steering.price[OVERRUN] * (overrun - totals.warp) + price_of(state, TLV, totals.finish, finish)
    return price + state.steering.price[HOMEWARD] * (back - finish - totals.homeward)


@inlined
def _trial_lateness_price(state: State, visit: int, start: int) -> float:
    """For one visit starting at `start`, on top of the client's other changes in this trial."""
    data = state.tables.visits[visit]
    change = max(0, start - data.deadline) - state.candidate.starts[visit].lateness
    lateness = state.candidate.care[data.client].lateness + state.scratch.trial_lateness[data.client]
    state.scratch.trial_lateness[data.client] += change
    return state.steering.price[TTA] * change + price_of(state, LST, lateness, lateness + change)


@inlined
def lateness_price(state: State, visit: int, start: int, route: int, position: int, push: int, bound: float) -> float:
    """For `visit` starting at `start` and the stops from `position` on starting `push` later.

    Lateness only grows with a push, so the walk ends as soon as the price reaches `bound`.
    """
    stops, visits, trial_lateness = state.candidate.stops, state.tables.visits, state.scratch.trial_lateness
    price = _trial_lateness_price(state, visit, start)
    end, size = position, state.candidate.routes[route].size
    while end < size and (price < bound or push < 0):
        later = stops[route, end].visit
        price += _trial_lateness_price(state, later, state.candidate.starts[later].time + push)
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
    if state.tracks.lateness:
        for index in range(count):
            price += _trial_lateness_price(state, scratch.sequence[index], scratch.trial_start[scratch.sequence[index]])
    for index in range(count):
        client = visits[scratch.sequence[index]].client
        if scratch.trial_start[scratch.sequence[index]] == NONE:
            continue  # priced with an earlier visit of the client
        care = state.candidate.care[client]
        deviation, waiting = client_timing(state, client)
        price += price_of(state, VTW, care.deviation, deviation) + price_of(state, PWT, care.waiting, waiting)
        scratch.trial_lateness[client] = 0
        visit = state.tables.clients[client].first_visit
        while visit != NONE:
            scratch.trial_start[visit] = NONE
            visit = visits[visit].sibling
    return price
