"""The way from a route's last client to the depot, by its collection points."""

from equiroute.engine.families.attended.kernels.state import State
from equiroute.engine.families.attended.kernels.tables import DEPOT, MOST_ENUMERATED
from equiroute.engine.families.kit.kernels.scorecard import NEVER
from equiroute.engine.families.kit.kernels.tours import detour
from equiroute.operators.jit import kernel


@kernel
def tail_time(state: State, last: int, points: int) -> int:
    """The least of all orders, or for many points, that of cheapest insertion, whose order stays in `state.tail`."""
    count, service, point = 0, 0, 0
    while points >> point:
        if points >> point & 1:
            state.tail[count], count, service = point, count + 1, service + state.tables.visits[point].service
        point += 1
    return service + (_least_of_all(state, last, count) if count <= MOST_ENUMERATED else _inserted(state, last, count))


@kernel
def _least_of_all(state: State, last: int, count: int) -> int:
    travel, num_orders, least = state.tables.travel, 1, NEVER
    for factor in range(2, count + 1):
        num_orders *= factor
    for order in range(num_orders):
        here, total = last, 0
        for step in range(count):
            point = state.tail[state.tables.tail_orders[order, step]]
            here, total = point, total + travel[here, point]
        least = min(least, total + travel[here, DEPOT])
    return least


@kernel
def _inserted(state: State, last: int, count: int) -> int:
    travel, tail, total = state.tables.travel, state.tail, state.tables.travel[last, DEPOT]
    for placed in range(count):
        point, best, least = tail[placed], 0, NEVER
        for gap in range(placed + 1):
            added = detour(travel, tail[gap - 1] if gap else last, point, tail[gap] if gap < placed else DEPOT)
            if added < least:
                best, least = gap, added
        for later in range(placed, best, -1):
            tail[later] = tail[later - 1]
        tail[best], total = point, total + least
    return total
