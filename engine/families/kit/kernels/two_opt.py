"""2-opt and 2-opt*, which long routes need beside string removal. They must be a move's first change."""

from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import Tours, put
from equiroute.operators.jit import kernel
from equiroute.operators.rng import Rng, uniform
from equiroute.operators.subset import add


@kernel
def make_adjacent(tours: Tours, one: int, other: int, rng: Rng) -> bool:
    """False if either is in no route, or a route would outgrow its row."""
    route, second = tours.nodes[one].route, tours.nodes[other].route
    if route == NONE or second == NONE:
        return False
    at, to, size, second_size = tours.nodes[one].position, tours.nodes[other].position, 0, 0
    end, second_end = tours.routes[route].size - 1, tours.routes[second].size - 1
    if max(at + 1 + max(to + 1, second_end - to + 1), end - at + max(to, second_end - to)) > tours.stops.shape[1]:
        return False
    add(tours.touched, route)
    add(tours.touched, second)
    if route == second:
        _copy(tours, route, min(at, to) + 1, route, max(at, to), min(at, to) + 1, -1)
        return True
    if uniform(rng) < 0.5:
        size = _copy(tours, route, at + 1, second, to, second_end, 1)
        second_size = _copy(tours, second, to, route, at + 1, end, 1)
    else:
        size = _copy(tours, route, at + 1, second, to, 0, -1)
        second_size = _copy(
            tours, second, _copy(tours, second, 0, route, end, at + 1, -1), second, to + 1, second_end, 1
        )
    tours.routes[route].size, tours.routes[second].size = size, second_size
    return True


@kernel
def turn_round(tours: Tours, node: int) -> bool:
    """The route of a node, if it has one."""
    route = tours.nodes[node].route
    if route != NONE:
        add(tours.touched, route)
        _copy(tours, route, 0, route, tours.routes[route].size - 1, 0, -1)
    return route != NONE


@kernel
def _copy(tours: Tours, route: int, position: int, source: int, first: int, last: int, step: int) -> int:
    """From a route as it was kept. Returns the position after them."""
    for each in range(first, last + step, step):
        put(tours, route, position, tours.kept_stops[source, each])
        position += 1
    return position
