"""Marking requests for removal. Transfers stay as they are, and so does a request that a detached body serves."""

from equiroute.engine.families.kit.kernels.removal import SPLIT_GROWTH, mark
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.swaps.kernels.state import DETACH, State, first_transfer
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below, uniform
from equiroute.operators.strings import draw_string

TRIP_REACH = 20  # stops, each way
WHOLE_CALL_RATE = 0.7


@inlined
def mark_request(state: State, node: int) -> None:
    """Both its ends."""
    for end in (node, node ^ 1):
        if state.tours.nodes[end].route != NONE:
            mark(state.tours, end)


@kernel
def _mark_unless_detached(state: State, node: int) -> None:
    nodes = state.tours.nodes
    is_served = node < first_transfer(state) and nodes[node].action != DETACH
    if is_served and (nodes[node ^ 1].route == NONE or nodes[node ^ 1].action != DETACH):
        mark_request(state, node)


@kernel
def mark_strings(state: State, seed: int, size: int) -> None:
    """Of stops near the seed in place and time. No travel is saved unless a whole call at a terminal goes."""
    tours, rng, wanted = state.tours, state.rng, 1 + below(state.rng, 3 * size)
    for node in row_of(state.tables.customers.neighbours, seed):
        vessel, around = tours.nodes[node].route, tours.nodes[node].position
        if vessel == NONE or tours.pending.holds[node]:
            continue
        length = 1 + below(rng, min(tours.routes[vessel].size, size // 2 + 1))
        first, head, spared = draw_string(rng, tours.routes[vessel].size, around, length, SPLIT_GROWTH)
        for step in range(length):
            _mark_unless_detached(state, tours.stops[vessel, first + step + spared * (step >= head)])
        if uniform(rng) < WHOLE_CALL_RATE:
            mark_trip(state, node, 0)
        if tours.pending.fill.size >= wanted:
            return


@kernel
def mark_trip(state: State, seed: int, longest_leg: float) -> None:
    """The stops before and after the seed, up to a longer leg."""
    tours, vessel, middle = state.tours, state.tours.nodes[seed].route, state.tours.nodes[seed].position
    if vessel == NONE:
        return
    for step in (-1, 1):
        position, last_place = middle, tours.nodes[seed].place
        while 0 <= position < tours.routes[vessel].size and abs(position - middle) < TRIP_REACH:
            node = tours.stops[vessel, position]
            if state.tables.travel[last_place, tours.nodes[node].place] > longest_leg:
                break
            _mark_unless_detached(state, node)
            position, last_place = position + step, tours.nodes[node].place
