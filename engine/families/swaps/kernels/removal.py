"""Taking requests out. Transfers stay as they are, and so does a request that a body serves alone."""

from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.swaps.kernels.state import LEAVE, State, first_transfer
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.strings import draw_string

MOST_IN_TRIP = 40  # stops
WHOLE_CALL_RATE = 0.7


@inlined
def release(state: State, node: int) -> None:
    """Both ends of its request."""
    for end in (node, node ^ 1):
        if state.tours.nodes[end].route != NONE:
            rows.loosen(state.tours, end)


@kernel
def _release_unless_frozen(state: State, vessel: int, position: int) -> None:
    nodes, node = state.tours.nodes, state.tours.stops[vessel, position]
    is_served = node < first_transfer(state) and nodes[node].action != LEAVE
    if is_served and (nodes[node ^ 1].route == NONE or nodes[node ^ 1].action != LEAVE):
        release(state, node)


@kernel
def remove_strings(state: State, seed: int, size: int) -> None:
    """Of stops near the seed in place and time. Nothing is saved unless a whole call at a terminal goes."""
    tours, rng, wanted = state.tours, state.rng, 1 + below(state.rng, 3 * size)
    for rank in range(state.tables.neighbours.shape[1]):
        node = state.tables.neighbours[seed, rank]
        vessel, around = tours.nodes[node].route, tours.nodes[node].position
        if vessel == NONE or tours.loose.holds[node]:
            continue
        length = 1 + below(rng, min(tours.routes[vessel].size, size // 2 + 1))
        first, head, spared = draw_string(rng, tours.routes[vessel].size, around, length, rows.SPLIT_GROWTH)
        for step in range(length):
            _release_unless_frozen(state, vessel, first + step + spared * (step >= head))
        if uniform(rng) < WHOLE_CALL_RATE:
            remove_trip(state, node, 0)
        if tours.loose.fill.size >= wanted:
            return


@kernel
def remove_trip(state: State, seed: int, longest_leg: float) -> None:
    """The stops around the seed, as far each way as no leg is longer."""
    tours, vessel, here = state.tours, state.tours.nodes[seed].route, state.tours.nodes[seed].place
    if vessel == NONE:
        return
    for step in (-1, 1):
        position, last = tours.nodes[seed].position, here
        while (
            0 <= position < tours.routes[vessel].size and abs(position - tours.nodes[seed].position) < MOST_IN_TRIP // 2
        ):
            place = tours.nodes[tours.stops[vessel, position]].place
            if state.tables.travel[last, place] > longest_leg:
                break
            _release_unless_frozen(state, vessel, position)
            position, last = position + step, place
