"""The groups of routes in which two solutions differ, and moving such a group from one solution to the other."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.search.protocols import Code
from equiroute.operators.routing.tables import NONE, Tables


def differing_groups(tables: Tables, code: Code, mate: Code) -> Iterator[NDArray[np.intp]]:
    """The visits of each least group of routes that shares no visit with another route, in either solution."""
    routes, mate_routes, kinds = code[:, 0], mate[:, 0], np.append(tables.vehicles["kind"], NONE)
    labels = _components(routes, mate_routes, len(tables.vehicles))
    differs = (code[:, 1] != mate[:, 1]) | (kinds[routes] != kinds[mate_routes])
    differs |= (routes != routes[labels]) | (code[:, 3:] != mate[:, 3:]).any(axis=1)  # several routes, or other places
    for label in np.unique(labels[differs]):
        visits = np.flatnonzero(labels == label)
        # A tie or a calendar can make a visit depend on one that another group serves.
        if not (tables.has.ties or tables.has.days) or np.array_equal(
            routes[visits] == NONE, mate_routes[visits] == NONE
        ):
            yield visits


def _components(routes: NDArray[np.int64], mate_routes: NDArray[np.int64], num_routes: int) -> NDArray[np.int64]:
    """By visit: the first visit that it is connected to by routes of the two solutions."""
    labels = np.arange(len(routes))
    while True:
        before = labels.copy()
        for route in (routes, mate_routes):
            served, least = route != NONE, np.full(num_routes, len(labels))
            np.minimum.at(least, route[served], labels[served])
            labels[served] = least[route[served]]
        if np.array_equal(labels, before):
            return labels
        labels = labels[labels]


def grafted(tables: Tables, code: Code, mate: Code, visits: NDArray[np.intp]) -> Code | None:
    """`code` with the mate's routes for one group. None if the other routes leave too few vehicles of some kind."""
    child, kinds = code.copy(), tables.vehicles["kind"]
    child[visits, 0] = NONE
    is_free = np.ones(len(kinds) + 1, bool)  # the last entry is for NONE
    is_free[child[:, 0]] = False
    wanted = np.flatnonzero(np.bincount(mate[visits, 0] - NONE)[1:])
    displaced, vehicle_of = wanted[~is_free[wanted]], np.append(np.arange(len(kinds)), NONE)
    is_free[wanted] = False
    for route in displaced:
        like = np.flatnonzero(is_free[:-1] & (kinds == kinds[route]))
        if not len(like):
            return None
        vehicle_of[route], is_free[like[0]] = like[0], False
    child[visits] = mate[visits]
    child[visits, 0] = vehicle_of[mate[visits, 0]]
    return child
