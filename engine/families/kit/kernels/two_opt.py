"""2-opt and 2-opt*, which long routes need beside string removal.

They copy from the accepted routes, so they must be the first change of a move.
"""

from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import Tours, TourState, put
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import add

NUM_PARTNERS = 12  # the nearest neighbours of a node, to which a new edge may lead
FORWARD, BACKWARD = 1, -1


@inlined
def draw_partner(state: TourState, node: int) -> int:
    neighbours = state.tables.customers.neighbours
    return neighbours[node, below(state.rng, min(NUM_PARTNERS, neighbours.shape[1]))]


@kernel
def two_opt(state: TourState, node: int, partner: int) -> bool:
    """Make the two adjacent. False if either has no route, or a route could get too many stops."""
    tours = state.tours
    route, other = tours.nodes[node].route, tours.nodes[partner].route
    if route == NONE or other == NONE:
        return False
    cut, other_cut = tours.nodes[node].position, tours.nodes[partner].position
    last, other_last = tours.routes[route].size - 1, tours.routes[other].size - 1
    longer_part = max(other_cut, other_last - other_cut)
    if max(cut + 2, last - cut) + longer_part > tours.stops.shape[1]:
        return False
    add(tours.changed, route)
    add(tours.changed, other)
    if route == other:
        _copy(tours, route, min(cut, other_cut) + 1, route, max(cut, other_cut), min(cut, other_cut) + 1, BACKWARD)
    elif uniform(state.rng) < 0.5:  # exchange the tails
        tours.routes[route].size = _copy(tours, route, cut + 1, other, other_cut, other_last, FORWARD)
        tours.routes[other].size = _copy(tours, other, other_cut, route, cut + 1, last, FORWARD)
    else:  # join the heads, and the tails
        tours.routes[route].size = _copy(tours, route, cut + 1, other, other_cut, 0, BACKWARD)
        joint = _copy(tours, other, 0, route, last, cut + 1, BACKWARD)
        tours.routes[other].size = _copy(tours, other, joint, other, other_cut + 1, other_last, FORWARD)
    return True


@kernel
def reverse_route(tours: Tours, node: int) -> bool:
    """The route of a node. False if it has none."""
    route = tours.nodes[node].route
    if route != NONE:
        add(tours.changed, route)
        _copy(tours, route, 0, route, tours.routes[route].size - 1, 0, BACKWARD)
    return route != NONE


@kernel
def _copy(tours: Tours, route: int, position: int, source: int, first: int, last: int, step: int) -> int:
    """Write the stops `first` to `last` of the accepted route `source`. Returns the position after them."""
    for source_position in range(first, last + step, step):
        put(tours, route, position, tours.accepted_stops[source, source_position])
        position += 1
    return position
