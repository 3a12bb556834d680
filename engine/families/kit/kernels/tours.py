"""Routes as arrays of nodes, with edits that can be undone. A family adds its fields to the records of both."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.operators.jit import Records, inlined, kernel, record_type
from equiroute.operators.subset import Subset, add, new_subset, shrink

ROUTE, POSITION = range(2)  # the first columns of a code, which has a row for each node

TourState = Any  # a family's state with `tours`, `card`, `rng`, and `tables.customers` (see `tabulating.Customers`)


class Tours(NamedTuple):
    stops: NDArray[np.int32]  # [route, position]
    routes: Records  # `size`
    nodes: Records  # `route`, `position`, and `is_unserved` for a node that a repair could not insert
    pending: Subset  # the nodes that the next repair inserts
    changed: Subset  # the routes that differ from the accepted solution
    focus: Subset  # the nodes around which a move is re-routed
    accepted_stops: NDArray[np.int32]
    accepted_routes: Records
    accepted_nodes: Records


def new_tours(
    num_routes: int, most_stops: int, num_nodes: int, route_fields: dict[str, Any], node_fields: dict[str, Any]
) -> Tours:
    stops = np.zeros((num_routes, most_stops), np.int32)
    routes = np.zeros(num_routes, record_type(size=np.int64, **route_fields))
    nodes = np.zeros(num_nodes, record_type(route=np.int32, position=np.int32, is_unserved=np.bool_, **node_fields))
    nodes["route"] = NONE
    pending, changed, focus = new_subset(num_nodes), new_subset(num_routes), new_subset(num_nodes)
    return Tours(stops, routes, nodes, pending, changed, focus, stops.copy(), routes.copy(), nodes.copy())


@inlined
def detour(legs: NDArray[np.int64], before: int, node: int, after: int) -> int:
    return legs[before, node] + legs[node, after] - legs[before, after]


@inlined
def stop_at(tours: Tours, route: int, position: int, depot: int) -> int:
    """The depot lies before the first stop and after the last."""
    return int(tours.stops[route, position]) if 0 <= position < tours.routes[route].size else depot


@inlined
def put(tours: Tours, route: int, position: int, node: int) -> None:
    tours.stops[route, position] = node
    tours.nodes[node].route, tours.nodes[node].position = route, position


@kernel
def insert(tours: Tours, route: int, position: int, node: int) -> None:
    add(tours.changed, route)
    for later in range(tours.routes[route].size, position, -1):
        put(tours, route, later, tours.stops[route, later - 1])
    put(tours, route, position, node)
    tours.routes[route].size += 1


@kernel
def remove(tours: Tours, node: int) -> None:
    """For good: it does not become pending."""
    route = tours.nodes[node].route
    add(tours.changed, route)
    tours.routes[route].size -= 1
    for later in range(tours.nodes[node].position, tours.routes[route].size):
        put(tours, route, later, tours.stops[route, later + 1])
    tours.nodes[node].route = NONE


@inlined
def copy_records(source: Records, target: Records) -> None:
    for row in range(len(source)):
        target[row] = source[row]


@kernel
def keep_or_undo_tours(state: TourState, keep: bool) -> None:
    tours = state.tours
    stops, target_stops = (tours.stops, tours.accepted_stops) if keep else (tours.accepted_stops, tours.stops)
    routes, target_routes = (tours.routes, tours.accepted_routes) if keep else (tours.accepted_routes, tours.routes)
    nodes, target_nodes = (tours.nodes, tours.accepted_nodes) if keep else (tours.accepted_nodes, tours.nodes)
    for index in range(tours.changed.fill.size):
        route = tours.changed.members[index]
        target_routes[route] = routes[route]
        for position in range(routes[route].size):
            target_stops[route, position] = stops[route, position]
    copy_records(nodes, target_nodes)
    shrink(tours.changed, 0)
    shrink(tours.pending, 0)


@kernel
def encode_tours(state: TourState, code: NDArray[np.int64]) -> None:
    """All other rows and columns become NONE."""
    nodes = state.tours.nodes
    for row in range(code.shape[0]):
        for column in range(code.shape[1]):
            code[row, column] = NONE
        if row < len(nodes) and nodes[row].route != NONE:
            code[row, ROUTE], code[row, POSITION] = nodes[row].route, nodes[row].position


@kernel
def decode_tours(state: TourState, code: NDArray[np.int64]) -> None:
    """Every route then counts as changed."""
    tours = state.tours
    shrink(tours.pending, 0)
    for route in range(len(tours.routes)):
        tours.routes[route].size = 0
        add(tours.changed, route)
    for node in range(len(tours.nodes)):
        tours.nodes[node].route, tours.nodes[node].is_unserved = NONE, False
        if code[node, ROUTE] != NONE:
            put(tours, code[node, ROUTE], code[node, POSITION], node)
            tours.routes[code[node, ROUTE]].size += 1


def routes_of(code: NDArray[np.int64]) -> dict[int, list[int]]:
    """The nodes of each route that has any, in their order."""
    routes: dict[int, list[int]] = {}
    for node in np.lexsort((code[:, POSITION], code[:, ROUTE])).tolist():
        if code[node, ROUTE] != NONE:
            routes.setdefault(int(code[node, ROUTE]), []).append(node)
    return routes


def has_valid_positions(code: NDArray[np.int64]) -> bool:
    """Whether the positions of each route count up from 0."""
    return all(code[nodes, POSITION].tolist() == list(range(len(nodes))) for nodes in routes_of(code).values())
