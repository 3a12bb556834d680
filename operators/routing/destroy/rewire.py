"""Moves of whole pieces of routes, which removal and reinsertion one visit at a time rarely reach."""

import numpy as np

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.removals import random_visit, remove_related
from equiroute.operators.routing.edits import exchange, insert, reverse, swap_tails
from equiroute.operators.routing.fleet import idle_route
from equiroute.operators.routing.repair.estimates import exchange_estimate
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE

NEAR = 20
PAIR_DRAWS = 10
DEAREST_CROSSING = 4  # typical legs


@inlined
def _cut_beside(state: State, visit: int, after: bool) -> int:
    """A position next to the visit that does not part the stops made at its place."""
    slot, stops = state.candidate.slots[visit], state.candidate.stops
    place, size = stops[slot.route, slot.position].place, state.candidate.routes[slot.route].size
    cut = slot.position
    while after and cut < size and stops[slot.route, cut].place == place:
        cut += 1
    while not after and cut > 0 and stops[slot.route, cut - 1].place == place:
        cut -= 1
    return cut


@inlined
def _time_of(state: State, visit: int) -> int:
    """Its start, or where no level needs that, its position."""
    return state.candidate.starts[visit].time if state.tracks.starts else state.candidate.slots[visit].position


@kernel
def exchange_tails(state: State, visit: int, size: int) -> None:
    """2-opt* (Potvin and Rousseau 1995) between two near visits, then removal around the cut to even the loads."""
    slots, neighbours, rng = state.candidate.slots, state.tables.neighbours, state.rng
    closest, pair = np.inf, (NONE, NONE)
    for _ in range(PAIR_DRAWS if slots[visit].route != NONE else 0):
        near = int(neighbours[visit, below(rng, min(NEAR, neighbours.shape[1]))])
        apart = abs(_time_of(state, near) - _time_of(state, visit))
        if slots[near].route != NONE and slots[near].route != slots[visit].route and apart < closest:
            closest, pair = apart, ((visit, near) if _time_of(state, visit) < _time_of(state, near) else (near, visit))
    early, late = pair
    if early != NONE:
        cut, other_cut = _cut_beside(state, early, True), _cut_beside(state, late, False)
        swap_tails(state, slots[early].route, cut, slots[late].route, other_cut)
    remove_related(state, visit, 1 + below(rng, size))


@kernel
def exchange_vehicles(state: State, visit: int, size: int) -> None:
    """Two vehicles trade their whole routes; one of them may be idle."""
    route, other = np.int64(state.candidate.slots[visit].route), below(state.rng, len(state.candidate.routes))
    if route not in (NONE, other) and not state.scratch.is_foreign[other]:
        swap_tails(state, route, 0, other, 0)
    remove_related(state, visit, below(state.rng, size))


@kernel
def reverse_piece(state: State, visit: int, size: int) -> None:
    """2-opt on a route's whole length, an end or a middle piece, then removal around the cut."""
    rng, route = state.rng, np.int64(state.candidate.slots[visit].route)
    if route != NONE:
        length, draw = state.candidate.routes[route].size, uniform(rng)
        cut = 0 if draw < 0.25 else _cut_beside(state, visit, uniform(rng) < 0.5)
        other_cut = length if draw < 0.45 else 0
        if draw > 0.65:
            other_cut = _cut_beside(state, state.candidate.stops[route, below(rng, length)].visit, uniform(rng) < 0.5)
        reverse(state, route, min(cut, other_cut), max(cut, other_cut))
    remove_related(state, visit, below(rng, size))


@kernel
def cross_at_gaps(state: State) -> None:
    """After string removal, two routes trade their tails at the gaps, if that adds little and breaks little."""
    gaps, routes, work = state.scratch.gaps, state.candidate.routes, state.scratch.work
    least, chosen = DEAREST_CROSSING * uniform(state.rng), (NONE, NONE)
    for index in range(work.num_gaps):
        for later in range(index + 1, work.num_gaps):
            route, cut = gaps[index].route, gaps[index].position
            other, other_cut = gaps[later].route, gaps[later].position
            tail, other_tail = routes[route].size - cut, routes[other].size - other_cut
            if tail + other_tail > 0 and cut + other_cut > 0:
                price = exchange_estimate(state, route, cut, tail, other, other_cut, other_tail, least)
                if price < least:
                    least, chosen = price, (index, later)
    if chosen[0] != NONE:
        one, another = gaps[chosen[0]], gaps[chosen[1]]
        swap_tails(state, one.route, one.position, another.route, another.position)


@kernel
def turn_at_gap(state: State) -> None:
    """After string removal, a route is turned round, so that a crossing can join two heads and two tails."""
    if state.scratch.work.num_gaps > 1:
        gap = state.scratch.gaps[below(state.rng, state.scratch.work.num_gaps)]
        size = state.candidate.routes[gap.route].size
        reverse(state, gap.route, 0, size)
        gap.position = size - gap.position


@kernel
def split_at_gap(state: State) -> None:
    """After string removal, an idle vehicle takes a route's head or tail, or one of the removed visits.

    Insertion alone opens a route only if that is cheapest for a single visit.
    """
    work, rng = state.scratch.work, state.rng
    if work.num_gaps == 0:
        return
    gap = state.scratch.gaps[below(rng, work.num_gaps)]
    kind = state.tables.vehicles[gap.route].kind if uniform(rng) < 0.5 else below(rng, len(state.tables.kinds))
    idle, draw = idle_route(state, kind), uniform(rng)
    if idle == NONE or idle == gap.route:
        return
    if draw < 0.5:
        work.num_pooled -= 1
        insert(state, state.scratch.pool[work.num_pooled].visit, idle, 0)
    elif uniform(rng) < 0.5:
        exchange(state, gap.route, 0, gap.position, idle, 0, 0)
    else:
        swap_tails(state, gap.route, gap.position, idle, 0)


@kernel
def change_vehicle(state: State) -> None:
    """After string removal, one of the routes goes to a vehicle of another kind, idle or not."""
    tables, rng, touched = state.tables, state.rng, state.scratch.touched
    if touched.fill.size == 0:
        return
    route, draw = touched.members[below(rng, touched.fill.size)], uniform(rng)
    other = idle_route(state, below(rng, len(tables.kinds))) if draw < 0.5 else NONE
    if draw > 0.75:
        other = touched.members[below(rng, touched.fill.size)]
    elif other == NONE:
        other = state.candidate.slots[random_visit(state)].route
    if other != NONE and tables.vehicles[other].kind != tables.vehicles[route].kind:
        swap_tails(state, route, 0, other, 0)
