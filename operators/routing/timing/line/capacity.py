"""The capacity and the seats that are free in each gap between two nodes of a line."""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, inlined, kernel
from equiroute.operators.routing.state import State


@kernel
def find_free_capacity(state: State, route: int, line: Records, end: int, free_capacity: NDArray[np.int64]) -> int:
    """Fill `free_capacity` for a line without pauses. Returns the overload, summed over gaps and rows."""
    rides, overload = state.tables.rides, 0
    for row in range(rides.limits.shape[1]):
        room = rides.limits[state.tables.vehicles[route].kind, row]
        for index in range(1, end if rides.rules[0].has_fixed_loads else 0):
            room -= rides.fixed[line[index].visit, row]
        free_capacity[0, row] = room
        for index in range(1, end):
            room -= rides.changes[line[index].visit, row]
            free_capacity[index, row], overload = room, overload + max(0, -room)
    return overload


@inlined
def has_capacity(state: State, free_capacity: NDArray[np.int64], gap: int, lead: int) -> bool:
    rides = state.tables.rides
    for row in range(rides.limits.shape[1]):  # noqa: SIM110, numba has no generators here
        if rides.changes[lead, row] > free_capacity[gap, row]:
            return False
    return True


@inlined
def is_overloaded(free_capacity: NDArray[np.int64], gap: int) -> bool:
    least = 0
    for row in range(free_capacity.shape[1]):
        least = min(least, free_capacity[gap, row])
    return least < 0
