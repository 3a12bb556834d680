"""Granular local search (Toth and Vigo 2003): moves that bring a visit next to one of its neighbours.

A move whose estimate promises a gain is made, and taken back unless the score falls. So it serves every measure.
"""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.edits import exchange, link, reverse, swap_pieces, touch, unlink
from equiroute.operators.routing.legs import distance, distance_in
from equiroute.operators.routing.repair.estimates import (
    exchange_estimate,
    length_price,
    overload_price,
    splice_length,
    strain,
)
from equiroute.operators.routing.score import smooth_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.timing.segments.schedule import place_before
from equiroute.operators.subset import add, pop

NUM_NEIGHBOURS = 12
LONGEST_PIECE = 3  # of or-opt (Or 1976)
LEAST_GAIN = 1e-7
CLIENT_LENIENCY = 0.1  # estimates know nothing of clients' measures, so a move that adds this much is still tried


@inlined
def _gains(state: State, before: float) -> bool:
    return smooth_score(state) < before - LEAST_GAIN * max(1, 1e-5 * abs(before))


@kernel
def try_exchange(
    state: State, route: int, first: int, count: int, other: int, other_first: int, other_count: int, bound: float
) -> bool:
    """Relocate, or-opt, swap or 2-opt* between two routes, by the lengths of the pieces."""
    routes = state.candidate.routes
    if first + count > routes[route].size or other_first + other_count > routes[other].size or count + other_count == 0:
        return False
    if exchange_estimate(state, route, first, count, other, other_first, other_count, bound) >= bound:
        return False
    before = smooth_score(state)
    if not exchange(state, route, first, count, other, other_first, other_count):
        return False
    if _gains(state, before):
        return True
    exchange(state, route, first, other_count, other, other_first, count)
    return False


@kernel
def try_reversal(state: State, route: int, first: int, end: int, bound: float) -> bool:
    """2-opt (Croes 1958)."""
    tables, stops = state.tables, state.candidate.stops
    if end - first < 2:
        return False
    head, after = stops[route, first], stops[route, end]
    length = distance(tables, place_before(state, route, first), stops[route, end - 1].place) - head.length
    length += distance(tables, head.place, after.place) - after.length
    if length_price(state, route) * length >= bound:
        return False
    before = smooth_score(state)
    reverse(state, route, first, end)
    if _gains(state, before):
        return True
    reverse(state, route, first, end)
    return False


@kernel
def try_within(state: State, route: int, one: int, count: int, other: int, other_count: int, bound: float) -> bool:
    """Relocate, or-opt or swap inside a route: two pieces that are apart change places, and one may be empty."""
    if one > other:
        one, count, other, other_count = other, other_count, one, count
    if one + count >= other or other + other_count > state.candidate.routes[route].size:
        return False
    length = splice_length(state, route, one, count, route, other, other_count)
    length += splice_length(state, route, other, other_count, route, one, count)
    if length_price(state, route) * length >= bound:
        return False
    before = smooth_score(state)
    swap_pieces(state, route, one, count, other + other_count, other_count)
    if _gains(state, before):
        return True
    swap_pieces(state, route, one, other_count, other + other_count, count)
    return False


@kernel
def _best_instead(state: State, visit: int, route: int, replaced: int) -> tuple[int, int]:
    """The least change of distance if `visit` joins the route and the stop at `replaced` leaves, and its position."""
    tables, stops, place = state.tables, state.candidate.stops, state.tables.visits[visit].place
    before, saved = tables.vehicles[route].start, splice_length(state, route, replaced, 1, route, 0, 0)
    least, best_position = NEVER, NONE
    for position in range(state.candidate.routes[route].size):
        after = stops[route, position + (position >= replaced)]
        bridged = after.length + (stops[route, replaced].length + saved if position == replaced else 0)
        detour = distance_in(tables, before, place) + distance(tables, place, after.place) - bridged
        if detour < least:
            least, best_position = detour, position
        before = after.place
    return least + saved, best_position


