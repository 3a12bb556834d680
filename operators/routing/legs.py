"""The distance and time between places, and each visit's neighbours."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record, entry, inlined
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.tables import NEVER, NOWHERE, Legs, Tables

WAIT_WEIGHT, WARP_WEIGHT = 0.2, 1.0  # of a minute that one visit must wait, or be late, after another
FORBIDDEN_GAP = NEVER // 16  # between visits that cannot follow each other


@inlined
def _straight_line(legs: Legs, origin: int, destination: int) -> int:
    one, other = legs.points[origin], legs.points[destination]
    across, up = one.x - other.x, one.y - other.y
    return int(math.sqrt(across * across + up * up) * legs.steps + legs.offset) * legs.ticks_per_step


@inlined
def distance(tables: Tables, origin: int, destination: int) -> int:
    if destination == NOWHERE:
        return 0
    if len(tables.legs.distance) == 0:
        return _straight_line(tables.legs, origin, destination)
    return tables.legs.distance[origin, destination]


@inlined
def distance_in(tables: Tables, origin: int, destination: int) -> int:
    """The same, but quicker for many origins and one destination."""
    if len(tables.legs.distance) == 0:
        return _straight_line(tables.legs, origin, destination)
    return tables.legs.distance_to[destination, origin]


@inlined
def leg_time(tables: Tables, origin: int, destination: int, length: int) -> int:
    """The time of a leg whose distance is known."""
    if tables.has.separate_times and destination != NOWHERE:
        return tables.legs.minutes[origin, destination]
    return length


@inlined
def travel_time(tables: Tables, origin: int, destination: int) -> int:
    return leg_time(tables, origin, destination, distance(tables, origin, destination))


@inlined
def is_forbidden(tables: Tables, origin: int, destination: int) -> int:
    """1 or 0. Only for a problem with forbidden legs."""
    return 0 if destination == NOWHERE else (tables.legs.forbidden[origin, destination >> 3] >> (destination & 7)) & 1


@inlined
def due_time(tables: Tables, data: Record) -> int:
    """The close of the visit's windows, hard or soft."""
    return min(data.closes, data.deadline) if tables.has.soft_windows else data.closes


@inlined
def _remoteness_in_time(tables: Tables, first: Record, second: Record, leg: int) -> float:
    least_wait = second.opens - leg - first.duration - due_time(tables, first)
    least_warp = first.opens + first.duration + leg - due_time(tables, second)
    return leg + WAIT_WEIGHT * max(0, least_wait) + WARP_WEIGHT * max(0, least_warp)


@entry
def find_neighbours(tables: Tables, neighbours: NDArray[np.int32], gaps: NDArray[np.float64]) -> None:
    """Fill `neighbours`; `gaps` is room for one row. With windows, near means near in time too (Vidal et al. 2013)."""
    tables, last = by_reference(tables), len(gaps) - 1
    for visit in range(len(neighbours)):
        here = tables.visits[visit]
        for rank in range(len(gaps)):
            gaps[rank] = math.inf
        for other in range(len(neighbours)):
            neighbour = tables.visits[other]
            there = travel_time(tables, here.place, neighbour.place)
            back = there if tables.legs.is_symmetric else travel_time(tables, neighbour.place, here.place)
            gap = (there + back) / 2
            if tables.has.forbidden_legs:
                there += FORBIDDEN_GAP * is_forbidden(tables, here.place, neighbour.place)
                back += FORBIDDEN_GAP * is_forbidden(tables, neighbour.place, here.place)
                gap = (there + back) / 2 if max(there, back) < FORBIDDEN_GAP else min(there, back)
            if tables.has.windows:
                onward = _remoteness_in_time(tables, here, neighbour, there)
                gap = min(onward, _remoteness_in_time(tables, neighbour, here, back))
            gap, rank = -1.0 if other == visit else gap, last
            if gap < gaps[last]:
                while rank > 0 and gaps[rank - 1] > gap:
                    gaps[rank], neighbours[visit, rank] = gaps[rank - 1], neighbours[visit, rank - 1]
                    rank -= 1
                gaps[rank], neighbours[visit, rank] = gap, other
