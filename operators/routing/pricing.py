"""What a change would add to the score, computed without changing the solution."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.accounting import excess_change
from equiroute.operators.routing.feature_hooks import (
    end_trial,
    finish_cost,
    least_visit_value,
    opening_cost,
    route_cost,
    start_cost,
    timing_cost,
    visit_value,
    workload_cost,
)
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import (
    COST,
    DISTANCE,
    DURATION,
    HOMEWARD,
    OVERLOAD,
    OVERRUN,
    TTA,
    TTT,
    VEHICLES,
)


@inlined
def price_of(state: State, term: int, old: int, new: int) -> float:
    return state.steering.price[term] * excess_change(state.steering, term, old, new)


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
    return (
        state.steering.price[COST] * state.tables.vehicles[route].fixed_cost
        + fleet_price(state)
        + opening_cost(state, route)
    )


@inlined
def is_barred(state: State, visit: int, route: int) -> bool:
    return state.tables.barred[state.tables.vehicles[route].kind, visit]


@inlined
def _visit_price(state: State, visit: int, route: int) -> float:
    """Of the measures that are declared `by_visit`, at the visit's best start."""
    price = 0.0
    for index in range(len(state.tracks.visit_terms)):
        term = state.tracks.visit_terms[index]
        price += state.steering.price[term] * visit_value(state, term, visit, route, NONE)
    return price


@inlined
def forgone_price(state: State, visit: int) -> float:
    """What those measures add to the score while the visit is out, since they count from its least value."""
    price = 0.0
    for index in range(len(state.tracks.visit_terms)):
        term = state.tracks.visit_terms[index]
        price -= state.steering.price[term] * least_visit_value(state, term, visit)
    return price


@inlined
def excess_price(state: State, terms: NDArray[np.int64], rates: NDArray[np.float64]) -> float:
    """Of all the excess in these terms: the most that a move can gain in them."""
    price = 0.0
    for index in range(len(terms)):
        price += rates[terms[index]] * state.candidate.totals.excess[terms[index]]
    return price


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
    if state.tables.has.barred_visits and is_barred(state, visit, route):
        return math.inf
    price = state.steering.price[OVERLOAD] * _added_overload(state, visit, route)
    if totals.size == 0:
        price += opening_price(state, route)
    if state.tracks.workloads:
        price += workload_cost(state, route, 0, state.tables.visits[visit].duration)
    if state.tracks.assignment:
        price += route_cost(state, visit, route) + _visit_price(state, visit, route)
    return price


@inlined
def work_price(state: State, route: int, detour: int, duration: int) -> float:
    """For a route without waits, whose times are its distances."""
    price = distance_price(state, route) * detour + workload_cost(state, route, detour + duration, 0)
    return price + duration_price(state, route) * (detour + duration) if state.tracks.durations else price


@inlined
def ending_price(state: State, route: int, finish: int, back: int) -> float:
    """For ending the last visit at `finish` and reaching the end place at `back`."""
    totals = state.candidate.routes[route]
    overrun = max(0, back - state.tables.vehicles[route].closes)
    price = state.steering.price[OVERRUN] * (overrun - totals.warp) + finish_cost(state, route, finish)
    return price + state.steering.price[HOMEWARD] * (back - finish - totals.homeward)


@inlined
def _try_start(state: State, visit: int, route: int, start: int, lateness_rate: float) -> float:
    """The price of one start, on top of the others in the same trial."""
    added = max(0, start - state.tables.visits[visit].deadline) - state.candidate.starts[visit].lateness
    added = added if state.tracks.lateness else 0
    return lateness_rate * added + start_cost(state, visit, route, start, added)


@inlined
def lateness_price(state: State, visit: int, start: int, route: int, position: int, push: int, bound: float) -> float:
    """For `visit` starting at `start` and the stops from `position` on starting `push` later.

    Lateness only grows with a push, so the walk ends as soon as the price reaches `bound`.
    """
    stops, rate = state.candidate.stops, state.steering.price[TTA]
    price = _try_start(state, visit, route, start, rate)
    end, size = position, state.candidate.routes[route].size
    while end < size and (price < bound or push < 0):
        later = stops[route, end].visit
        price += _try_start(state, later, route, state.candidate.starts[later].time + push, rate)
        end += 1
    end_trial(state, visit)
    for walked in range(position, end):
        end_trial(state, stops[route, walked].visit)
    return price


@inlined
def set_trial_start(state: State, index: int, visit: int, route: int, start: int) -> None:
    row = state.scratch.trial[index]
    row.visit, row.route, row.start = visit, route, start


@kernel
def trial_price(state: State, count: int, lateness_rate: float) -> float:
    """Of the first `count` trial starts, where a tick of lateness costs `lateness_rate`."""
    trial, price = state.scratch.trial, 0.0
    for index in range(count):
        price += _try_start(state, trial[index].visit, trial[index].route, trial[index].start, lateness_rate)
    for index in range(count):
        if state.tracks.timing:
            price += timing_cost(state, trial[index].visit)
        end_trial(state, trial[index].visit)
    return price
