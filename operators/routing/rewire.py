"""Moves of whole pieces of routes, which removal and reinsertion one visit at a time rarely reach."""

import numpy as np

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy import random_visit, remove_related
from equiroute.operators.routing.schedule import reschedule, touch
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE

NEAR = 20
PAIR_DRAWS = 10


@inlined
def _cut_beside(state: State, visit: int, after: bool) -> int:
    """A position next to the visit that does not part the stops made at its place."""
    slot, stops = state.plan.slots[visit], state.plan.stops
    place, size = stops[slot.route, slot.position].place, state.plan.routes[slot.route].size
    cut = slot.position
    while after and cut < size and stops[slot.route, cut].place == place:
        cut += 1
    while not after and cut > 0 and stops[slot.route, cut - 1].place == place:
        cut -= 1
    return cut


@kernel
def swap_tails(state: State, route: int, cut: int, other: int, other_cut: int) -> None:
    stops, routes, spare = state.plan.stops, state.plan.routes, state.scratch.sequence
    tail, other_tail = routes[route].size - cut, routes[other].size - other_cut
    for offset in range(tail):
        spare[offset] = stops[route, cut + offset].visit
    for offset in range(other_tail):
        stops[route, cut + offset].visit = stops[other, other_cut + offset].visit
    for offset in range(tail):
        stops[other, other_cut + offset].visit = spare[offset]
    routes[route].size, routes[other].size = cut + other_tail, other_cut + tail
    touch(state, route)
    touch(state, other)
    reschedule(state, route, cut)
    reschedule(state, other, other_cut)


@kernel
def reverse(state: State, route: int, first: int, end: int) -> None:
    stops = state.plan.stops
    for offset in range((end - first) // 2):
        left, right = stops[route, first + offset], stops[route, end - 1 - offset]
        left.visit, right.visit = right.visit, left.visit
    touch(state, route)
    reschedule(state, route, first)


@kernel
def exchange_tails(state: State, size: int) -> None:
    """2-opt* (Potvin and Rousseau 1995) between two near visits, then removal around the cut to even the loads."""
    slots, neighbours, rng = state.plan.slots, state.tables.neighbours, state.rng
    visit, closest, pair = random_visit(state), np.inf, (NONE, NONE)
    for _ in range(PAIR_DRAWS if slots[visit].route != NONE else 0):
        near = int(neighbours[visit, below(rng, min(NEAR, neighbours.shape[1]))])
        apart = abs(slots[near].start - slots[visit].start)
        if slots[near].route != NONE and slots[near].route != slots[visit].route and apart < closest:
            closest, pair = apart, ((visit, near) if slots[visit].start < slots[near].start else (near, visit))
    early, late = pair
    if early != NONE:
        cut, other_cut = _cut_beside(state, early, True), _cut_beside(state, late, False)
        swap_tails(state, slots[early].route, cut, slots[late].route, other_cut)
    remove_related(state, visit, 1 + below(rng, size))


@kernel
def exchange_vehicles(state: State, size: int) -> None:
    """Two vehicles trade their whole routes; one of them may be idle."""
    visit = random_visit(state)
    route, other = np.int64(state.plan.slots[visit].route), below(state.rng, len(state.plan.routes))
    if route not in (NONE, other):
        swap_tails(state, route, 0, other, 0)
    remove_related(state, visit, below(state.rng, size))


@kernel
def reverse_piece(state: State, size: int) -> None:
    """2-opt on a route's whole length, an end or a middle piece, then removal around the cut."""
    rng, visit = state.rng, random_visit(state)
    route = np.int64(state.plan.slots[visit].route)
    if route != NONE:
        length, draw = state.plan.routes[route].size, uniform(rng)
        cut = 0 if draw < 0.25 else _cut_beside(state, visit, uniform(rng) < 0.5)
        other_cut = length if draw < 0.45 else 0
        if draw > 0.65:
            other_cut = _cut_beside(state, state.plan.stops[route, below(rng, length)].visit, uniform(rng) < 0.5)
        reverse(state, route, min(cut, other_cut), max(cut, other_cut))
    remove_related(state, visit, below(rng, size))
