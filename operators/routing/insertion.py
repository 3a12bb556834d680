"""The cheapest place for a visit."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.pricing import assignment_price, ending_price, lateness_price, trial_price, work_price
from equiroute.operators.routing.schedule import leaving
from equiroute.operators.routing.state import (
    PWT,
    VTW,
    State,
)
from equiroute.operators.routing.tables import NEVER, NONE


@inlined
def _timed_price(state: State, visit: int, route: int, position: int, bound: float) -> float:
    """The price of all start times where waits can absorb a push, and a later start can be a gain."""
    tables, scratch, stops = state.tables, state.scratch, state.plan.stops
    size = state.plan.routes[route].size
    place, clock = leaving(state, route, position)
    count = size - position + 1
    for index in range(count):
        moved = visit if index == 0 else stops[route, position + index - 1].visit
        data = tables.visits[moved]
        start = max(clock + tables.travel[place, data.place], state.plan.slots[moved].hold)
        scratch.sequence[index], scratch.trial_start[moved] = moved, start
        place, clock = data.place, start + data.duration
    price = ending_price(state, route, clock, clock + tables.travel[place, tables.vehicles[route].end])
    if price < bound:
        return price + trial_price(state, count)
    for index in range(count):
        scratch.trial_start[scratch.sequence[index]] = NONE
    return math.inf


@inlined
def cheapest_in_timed_route(state: State, visit: int, route: int, bound: float, blink_rate: float) -> tuple[float, int]:
    """As `cheapest_in_route`, when `vtw` or `pwt` is among the levels."""
    tables, stops, excess = state.tables, state.plan.stops, state.plan.totals.excess
    place, duration = tables.visits[visit].place, tables.visits[visit].duration
    most_gain = state.steering.price[VTW] * excess[VTW] + state.steering.price[PWT] * excess[PWT]
    fixed = assignment_price(state, visit, route)
    best_position = NONE
    for position in range(state.plan.routes[route].size, -1, -1):
        after, before = stops[route, position], leaving(state, route, position)[0]
        detour = tables.travel[before, place] + tables.travel[place, after.place] - after.leg
        price = fixed + work_price(state, route, detour, duration)
        gain = most_gain if detour + duration >= 0 else math.inf
        if price - gain < bound and uniform(state.rng) >= blink_rate:
            price += _timed_price(state, visit, route, position, bound - price + gain)
            if price < bound:
                bound, best_position = price, position
    return bound, best_position


@inlined
def cheapest_in_route(state: State, visit: int, route: int, bound: float, blink_rate: float) -> tuple[float, int]:
    """The lowest price under `bound` and its position, or NONE. Now and then a position is passed over.

    Nobody waits here, so every stop after the insertion moves by the same push. Late positions come first: their
    lateness is the quickest to price, and the bound that they set shortens the longer walks.
    """
    tables, stops, totals = state.tables, state.plan.stops, state.plan.routes[route]
    place, duration = tables.visits[visit].place, tables.visits[visit].duration
    fixed, back = assignment_price(state, visit, route), stops[route, totals.size].start
    least_push = duration - tables.shortcut
    least_price = fixed + work_price(state, route, -tables.shortcut, duration)
    least_price += ending_price(state, route, totals.finish + least_push, back + least_push)
    if totals.size > 0 and least_push >= 0 and least_price >= bound:
        return bound, NONE  # most routes of a tight day are too full, wherever the visit would go
    best_position, too_far = NONE, NEVER
    for position in range(totals.size, -1, -1):
        after = stops[route, position]
        before = stops[route, position - 1].place if position > 0 else tables.vehicles[route].start
        leg_in = tables.travel[before, place]
        detour = leg_in + tables.travel[place, after.place] - after.leg
        if detour >= too_far:
            continue
        push, start = detour + duration, after.start - after.leg + leg_in
        is_last = position == totals.size
        price = fixed + work_price(state, route, detour, duration)
        price += ending_price(state, route, start + duration if is_last else totals.finish + push, back + push)
        if price >= bound and push >= 0:
            if not is_last:
                too_far = detour  # before the last stop, this part of the price only grows with the detour
            continue
        if state.steering.tracks_lateness:
            price += lateness_price(state, visit, start, route, position, push, bound - price)
        if price < bound and uniform(state.rng) >= blink_rate:
            bound, best_position = price, position
    return bound, best_position


@kernel
def cheapest_insertion(state: State, visit: int, blink_rate: float) -> tuple[float, int, int]:
    """The price, route and position; the route is NONE if every position was passed over."""
    best_price, best_route, best_position = math.inf, NONE, NONE
    for index in range(len(state.scratch.touched)):
        route = state.scratch.touched[index]  # those that just lost stops come first, and set a good bound
        if state.steering.tracks_timing:
            price, position = cheapest_in_timed_route(state, visit, route, best_price, blink_rate)
        else:
            price, position = cheapest_in_route(state, visit, route, best_price, blink_rate)
        if position != NONE:
            best_price, best_route, best_position = price, route, position
    return best_price, best_route, best_position


@inlined
def detour_if_it_fits(state: State, visit: int, route: int, position: int) -> int:
    """The added travel, or NEVER if the route would outlast its shift even without any waiting."""
    tables, totals, vehicle = state.tables, state.plan.routes[route], state.tables.vehicles[route]
    after, data = state.plan.stops[route, position], tables.visits[visit]
    before = state.plan.stops[route, position - 1].place if position > 0 else vehicle.start
    detour = tables.travel[before, data.place] + tables.travel[data.place, after.place] - after.leg
    fits = totals.travel + totals.service + detour + data.duration <= vehicle.closes - vehicle.opens
    return detour if fits else NEVER
