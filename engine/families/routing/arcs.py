"""Arcs as the manager counts them, and the legs that a restricted network offers to the MIP.

A node is a visit's index, or the number of visits plus a place's index for where a route starts or ends.
"""

import random
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.routing.model import DEPOT, Leg, legs_of
from equiroute.engine.search.protocols import Arcs
from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NONE, NOWHERE, Tables

MAX_LEGS = 3_000  # beyond this HiGHS does not leave its root node in a slice, and its memory grows


def _num_nodes(tables: Tables) -> int:
    return len(tables.visits) + len(tables.legs.points)


def _ends(vehicles: Records) -> NDArray[np.int32]:
    """An open route counts as ending where it starts."""
    return np.where(vehicles["end"] == NOWHERE, vehicles["start"], vehicles["end"])


def arcs_of(tables: Tables, code: NDArray[np.int64]) -> Arcs:
    served = np.flatnonzero(code[:, 0] != NONE)
    visits = served[np.lexsort((code[served, 1], code[served, 0]))]
    vehicles = tables.vehicles[code[visits, 0]]
    is_first = code[visits, 1] == 0
    is_last = np.roll(is_first, -1)
    origins = np.where(is_first, len(code) + vehicles["start"], np.roll(visits, 1))
    inward = origins * _num_nodes(tables) + visits
    homeward = visits[is_last] * _num_nodes(tables) + len(code) + _ends(vehicles)[is_last]
    return np.sort(np.concatenate([inward, homeward]))


def arc_numbers(tables: Tables, routes: NDArray[Any], origins: NDArray[Any], destinations: NDArray[Any]) -> Arcs:
    """Of legs between visits, with DEPOT for the start or the end of the route."""
    vehicles, size = tables.vehicles[routes], len(tables.visits)
    origins = np.where(origins == DEPOT, size + vehicles["start"], origins).astype(np.int64)
    return origins * _num_nodes(tables) + np.where(destinations == DEPOT, size + _ends(vehicles), destinations)


def ends_of(tables: Tables, arcs: Arcs) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The visits that each arc leaves and enters, with DEPOT for any place."""
    origins, destinations = (
        np.where(nodes < len(tables.visits), nodes, DEPOT) for nodes in np.divmod(arcs, _num_nodes(tables))
    )
    return origins, destinations


def restricted_legs(tables: Tables, code: NDArray[np.int64], network: Arcs, seed: int) -> list[Leg]:
    """The solution's legs, and those of the network among as many connected routes as the MIP can take."""
    origins, destinations = np.divmod(np.union1d(network, arcs_of(tables, code)), _num_nodes(tables))
    route_of = np.concatenate([code[:, 0], np.full(len(tables.legs.points), DEPOT)])
    is_place = np.arange(len(route_of)) >= len(code)

    def among(routes: list[int]) -> NDArray[np.bool_]:
        is_free = np.isin(route_of, routes) | is_place
        return is_free[origins] & is_free[destinations]

    waiting = list(range(len(tables.vehicles)))
    random.Random(seed).shuffle(waiting)
    free: list[int] = []
    while waiting:
        links = Counter(route_of[destinations[np.isin(route_of[origins], free)]].tolist())
        nearest = max(waiting, key=links.__getitem__)
        if among([*free, nearest]).sum() * (len(free) + 1) > MAX_LEGS:
            break
        free.append(nearest)
        waiting.remove(nearest)

    legs, chosen, ends = legs_of(code), among(free), _ends(tables.vehicles)
    for vehicle in free:
        start, end = len(code) + int(tables.vehicles["start"][vehicle]), len(code) + int(ends[vehicle])
        for origin, destination in zip(origins[chosen].tolist(), destinations[chosen].tolist(), strict=True):
            if (origin == start or not is_place[origin]) and (destination == end or not is_place[destination]):
                legs.append(
                    Leg(vehicle, DEPOT if origin == start else origin, DEPOT if destination == end else destination)
                )
    return legs
