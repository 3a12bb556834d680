"""Routes as rows of nodes, with string removal and undoing. A family adds fields to the records of both."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.operators.jit import Records, inlined, kernel, record_type
from equiroute.operators.rng import Rng, below, uniform
from equiroute.operators.strings import draw_string
from equiroute.operators.subset import Subset, add, new_subset, shrink

ROUTE, POSITION = range(2)  # the first columns of a code
LONGEST_STRING = 10
SPLIT_GROWTH = 0.8
BLINK_RATE = 0.01
NUM_NEIGHBOURS = 100
MOST_RETRIED = 8  # of the nodes that are out, in one step


class Tours(NamedTuple):
    stops: NDArray[np.int32]  # [route, position]
    routes: Records  # `size`
    nodes: Records  # `route`, `position`, and `is_out` for one that a repair has found no place for
    loose: Subset  # the nodes that wait for a place
    touched: Subset  # the routes that differ from those kept
    focus: Subset  # the nodes around which a move is re-routed
    kept_stops: NDArray[np.int32]
    kept_routes: Records
    kept_nodes: Records


def new_tours(
    num_routes: int, longest: int, num_nodes: int, of_route: dict[str, Any], of_node: dict[str, Any]
) -> Tours:
    stops = np.zeros((num_routes, longest), np.int32)
    routes = np.zeros(num_routes, record_type(size=np.int64, **of_route))
    nodes = np.zeros(num_nodes, record_type(route=np.int32, position=np.int32, is_out=np.bool_, **of_node))
    nodes["route"] = NONE
    sets = new_subset(num_nodes), new_subset(num_routes), new_subset(num_nodes)
    return Tours(stops, routes, nodes, *sets, stops.copy(), routes.copy(), nodes.copy())


def nearest_first(distances: NDArray[Any], most: int = NUM_NEIGHBOURS) -> NDArray[np.int32]:
    """The columns of each row."""
    return np.argsort(distances, axis=1, kind="stable")[:, :most].astype(np.int32)


@inlined
def blinks(rng: Rng) -> bool:
    return uniform(rng) < BLINK_RATE


@inlined
def detour(legs: NDArray[np.int64], before: int, node: int, after: int) -> int:
    return legs[before, node] + legs[node, after] - legs[before, after]


@inlined
def stop_at(tours: Tours, route: int, position: int, depot: int) -> int:
    """The depot lies before the first and after the last."""
    return int(tours.stops[route, position]) if 0 <= position < tours.routes[route].size else depot


@inlined
def put(tours: Tours, route: int, position: int, node: int) -> None:
    tours.stops[route, position] = node
    tours.nodes[node].route, tours.nodes[node].position = route, position


@kernel
def insert(tours: Tours, route: int, position: int, node: int) -> None:
    add(tours.touched, route)
    for later in range(tours.routes[route].size, position, -1):
        put(tours, route, later, tours.stops[route, later - 1])
    put(tours, route, position, node)
    tours.routes[route].size += 1


@kernel
def withdraw(tours: Tours, node: int) -> None:
    route = tours.nodes[node].route
    add(tours.touched, route)
    tours.routes[route].size -= 1
    for later in range(tours.nodes[node].position, tours.routes[route].size):
        put(tours, route, later, tours.stops[route, later + 1])
    tours.nodes[node].route = NONE


@inlined
def loosen(tours: Tours, node: int) -> None:
    """It stays in its route until `cut_loose`."""
    add(tours.loose, node)
    if tours.nodes[node].route != NONE:
        add(tours.touched, tours.nodes[node].route)


@kernel
def cut_loose(tours: Tours) -> None:
    for index in range(tours.touched.fill.size):
        route, size = tours.touched.members[index], 0
        for position in range(tours.routes[route].size):
            node = tours.stops[route, position]
            if tours.loose.holds[node]:
                tours.nodes[node].route = NONE
            else:
                put(tours, route, size, node)
                size += 1
        tours.routes[route].size = size


@kernel
def focus_on_loose(tours: Tours) -> None:
    for index in range(tours.loose.fill.size):
        add(tours.focus, tours.loose.members[index])


@inlined
def draw_seed(tours: Tours, card: Scorecard, rng: Rng, seeds: NDArray[np.int32]) -> int:
    """The node around which a plain move works."""
    if card.aim.rerouting and tours.focus.fill.size:
        return int(tours.focus.members[below(rng, tours.focus.fill.size)])
    return int(seeds[below(rng, len(seeds))])


@kernel
def loosen_strings(tours: Tours, neighbours: NDArray[np.int32], rng: Rng, size: int) -> None:
    """Adjacent string removal (Christiaens and Vanden Berghe 2020). A long route may lose several strings."""
    wanted = tours.loose.fill.size + 1 + below(rng, 2 * size)
    for rank in range(len(neighbours)):
        node = neighbours[rank]
        route, around = tours.nodes[node].route, tours.nodes[node].position
        if route == NONE or tours.loose.holds[node]:
            continue
        num_stops = tours.routes[route].size
        if tours.touched.holds[route] and num_stops <= 2 * LONGEST_STRING:
            continue
        length = 1 + below(rng, min(num_stops, size, LONGEST_STRING))
        first, head, spared = draw_string(rng, num_stops, around, length, SPLIT_GROWTH)
        for step in range(length):
            loosen(tours, tours.stops[route, first + step + spared * (step >= head)])
        if tours.loose.fill.size >= wanted:
            return


@kernel
def loosen_absent(tours: Tours, rng: Rng, is_thorough: bool) -> int:
    """Give nodes that are out another chance. Returns their number."""
    first, count = below(rng, len(tours.nodes)), 0
    for step in range(len(tours.nodes)):
        node = (first + step) % len(tours.nodes)
        if tours.nodes[node].is_out and (is_thorough or count < MOST_RETRIED):
            tours.nodes[node].is_out, count = False, count + 1
            add(tours.loose, node)
    return count


@kernel
def order_loose(tours: Tours, keys: NDArray[np.float64], rng: Rng) -> None:
    """By a random row of `keys`, least first, and at random among equals."""
    members, row = tours.loose.members, below(rng, keys.shape[0])
    for index in range(tours.loose.fill.size):
        other = below(rng, index + 1)
        members[index], members[other] = members[other], members[index]
    for index in range(1, tours.loose.fill.size):
        node, place = members[index], index
        while place > 0 and keys[row, members[place - 1]] > keys[row, node]:
            members[place], place = members[place - 1], place - 1
        members[place] = node


@kernel
def settle_tours(tours: Tours, keep: bool) -> None:
    stops, new_stops = (tours.stops, tours.kept_stops) if keep else (tours.kept_stops, tours.stops)
    routes, new_routes = (tours.routes, tours.kept_routes) if keep else (tours.kept_routes, tours.routes)
    nodes, new_nodes = (tours.nodes, tours.kept_nodes) if keep else (tours.kept_nodes, tours.nodes)
    for index in range(tours.touched.fill.size):
        route = tours.touched.members[index]
        new_routes[route] = routes[route]
        for position in range(routes[route].size):
            new_stops[route, position] = stops[route, position]
    for node in range(len(nodes)):
        new_nodes[node] = nodes[node]
    shrink(tours.touched, 0)
    shrink(tours.loose, 0)


@kernel
def encode_tours(tours: Tours, code: NDArray[np.int64]) -> None:
    """The other columns are left empty."""
    for row in range(code.shape[0]):
        for column in range(code.shape[1]):
            code[row, column] = NONE
        if row < len(tours.nodes) and tours.nodes[row].route != NONE:
            code[row, ROUTE], code[row, POSITION] = tours.nodes[row].route, tours.nodes[row].position


@kernel
def decode_tours(tours: Tours, code: NDArray[np.int64]) -> None:
    """Every route counts as touched."""
    shrink(tours.loose, 0)
    for route in range(len(tours.routes)):
        tours.routes[route].size = 0
        add(tours.touched, route)
    for node in range(len(tours.nodes)):
        tours.nodes[node].route, tours.nodes[node].is_out = NONE, False
        if code[node, ROUTE] != NONE:
            put(tours, code[node, ROUTE], code[node, POSITION], node)
            tours.routes[code[node, ROUTE]].size += 1


def rows_of(code: NDArray[np.int64]) -> dict[int, list[int]]:
    """The nodes of each route that has any, in their order."""
    rows: dict[int, list[int]] = {}
    for node in np.lexsort((code[:, POSITION], code[:, ROUTE])).tolist():
        if code[node, ROUTE] != NONE:
            rows.setdefault(int(code[node, ROUTE]), []).append(node)
    return rows


def are_tours(code: NDArray[np.int64]) -> bool:
    """Whether the positions of each route count up from 0."""
    return all(code[nodes, POSITION].tolist() == list(range(len(nodes))) for nodes in rows_of(code).values())
