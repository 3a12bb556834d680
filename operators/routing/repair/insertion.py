"""The cheapest place for a visit."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below
from equiroute.operators.routing.fleet import idle_route
from equiroute.operators.routing.legs import distance, distance_in
from equiroute.operators.routing.pricing import distance_price, opening_price
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import OVERLOAD
from equiroute.operators.routing.timing.segments.detours import cheapest_detour, shortest_detour
from equiroute.operators.routing.timing.segments.pushes import cheapest_in_route, cheapest_in_timed_route

NUM_NEAR = 24  # neighbours whose routes are looked at
NUM_FAR = 4  # random routes beside those: to even out work, a visit may have to go far


@inlined
def _enlist(state: State, route: int, count: int, is_wanted: bool) -> int:
    """Add the route to the `count` candidates unless it has been seen, without a branch. Returns their new number."""
    scratch = state.scratch
    is_new = scratch.seen_at[route] != scratch.work.insertions
    scratch.candidates[count] = route
    scratch.seen_at[route] = scratch.work.insertions
    return count + (is_new & is_wanted)


@inlined
def _enlist_used(state: State, route: int, count: int, least_room: int) -> int:
    totals = state.candidate.routes[route]
    return _enlist(state, route, count, (totals.size > 0) & (totals.room >= least_room))


@inlined
def _least_room(state: State, visit: int, bound: float) -> int:
    """With less, the overload alone costs more than the bound. That rules out most routes of a well-filled fleet."""
    demand, price = state.tables.visits[visit].demand, state.steering.price[OVERLOAD]
    if not state.scratch.work.screens_by_load or price * demand <= bound:
        return -NEVER
    return demand - int(max(0.0, bound) / price)


@inlined
def enlist_touched(state: State) -> int:
    touched, count = state.scratch.touched, 0
    for index in range(touched.fill.size):
        count = _enlist_used(state, touched.members[index], count, -NEVER)
    return count


@inlined
def enlist_near(state: State, visit: int, bound: float) -> int:
    """The routes in use that hold the visit's partners, or that are near it, or all."""
    slots, neighbours = state.candidate.slots, state.tables.neighbours
    count, least_room = 0, _least_room(state, visit, bound)
    if state.scratch.work.follows_network and state.scratch.notes[visit].num_partners > 0:
        for rank in range(state.scratch.notes[visit].num_partners):
            count = _enlist_used(state, max(0, slots[state.scratch.partners[visit, rank]].route), count, least_room)
        return count
    if state.scratch.work.scans_all:
        for route in range(len(state.candidate.routes)):
            count = _enlist_used(state, route, count, least_room)
        return count
    for rank in range(1, min(NUM_NEAR, neighbours.shape[1])):
        count = _enlist_used(state, max(0, slots[neighbours[visit, rank]].route), count, least_room)
    for _ in range(NUM_FAR if state.tracks.starts else 0):
        count = _enlist_used(state, max(0, slots[below(state.rng, len(slots))].route), count, least_room)
    return count


@inlined
def _enlist_idle(state: State, visit: int, bound: float) -> int:
    """An idle vehicle of each kind, unless the trip alone costs more than the bound."""
    tables, place, count = state.tables, state.tables.visits[visit].place, 0
    for kind in range(len(tables.kinds)):
        model = tables.kinds[kind].first
        if not state.tracks.starts:
            length = distance_in(tables, tables.vehicles[model].start, place)
            length += distance(tables, place, tables.vehicles[model].end)
            if opening_price(state, model) + distance_price(state, model) * length >= bound:
                continue
        state.scratch.candidates[count] = idle_route(state, kind)
        count += state.scratch.candidates[count] != NONE
    return count


@inlined
def cheapest_position(state: State, visit: int, route: int, bound: float, blink_rate: float) -> tuple[float, int]:
    if state.tracks.only_distance:
        return shortest_detour(state, visit, route, bound, blink_rate)
    if not state.tracks.pushes:
        return cheapest_detour(state, visit, route, bound, blink_rate)
    if state.tracks.timing:
        return cheapest_in_timed_route(state, visit, route, bound, blink_rate)
    return cheapest_in_route(state, visit, route, bound, blink_rate)


@kernel
def cheapest_insertion(
    state: State, visit: int, bound: float, blink_rate: float, shunned: int
) -> tuple[float, int, int]:
    """The lowest price under `bound` outside the route `shunned`, with its route and position; or infinity and NONE."""
    best_route, best_position = NONE, NONE
    state.scratch.work.insertions += 1
    for stage in range(3):  # the routes that just lost stops come first, and set a good bound
        if stage == 0:
            count = enlist_touched(state)
        else:
            count = enlist_near(state, visit, bound) if stage == 1 else _enlist_idle(state, visit, bound)
        for index in range(count):
            route = state.scratch.candidates[index]
            if route != shunned and state.candidate.routes[route].size < state.tables.max_stops:
                bound, position = cheapest_position(state, visit, route, bound, blink_rate)
                if position != NONE:
                    best_route, best_position = route, position
    return math.inf if best_route == NONE else bound, best_route, best_position
