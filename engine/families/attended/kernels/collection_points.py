"""The end of a route: from its last client through its collection points to the depot."""

from itertools import pairwise, permutations

import numpy as np

from equiroute.engine.families.attended.kernels.state import State
from equiroute.engine.families.attended.kernels.tables import DEPOT, MOST_ENUMERATED, Tables
from equiroute.engine.families.kit.kernels.scorecard import NEVER
from equiroute.engine.families.kit.kernels.tours import detour
from equiroute.operators.jit import kernel


@kernel
def return_time(state: State, last: int, points: int) -> int:
    """Through the points whose bits are set: in their best order, or for many, in that of cheapest insertion."""
    count, service, point = 0, 0, 0
    while points >> point:
        if points >> point & 1:
            state.points[count], count, service = point, count + 1, service + state.tables.visits[point].service
        point += 1
    if count <= MOST_ENUMERATED:
        return service + _by_enumeration(state, last, count)
    return service + _by_insertion(state, last, count)


@kernel
def _by_enumeration(state: State, last: int, count: int) -> int:
    travel, num_orders, least = state.tables.travel, 1, NEVER
    for factor in range(2, count + 1):
        num_orders *= factor
    for order in range(num_orders):
        here, total = last, 0
        for step in range(count):
            point = state.points[state.tables.permutations[order, step]]
            here, total = point, total + travel[here, point]
        least = min(least, total + travel[here, DEPOT])
    return least


@kernel
def _by_insertion(state: State, last: int, count: int) -> int:
    travel, points, total = state.tables.travel, state.points, state.tables.travel[last, DEPOT]
    for placed in range(count):
        point, best, least = points[placed], 0, NEVER
        for position in range(placed + 1):
            before, after = points[position - 1] if position else last, points[position] if position < placed else DEPOT
            added = detour(travel, before, point, after)
            if added < least:
                best, least = position, added
        for later in range(placed, best, -1):
            points[later] = points[later - 1]
        points[best], total = point, total + least
    return total


def points_after(tables: Tables, nodes: list[int]) -> list[int]:
    """For Python: the collection points after these visits, in an order that takes their `return_time`."""
    bits = int(np.bitwise_or.reduce(tables.visits["points"][nodes]))
    points, order = [point for point in range(bits.bit_length()) if bits >> point & 1], list[int]()

    def length(path: list[int]) -> int:
        return sum(tables.travel[leg] for leg in pairwise([nodes[-1], *path, DEPOT]))

    if len(points) <= MOST_ENUMERATED:
        return min(map(list, permutations(points)), key=length)
    for point in points:
        order = min(([*order[:position], point, *order[position:]] for position in range(len(order) + 1)), key=length)
    return order
