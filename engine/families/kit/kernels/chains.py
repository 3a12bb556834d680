"""Inserting several pending nodes in a row, for matrices on which some are reached only through each other."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import Tours, insert, remove, stop_at
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import Rng, below, log_uniform, uniform
from equiroute.operators.routing.repair.chains import IDLE_RATE, draw_noise, with_noise
from equiroute.operators.subset import add, shrink


@kernel
def insert_chain(tours: Tours, legs: NDArray[np.int64], depot: int, most_length: int, rng: Rng) -> None:
    """Replace one leg by a randomised nearest-neighbour walk. Marked nodes must have been removed."""
    route, position = _draw_leg(tours, legs, depot, rng)
    here, end = stop_at(tours, route, position - 1, depot), stop_at(tours, route, position, depot)
    wanted, noise = log_uniform(rng, 2 * tours.pending.fill.size), draw_noise(rng)
    walked = kept = length = 0  # the walk is cut back to the last node from which its end is in reach
    while (walked < wanted or kept == 0) and tours.routes[route].size < tours.stops.shape[1]:
        node = _nearest_pending(tours, legs, here, noise, rng)
        if node == NONE or length + legs[here, node] > most_length:
            break
        insert(tours, route, position + walked, node)
        here, length, walked = node, length + int(legs[here, node]), walked + 1
        if length + legs[here, end] <= most_length:
            kept = walked
    for _ in range(walked - kept):
        remove(tours, tours.stops[route, position + kept])
    _drop_routed_from_pending(tours)


@inlined
def _draw_leg(tours: Tours, legs: NDArray[np.int64], depot: int, rng: Rng) -> tuple[int, int]:
    """Its route, which has just lost stops or is any, and the position at its end. Longer legs are likelier."""
    changed, route, chosen, longest = tours.changed, below(rng, len(tours.routes)), 0, -1.0
    if changed.fill.size > 0 and uniform(rng) >= IDLE_RATE:
        route = changed.members[below(rng, changed.fill.size)]
    for position in range(tours.routes[route].size + 1):
        leg = legs[stop_at(tours, route, position - 1, depot), stop_at(tours, route, position, depot)]
        length = (leg + 1) * uniform(rng)
        if length > longest:
            chosen, longest = position, length
    return route, chosen


@inlined
def _nearest_pending(tours: Tours, legs: NDArray[np.int64], origin: int, noise: float, rng: Rng) -> int:
    nearest, least = NONE, math.inf
    for index in range(tours.pending.fill.size):
        node = tours.pending.members[index]
        distance = with_noise(rng, legs[origin, node], noise)
        if tours.nodes[node].route == NONE and distance < least:
            nearest, least = node, distance
    return nearest


@inlined
def _drop_routed_from_pending(tours: Tours) -> None:
    count = tours.pending.fill.size
    shrink(tours.pending, 0)
    for index in range(count):
        if tours.nodes[tours.pending.members[index]].route == NONE:
            add(tours.pending, tours.pending.members[index])
