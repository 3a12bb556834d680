"""The exact first echelon for given loads of the satellites: set partitioning over every trip that a truck can make."""

import time
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model
from equiroute.engine.families.echelons.kernels.tables import PER_COST, UNLIMITED, Tables
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.search.protocols import SolveLimit

MOST_SATELLITES = 14  # that are open
MOST_TRIPS = 20_000


def best_chain(tables: Tables, loads: Mapping[int, int], effort: SolveLimit) -> list[tuple[int, int]] | None:
    """Each satellite, with its platform if it begins a trip. None if there are too many, or the effort runs out."""
    began, satellites = time.monotonic(), list(loads)
    if not 0 < len(satellites) <= MOST_SATELLITES:
        return None
    members = (np.arange(2 ** len(satellites))[:, None] >> np.arange(len(satellites)) & 1).astype(bool)
    weights = members @ np.array(list(loads.values()))
    sets = np.flatnonzero(weights <= tables.trucks.capacity)[1:].tolist()
    if len(sets) * len(tables.platforms) > MOST_TRIPS:
        return None
    model, trips, costs = Model(), dict[tuple[int, int], int](), []
    circuits = [_Circuits(tables, platform, satellites, members) for platform in range(len(tables.platforms))]
    for platform, (opening_cost, capacity) in enumerate(tables.platforms.tolist()):
        is_open, own = model.column(1, integer=True), {each: model.column(1, integer=True) for each in sets}
        trips |= {(platform, each): column for each, column in own.items()}
        costs += [
            (column, (tables.trucks.fixed_cost + circuits[platform].cost(each)) / PER_COST)
            for each, column in own.items()
        ]
        costs.append((is_open, opening_cost / PER_COST))
        for index in range(len(satellites)):
            model.at_least(is_open, [(column, 1) for each, column in own.items() if members[each, index]])
        if capacity < UNLIMITED:
            model.row([(is_open, -capacity), *((column, weights[each]) for each, column in own.items())], upper=0)
    for index in range(len(satellites)):
        model.row([(column, 1) for (_, each), column in trips.items() if members[each, index]], 1, 1)
    model.at_least(total := model.column(), costs)
    if (values := model.minimise([total], {}, effort.less(time.monotonic() - began))) is None:
        return None
    chosen = (
        (platform, circuits[platform].order(each)) for (platform, each), own in trips.items() if values[own] > 0.5
    )
    return [
        (satellites[own], NONE if rank else platform) for platform, order in chosen for rank, own in enumerate(order)
    ]


class _Circuits:
    """The shortest from one platform through each set of satellites (Held and Karp 1962)."""

    def __init__(self, tables: Tables, platform: int, satellites: list[int], members: NDArray[np.bool_]) -> None:
        legs, home, count = tables.trucks.legs, len(tables.satellites) + platform, len(satellites)
        self._legs, self._back = legs[np.ix_(satellites, satellites)], legs[satellites, home]
        self._paths = paths = np.full(members.shape, NEVER, np.int64)  # by set and last satellite
        paths[1 << np.arange(count), np.arange(count)] = legs[home, satellites]
        for size in range(2, count + 1):
            for last in range(count):
                sets = np.flatnonzero(members[:, last] & (members.sum(axis=1) == size))
                paths[sets, last] = (paths[sets ^ 1 << last] + self._legs[:, last]).min(axis=1)

    def cost(self, chosen: int) -> int:
        return int((self._paths[chosen] + self._back).min())

    def order(self, chosen: int) -> list[int]:
        order, onward = list[int](), self._back
        while chosen:
            order.insert(0, int((self._paths[chosen] + onward).argmin()))
            chosen, onward = chosen ^ 1 << order[0], self._legs[:, order[0]]
        return order
