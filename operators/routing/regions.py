"""Dividing a solution's routes among workers. All compute the same division from the solution and a seed.

The routes are halved along random directions, after Santini, Schneider, Vidal and Vigo (2023). A *unit* is what stays
together: a route, or a visit or ride that is out.
"""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, entry, inlined, kernel, record_type
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import Rng, below, uniform
from equiroute.operators.routing.legs import distance
from equiroute.operators.routing.tables import NEVER, NONE, Tables

NUM_DIRECTIONS = 4  # that are tried for each cut
NUM_NEAR = 8  # neighbours of a visit, which a good cut does not part from it
UNIT = record_type(
    size=np.int64,
    centre=np.float64,  # the mean bearing of its visits
    sample=np.float64,  # the bearing of a random one of them
    num_seen=np.int64,
    is_first=np.bool_,  # on the first side of the cut that is being tried
    stays=np.bool_,  # on the region's side of the best cut
    is_inside=np.bool_,  # of the part that is being divided, and in the end of the region
)


def region_of(
    tables: Tables, code: NDArray[np.int64], index: int, count: int, seed: int
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which visits and which routes are in one of `count` regions."""
    route, num_routes = code[:, 0], len(tables.vehicles)
    leads = tables.rides.ends["lead"] if tables.has.rides else np.arange(len(route))
    unit_of, units = np.where(route == NONE, num_routes + leads, route), np.zeros(num_routes + len(route), UNIT)
    _mark_region(tables, unit_of, units, np.empty(len(units), np.int64), index, count, np.array([seed], np.uint64))
    is_inside = units["is_inside"]
    return is_inside[unit_of], is_inside[:num_routes]


@entry
def _mark_region(
    tables: Tables,
    unit_of: NDArray[np.int64],
    units: Records,
    order: NDArray[np.int64],
    index: int,
    count: int,
    rng: Rng,
) -> None:
    tables = by_reference(tables)
    turn = below(rng, count)
    for unit in unit_of:
        units[unit].size += 1
        units[unit].is_inside = True
    first, parts = 0, count
    while parts > 1:
        half = parts // 2
        keeps_first = index < first + half
        _keep_one_side(tables, unit_of, units, order, half, parts, keeps_first, rng)
        first, parts = (first, half) if keeps_first else (first + half, parts - half)
    for route in range(len(tables.vehicles)):
        if units[route].size == 0:  # idle vehicles go to the regions in turn
            units[route].is_inside, turn = turn % count == index, turn + 1


@kernel
def _keep_one_side(
    tables: Tables,
    unit_of: NDArray[np.int64],
    units: Records,
    order: NDArray[np.int64],
    half: int,
    parts: int,
    keeps_first: bool,
    rng: Rng,
) -> None:
    """Of a few random cuts, take the one that parts the fewest neighbours."""
    fewest = NEVER
    for _ in range(NUM_DIRECTIONS):
        _take_bearings(tables, unit_of, units, rng)
        num_units = _sort_by_bearing(units, order)
        cut = _balanced_cut(units, order, num_units, half, parts)
        for rank in range(num_units):
            units[order[rank]].is_first = rank < cut
        parted = _parted_neighbours(tables, unit_of, units)
        for rank in range(num_units if parted < fewest else 0):
            units[order[rank]].stays = (rank < cut) == keeps_first
        fewest = min(fewest, parted)
    for unit in range(len(units)):
        units[unit].is_inside &= units[unit].stays


@kernel
def _parted_neighbours(tables: Tables, unit_of: NDArray[np.int64], units: Records) -> int:
    count = 0
    for visit in range(len(unit_of)):
        unit = units[unit_of[visit]]
        for rank in range(1, min(NUM_NEAR, tables.neighbours.shape[1]) if unit.is_inside else 0):
            other = units[unit_of[tables.neighbours[visit, rank]]]
            if other.is_inside and other.is_first != unit.is_first:
                count += 1
    return count


@inlined
def _random_place(tables: Tables, unit_of: NDArray[np.int64], units: Records, rng: Rng) -> int:
    """Of a visit inside, if there is one."""
    visit = below(rng, len(unit_of))
    for _ in range(len(unit_of)):
        if not units[unit_of[visit]].is_inside:
            visit = (visit + 1) % len(unit_of)
    return tables.visits[visit].place + 0


@kernel
def _take_bearings(tables: Tables, unit_of: NDArray[np.int64], units: Records, rng: Rng) -> None:
    """A bearing is how much nearer a visit is to one random visit than to another. It needs no coordinates."""
    one, other = _random_place(tables, unit_of, units, rng), _random_place(tables, unit_of, units, rng)
    for unit in range(len(units)):
        units[unit].centre, units[unit].num_seen = 0.0, 0
    for visit in range(len(unit_of)):
        unit, place = units[unit_of[visit]], tables.visits[visit].place
        if unit.is_inside:
            bearing = float(distance(tables, one, place)) ** 2 - float(distance(tables, other, place)) ** 2
            unit.centre, unit.num_seen = unit.centre + bearing / unit.size, unit.num_seen + 1
            if uniform(rng) * unit.num_seen < 1:
                unit.sample = bearing


@inlined
def _bearing(units: Records, unit: int) -> float:
    """The random visit varies the cut: by their centres alone, some neighbouring routes would seldom meet."""
    return units[unit].centre + units[unit].sample


@kernel
def _sort_by_bearing(units: Records, order: NDArray[np.int64]) -> int:
    """List the units inside, by Shell sort. Returns their number."""
    num_units = 0
    for unit in range(len(units)):
        order[num_units] = unit
        num_units += units[unit].is_inside
    gap = num_units
    while gap > 1:
        gap = gap // 3 + 1
        for rank in range(gap, num_units):
            unit, place = order[rank], rank
            while place >= gap and _bearing(units, order[place - gap]) > _bearing(units, unit):
                order[place], place = order[place - gap], place - gap
            order[place] = unit
    return num_units


@inlined
def _balanced_cut(units: Records, order: NDArray[np.int64], num_units: int, half: int, parts: int) -> int:
    """The number of units for the first `half` of the parts. If possible, each part can get one."""
    total, filled, cut = 0, 0, 0
    for rank in range(num_units):
        total += units[order[rank]].size
    while cut < num_units and (filled + units[order[cut]].size / 2) * parts < total * half:
        filled, cut = filled + units[order[cut]].size, cut + 1
    return max(min(cut, num_units - (parts - half)), min(half, num_units))
