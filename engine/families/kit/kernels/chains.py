"""Inserting several loose nodes in a row, for matrices on which some are reached only through each other."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import Tours
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import Rng, below, log_uniform, uniform
from equiroute.operators.routing.repair.chains import IDLE_RATE, draw_noise, with_noise
from equiroute.operators.subset import add, shrink


@inlined
def _draw_gap(tours: Tours, legs: NDArray[np.int64], depot: int, rng: Rng) -> tuple[int, int]:
    """In a route that has just lost stops, or in any. The longer a leg, the likelier is its gap."""
    touched, route, position, longest = tours.touched, below(rng, len(tours.routes)), 0, -1.0
    if touched.fill.size > 0 and uniform(rng) >= IDLE_RATE:
        route = touched.members[below(rng, touched.fill.size)]
    for gap in range(tours.routes[route].size + 1):
        leg = legs[rows.stop_at(tours, route, gap - 1, depot), rows.stop_at(tours, route, gap, depot)]
        length = (leg + 1) * uniform(rng)
        if length > longest:
            position, longest = gap, length
    return route, position


@inlined
def _nearest_loose(tours: Tours, legs: NDArray[np.int64], origin: int, noise: float, rng: Rng) -> int:
    nearest, least = NONE, math.inf
    for index in range(tours.loose.fill.size):
        node = tours.loose.members[index]
        remoteness = with_noise(rng, legs[origin, node], noise)
        if tours.nodes[node].route == NONE and remoteness < least:
            nearest, least = node, remoteness
    return nearest


@inlined
def _forget_routed(tours: Tours) -> None:
    count = tours.loose.fill.size
    shrink(tours.loose, 0)
    for index in range(count):
        if tours.nodes[tours.loose.members[index]].route == NONE:
            add(tours.loose, tours.loose.members[index])


@kernel
def insert_chain(tours: Tours, legs: NDArray[np.int64], depot: int, longest: int, rng: Rng) -> None:
    """A randomised nearest-neighbour walk through one gap, no longer than `longest`. Call `cut_loose` first."""
    route, position = _draw_gap(tours, legs, depot, rng)
    here, end = rows.stop_at(tours, route, position - 1, depot), rows.stop_at(tours, route, position, depot)
    wanted, noise = log_uniform(rng, 2 * tours.loose.fill.size), draw_noise(rng)
    walked = kept = length = 0
    while (walked < wanted or kept == 0) and tours.routes[route].size < tours.stops.shape[1]:
        node = _nearest_loose(tours, legs, here, noise, rng)
        if node == NONE or length + legs[here, node] > longest:
            break
        rows.insert(tours, route, position + walked, node)
        here, length, walked = node, length + int(legs[here, node]), walked + 1
        kept = walked if length + legs[here, end] <= longest else kept
    for _ in range(walked - kept):
        rows.withdraw(tours, tours.stops[route, position + kept])
    _forget_routed(tours)