@kernel
def _trade(state: State, visit: int, other_visit: int, position: int, other_position: int) -> None:
    """Each of two visits goes to a position in the other's route."""
    slots = state.candidate.slots
    route, other = slots[visit].route, slots[other_visit].route
    touch(state, route)
    touch(state, other)
    unlink(state, route, slots[visit].position, 1)
    unlink(state, other, slots[other_visit].position, 1)
    link(state, visit, other, position)
    link(state, other_visit, route, other_position)


@kernel
def try_swap_star(state: State, visit: int, near: int, bound: float) -> bool:
    """SWAP* (Vidal 2022): two visits change routes, each to its best position."""
    slots, visits = state.candidate.slots, state.tables.visits
    route, at, other, other_at = slots[visit].route, slots[visit].position, slots[near].route, slots[near].position
    added = visits[near].demand - visits[visit].demand
    price = overload_price(state, route, added) + overload_price(state, other, -added)
    rate, other_rate = length_price(state, route), length_price(state, other)
    saved = rate * splice_length(state, route, at, 1, route, 0, 0)
    if price + saved + other_rate * splice_length(state, other, other_at, 1, other, 0, 0) >= bound:
        return False
    other_length, position = _best_instead(state, visit, other, other_at)
    length, other_position = _best_instead(state, near, route, at)
    if price + rate * length + other_rate * other_length >= bound:
        return False
    before = smooth_score(state)
    _trade(state, visit, near, position, other_position)
    if _gains(state, before):
        return True
    _trade(state, visit, near, at, other_at)
    return False


@inlined
def _improve_between(state: State, visit: int, near: int, bound: float) -> bool:
    slots, routes = state.candidate.slots, state.candidate.routes
    route, at, other, other_at = slots[visit].route, slots[visit].position, slots[near].route, slots[near].position
    for count in range(1, LONGEST_PIECE + 1):
        if try_exchange(state, route, at, count, other, other_at + 1, 0, bound):
            return True
        if at + 1 >= count and try_exchange(state, route, at + 1 - count, count, other, other_at, 0, bound):
            return True
    for count, other_count in ((1, 1), (2, 1), (2, 2)):
        if try_exchange(state, route, at, count, other, other_at, other_count, bound):
            return True
    for cut, other_cut in ((at + 1, other_at + 0), (at + 0, other_at + 1)):
        tail, other_tail = routes[route].size - cut, routes[other].size - other_cut
        if try_exchange(state, route, cut, tail, other, other_cut, other_tail, bound):
            return True
    return try_swap_star(state, visit, near, bound)


@inlined
def _improve_within(state: State, route: int, at: int, other_at: int, bound: float) -> bool:
    for count in range(1, LONGEST_PIECE + 1):
        if try_within(state, route, at, count, other_at + 1, 0, bound):
            return True
        if at + 1 >= count and try_within(state, route, at + 1 - count, count, other_at, 0, bound):
            return True
    first, last = min(at, other_at), max(at, other_at)
    if try_within(state, route, first, 1, last, 1, bound):
        return True
    return try_reversal(state, route, first + 1, last + 1, bound) or try_reversal(state, route, first, last, bound)


@inlined
def _improve(state: State, visit: int, near: int) -> bool:
    slot, other = state.candidate.slots[visit], state.candidate.slots[near]
    bound = strain(state, slot.route) + CLIENT_LENIENCY * state.tracks.clients
    if slot.route == other.route:
        return _improve_within(state, slot.route, slot.position, other.position, bound)
    return _improve_between(state, visit, near, bound + strain(state, other.route))


@kernel
def descend(state: State) -> None:
    """Improve around the pooled visits, and around each move, until nothing gains."""
    scratch, slots, neighbours = state.scratch, state.candidate.slots, state.tables.neighbours
    for index in range(scratch.work.num_pooled):
        add(scratch.unsettled, scratch.pool[index].visit)
    while scratch.unsettled.fill.size > 0:
        visit = pop(scratch.unsettled)
        for rank in range(1, min(NUM_NEIGHBOURS + 1, neighbours.shape[1]) if slots[visit].route != NONE else 0):
            near = neighbours[visit, rank]
            if slots[near].route != NONE and _improve(state, visit, near):
                add(scratch.unsettled, visit)
                add(scratch.unsettled, near)
