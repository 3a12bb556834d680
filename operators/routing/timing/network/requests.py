"""Inserting one request at a time, for a feature that brings its operators. A request is a team of the network."""

import math

from equiroute.operators.jit import inlined
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.network.insertion import cheapest_places, place_best
from equiroute.operators.routing.timing.network.state import KEEP, Network
from equiroute.operators.routing.timing.network.sync import follow_routes


@interface.follow_removals.implement(Network)
def _follow_removals(state: State) -> bool:
    return follow_routes(state, KEEP)


@inlined
def _next_mate(state: State, mate: int, first: int) -> int:
    """NONE once the ring is back at its first visit."""
    following = state.tables.ties.visits[mate].mate + 0
    return NONE if following == first else following


@inlined
def _gather_unplaced(state: State, visit: int) -> int:
    """Make those of its team that are out the first members. Returns their number."""
    mate, size = visit, 0
    while mate != NONE:
        if state.candidate.slots[mate].route == NONE:
            state.scheduler.members[size].visit, size = mate, size + 1
        mate = _next_mate(state, mate, visit)
    return size


@interface.price_request.implement(Network)
def _price_request(state: State, visit: int, bound: float, blink_rate: float) -> tuple[float, int, int]:
    size = _gather_unplaced(state, visit)
    for index in range(size):
        member = state.scheduler.members[index].visit
        if state.accepted.slots[member].route == NONE:  # it need not be in the pool, whose waits have been cleared
            state.scheduler.nodes[member].release = 0
    price = cheapest_places(state, size, bound, blink_rate)
    return price, NONE if price == math.inf else state.scheduler.picks[1, 0].route + 0, NONE


@interface.insert_request.implement(Network)
def _insert_request(state: State, visit: int, route: int, position: int) -> None:
    mate, size = visit, 0
    while mate != NONE:
        mate, size = _next_mate(state, mate, visit), size + (state.candidate.slots[mate].route == NONE)
    place_best(state, size)
