"""Dividing a solution's routes among workers. All compute the same division from the solution and a seed."""

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.search.protocols import Subproblem
from equiroute.operators.routing.tables import NONE, Tables


def region_of(tables: Tables, subproblem: Subproblem) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which visits and which routes are the subproblem's."""
    route, rng = subproblem.code[:, 0], np.random.default_rng(subproblem.seed)
    is_out, num_routes = route == NONE, len(tables.vehicles)
    # A unit is a route, or a visit or ride that is out.
    leads = tables.rides.ends["lead"] if tables.has.rides else np.arange(len(route))
    unit = np.where(is_out, num_routes + leads, route)
    size = np.bincount(unit, ~tables.visits["is_impossible"], num_routes + len(route))
    region = np.full(len(size), NONE)

    def divide(units: NDArray[np.int64], first: int, count: int) -> None:
        if count == 1 or len(units) < 2:
            region[units] = first
            return
        bearing = np.bincount(unit, _bearings(tables, np.flatnonzero(np.isin(unit, units)), rng), len(size))
        units = units[np.argsort(bearing[units] / size[units], kind="stable")]
        filled, half = size[units].cumsum() - size[units] / 2, count // 2
        cut = np.clip(filled.searchsorted(size[units].sum() * half / count), 1, len(units) - 1)
        divide(units[:cut], first, half)
        divide(units[cut:], first + half, count - half)

    divide(np.flatnonzero(size), 0, subproblem.count)
    idle = np.flatnonzero(size[:num_routes] == 0)
    region[idle] = (np.arange(len(idle)) + rng.integers(subproblem.count)) % subproblem.count
    return region[unit] == subproblem.index, region[:num_routes] == subproblem.index


def _bearings(tables: Tables, among: NDArray[np.int64], rng: np.random.Generator) -> NDArray[np.float64]:
    """How much nearer each visit is to one random visit than to another: a direction, even without coordinates."""
    places, legs = tables.visits["place"], tables.legs

    def squared_distances(origin: int) -> NDArray[np.float64]:
        if len(legs.distance):
            return legs.distance[origin, places].astype(float) ** 2
        points = legs.points[places]
        return (points["x"] - legs.points["x"][origin]) ** 2 + (points["y"] - legs.points["y"][origin]) ** 2

    one, other = places[rng.choice(among, 2, replace=False)]
    return squared_distances(one) - squared_distances(other)
