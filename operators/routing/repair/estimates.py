"""Quick estimates of what moving pieces of routes would add to the score. They screen moves; the score decides."""

import math

from equiroute.operators.jit import inlined
from equiroute.operators.routing.feature_hooks import finish_cost, workload_cost
from equiroute.operators.routing.legs import distance, travel_time
from equiroute.operators.routing.pricing import distance_price, travel_price
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import (
    BARRED,
    COST,
    OVERDISTANCE,
    OVERLOAD,
    OVERRUN,
    VEHICLES,
)
from equiroute.operators.routing.timing.segments.schedule import place_before, start_after


@inlined
def length_price(state: State, route: int) -> float:
    """Of a tick of distance, where time follows distance more or less."""
    tables, totals = state.tables, state.candidate.routes[route]
    pace = totals.travel / max(1, totals.distance) if tables.has.separate_times else 0.0
    return distance_price(state, route) + travel_price(state, route) * pace


@inlined
def strain(state: State, route: int) -> float:
    """The price of all that the route has in excess, which a move could take away."""
    price, totals = state.steering.price, state.candidate.routes[route]
    excess = price[OVERRUN] * totals.overrun + price[OVERLOAD] * totals.overload
    excess += price[OVERDISTANCE] * totals.overdistance + price[BARRED] * totals.barred
    if state.tracks.workloads:
        excess -= workload_cost(state, route, -totals.travel - totals.service, -totals.service)
        excess -= finish_cost(state, route, 0)
    return excess


@inlined
def splice_length(
    state: State, route: int, first: int, count: int, other: int, other_first: int, other_count: int
) -> int:
    """How the links change if the route's piece gives way to the other's. Legs inside the pieces do not count."""
    tables, stops = state.tables, state.candidate.stops
    before, after = place_before(state, route, first), stops[route, first + count]
    cut = after.length + (stops[route, first].length if count > 0 else 0)
    if other_count == 0:
        return (distance(tables, before, after.place) if count < state.candidate.routes[route].size else 0) - cut
    linked = distance(tables, before, stops[other, other_first].place)
    return linked + distance(tables, stops[other, other_first + other_count - 1].place, after.place) - cut


@inlined
def _sums(state: State, route: int, first: int, count: int) -> tuple[int, int]:
    """The load of a piece, and the distance inside it."""
    load, length = 0, 0
    for position in range(first, first + count):
        load += state.tables.visits[state.candidate.stops[route, position].visit].demand
        length += state.candidate.stops[route, position].length if position > first else 0
    return load, length


@inlined
def overload_price(state: State, route: int, added: int) -> float:
    return state.steering.price[OVERLOAD] * max(0, added - state.candidate.routes[route].room)


@inlined
def _warp_price(
    state: State, route: int, first: int, count: int, other: int, other_first: int, other_count: int
) -> float:
    """Of the route's lateness with the other's piece for its own. A tail is taken to end as it did."""
    tables, stops, times, routes = state.tables, state.candidate.stops, state.candidate.times, state.candidate.routes
    place = place_before(state, route, first)
    clock, warp = times[route, first].sets_off, times[route, first].warp_before
    rest, resumes = route, first + count
    if resumes == routes[route].size and other_first + other_count == routes[other].size and other_count > 0:
        rest, resumes, other_count = other, other_first, 0
    for position in range(other_first, other_first + other_count):
        stop = stops[other, position]
        arrival = clock + travel_time(tables, place, stop.place)
        start = start_after(state, stop.visit, arrival)
        place, clock, warp = stop.place, start + tables.visits[stop.visit].duration, warp + max(0, arrival - start)
    arrival = clock + travel_time(tables, place, stops[rest, resumes].place)
    warp += times[rest, resumes].warp_after + max(0, arrival - times[rest, resumes].latest)
    return state.steering.price[OVERRUN] * warp


@inlined
def _closing_gain(state: State, route: int, count: int, other_count: int) -> float:
    if other_count > 0 or count < state.candidate.routes[route].size:
        return 0.0
    return state.steering.price[VEHICLES] + state.steering.price[COST] * state.tables.vehicles[route].fixed_cost


@inlined
def exchange_estimate(
    state: State, route: int, first: int, count: int, other: int, other_first: int, other_count: int, bound: float
) -> float:
    """For `edits.exchange`, if the routes' strain went away; infinity as soon as it is known to reach `bound`."""
    rate, other_rate = length_price(state, route), length_price(state, other)
    price = rate * splice_length(state, route, first, count, other, other_first, other_count)
    price += other_rate * splice_length(state, other, other_first, other_count, route, first, count)
    price -= _closing_gain(state, route, count, other_count) + _closing_gain(state, other, other_count, count)
    if price >= bound and rate == other_rate:
        return math.inf
    if state.tables.has.windows:
        price += _warp_price(state, route, first, count, other, other_first, other_count)
        price += _warp_price(state, other, other_first, other_count, route, first, count)
        if price >= bound and rate == other_rate:
            return math.inf
    load, length = _sums(state, route, first, count)
    other_load, other_length = _sums(state, other, other_first, other_count)
    price += overload_price(state, route, other_load - load) + overload_price(state, other, load - other_load)
    return price + (rate - other_rate) * (other_length - length)
