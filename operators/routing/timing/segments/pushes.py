"""The cheapest position in one route that has no windows or limits but its shift, priced for every measure."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.legs import distance, distance_in
from equiroute.operators.routing.pricing import (
    ending_price,
    excess_price,
    lateness_price,
    route_price,
    set_trial_start,
    trial_price,
    work_price,
)
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import TTA
from equiroute.operators.routing.timing.segments.schedule import place_before


@inlined
def _timed_price(state: State, visit: int, route: int, position: int, bound: float) -> float:
    """The price of all start times where waits can absorb a push, and a later start can be a gain."""
    tables, stops = state.tables, state.candidate.stops
    size = state.candidate.routes[route].size
    place, clock = place_before(state, route, position), state.candidate.times[route, position].sets_off
    count = size - position + 1
    for index in range(count):
        moved = visit if index == 0 else stops[route, position + index - 1].visit
        data = tables.visits[moved]
        start = max(clock + distance(tables, place, data.place), state.candidate.starts[moved].hold)
        set_trial_start(state, index, moved, route, start)
        place, clock = data.place, start + data.duration
    price = ending_price(state, route, clock, clock + distance(tables, place, tables.vehicles[route].end))
    return price + trial_price(state, count, state.steering.price[TTA]) if price < bound else math.inf


@kernel
def cheapest_in_timed_route(state: State, visit: int, route: int, bound: float, blink_rate: float) -> tuple[float, int]:
    """As `cheapest_in_route`, when a measure can gain from waiting."""
    tables, stops = state.tables, state.candidate.stops
    place, duration = tables.visits[visit].place, tables.visits[visit].duration
    most_gain = excess_price(state, state.tracks.wait_terms, state.steering.price)
    fixed = route_price(state, visit, route)
    best_position = NONE
    for position in range(state.candidate.routes[route].size, -1, -1):
        after, before = stops[route, position], place_before(state, route, position)
        detour = distance_in(tables, before, place) + distance(tables, place, after.place) - after.length
        price = fixed + work_price(state, route, detour, duration)
        gain = most_gain if detour + duration >= 0 else math.inf
        if price - gain < bound and uniform(state.rng) >= blink_rate:
            price += _timed_price(state, visit, route, position, bound - price + gain)
            if price < bound:
                bound, best_position = price, position
    return bound, best_position


@kernel
def cheapest_in_route(state: State, visit: int, route: int, bound: float, blink_rate: float) -> tuple[float, int]:
    """The lowest price under `bound` and its position, or NONE. Now and then a position is passed over.

    Nobody waits here, so every stop after the insertion moves by the same push. Late positions come first: their
    lateness is the quickest to price, and the bound that they set shortens the longer walks.
    """
    tables, stops = state.tables, state.candidate.stops
    times, totals = state.candidate.times, state.candidate.routes[route]
    place, duration = tables.visits[visit].place, tables.visits[visit].duration
    fixed = route_price(state, visit, route)
    back = times[route, totals.size].sets_off + stops[route, totals.size].length
    least_push = duration - tables.shortcut
    least_price = fixed + work_price(state, route, -tables.shortcut, duration)
    least_price += ending_price(state, route, totals.finish + least_push, back + least_push)
    if totals.size > 0 and least_push >= 0 and least_price >= bound:
        return bound, NONE  # most routes of a tight day are too full, wherever the visit would go
    best_position, too_far = NONE, NEVER
    for position in range(totals.size, -1, -1):
        after = stops[route, position]
        leg_in = distance_in(tables, place_before(state, route, position), place)
        detour = leg_in + distance(tables, place, after.place) - after.length
        if detour >= too_far:
            continue
        push, start = detour + duration, times[route, position].sets_off + leg_in
        is_last = position == totals.size
        price = fixed + work_price(state, route, detour, duration)
        price += ending_price(state, route, start + duration if is_last else totals.finish + push, back + push)
        if price >= bound and push >= 0:
            if not is_last:
                too_far = detour  # before the last stop, this part of the price only grows with the detour
            continue
        if state.tracks.lateness:
            price += lateness_price(state, visit, start, route, position, push, bound - price)
        if price < bound and uniform(state.rng) >= blink_rate:
            bound, best_position = price, position
    return bound, best_position
