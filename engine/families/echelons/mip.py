"""The exact first echelon for given loads of the satellites: set partitioning over every trip that a truck can make."""

import time
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms
from equiroute.engine.families.echelons.kernels.tables import PER_COST, UNLIMITED, Tables
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.mip import total
from equiroute.engine.search.protocols import SolveLimit

MOST_SATELLITES = 14  # that are open
MOST_TRIPS = 20_000


def best_giant_tour(tables: Tables, loads: Mapping[int, int], limit: SolveLimit) -> list[tuple[int, int]] | None:
    """Each satellite, with its platform if it begins a trip. None if there are too many, or the limit is reached."""
    began, satellites = time.monotonic(), list(loads)
    if not 0 < len(satellites) <= MOST_SATELLITES:
        return None
    members = (np.arange(2 ** len(satellites))[:, None] >> np.arange(len(satellites)) & 1).astype(bool)  # by subset
    subset_loads = members @ np.array(list(loads.values()))
    subsets = np.flatnonzero(subset_loads <= tables.trucks.capacity)[1:].tolist()
    if len(subsets) * len(tables.platforms) > MOST_TRIPS:
        return None
    model, trips, costs = Model(), dict[tuple[int, int], int](), Terms()
    shortest = [_ShortestTrips(tables, platform, satellites, members) for platform in range(len(tables.platforms))]
    for platform, (opening_cost, capacity) in enumerate(tables.platforms.tolist()):
        is_open, columns = model.column(1, integer=True), {subset: model.column(1, integer=True) for subset in subsets}
        for subset, column in columns.items():
            trips[platform, subset] = column
            costs.append((column, (tables.trucks.fixed_cost + shortest[platform].cost(subset)) / PER_COST))
        costs.append((is_open, opening_cost / PER_COST))
        for index in range(len(satellites)):
            model.at_least(is_open, total(columns[subset] for subset in subsets if members[subset, index]))
        if capacity < UNLIMITED:
            model.row([(is_open, -capacity), *((columns[subset], subset_loads[subset]) for subset in subsets)], upper=0)
    for index in range(len(satellites)):
        model.row(total(column for (_, subset), column in trips.items() if members[subset, index]), 1, 1)
    model.at_least(cost := model.column(), costs)
    if (values := model.minimise([cost], {}, limit.less(time.monotonic() - began))) is None:
        return None
    return [
        (satellites[index], NONE if position else platform)
        for (platform, subset), column in trips.items()
        if values[column] > 0.5
        for position, index in enumerate(shortest[platform].order(subset))
    ]


class _ShortestTrips:
    """From one platform through each subset of satellites (Held and Karp 1962)."""

    def __init__(self, tables: Tables, platform: int, satellites: list[int], members: NDArray[np.bool_]) -> None:
        legs, home, count = tables.trucks.legs, len(tables.satellites) + platform, len(satellites)
        self._legs, self._back = legs[np.ix_(satellites, satellites)], legs[satellites, home]
        self._paths = paths = np.full(members.shape, NEVER, np.int64)  # by subset and last satellite
        paths[1 << np.arange(count), np.arange(count)] = legs[home, satellites]
        for size in range(2, count + 1):
            for last in range(count):
                sets = np.flatnonzero(members[:, last] & (members.sum(axis=1) == size))
                paths[sets, last] = (paths[sets ^ 1 << last] + self._legs[:, last]).min(axis=1)

    def cost(self, subset: int) -> int:
        return int((self._paths[subset] + self._back).min())

    def order(self, subset: int) -> list[int]:
        order, onward = list[int](), self._back
        while subset:
            order.insert(0, int((self._paths[subset] + onward).argmin()))
            subset, onward = subset ^ 1 << order[0], self._legs[:, order[0]]
        return order
