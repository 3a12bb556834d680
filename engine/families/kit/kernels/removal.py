"""Removal from tours. Nodes are first marked, which makes them pending, and then leave their routes together."""

from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import Tours, TourState, put
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below
from equiroute.operators.strings import draw_string
from equiroute.operators.subset import add

LONGEST_STRING = 10
SPLIT_GROWTH = 0.8  # the chance that a split string spares one more stop


@inlined
def mark(tours: Tours, node: int) -> None:
    add(tours.pending, node)
    if tours.nodes[node].route != NONE:
        add(tours.changed, tours.nodes[node].route)


@kernel
def remove_marked(tours: Tours) -> None:
    for index in range(tours.changed.fill.size):
        route, size = tours.changed.members[index], 0
        for position in range(tours.routes[route].size):
            node = tours.stops[route, position]
            if tours.pending.holds[node]:
                tours.nodes[node].route = NONE
            else:
                put(tours, route, size, node)
                size += 1
        tours.routes[route].size = size


@kernel
def focus_on_pending(tours: Tours) -> None:
    for index in range(tours.pending.fill.size):
        add(tours.focus, tours.pending.members[index])


@inlined
def draw_seed(state: TourState) -> int:
    """The node around which a move works: any customer, or one in the focus during a re-routing."""
    focus, servable = state.tours.focus, state.tables.customers.servable
    if state.card.aim.rerouting > 0 and focus.fill.size:
        return int(focus.members[below(state.rng, focus.fill.size)])
    return int(servable[below(state.rng, len(servable))])


@kernel
def mark_strings(state: TourState, seed: int, size: int) -> None:
    """Adjacent string removal (Christiaens and Vanden Berghe 2020). A long route may lose several strings."""
    tours, rng = state.tours, state.rng
    wanted = tours.pending.fill.size + 1 + below(rng, 2 * size)
    for node in row_of(state.tables.customers.neighbours, seed):
        route = tours.nodes[node].route
        if route == NONE or tours.pending.holds[node]:
            continue
        num_stops = tours.routes[route].size
        if tours.changed.holds[route] and num_stops <= 2 * LONGEST_STRING:
            continue
        length = 1 + below(rng, min(num_stops, size, LONGEST_STRING))
        first, head, spared = draw_string(rng, num_stops, tours.nodes[node].position, length, SPLIT_GROWTH)
        for step in range(length):
            mark(tours, tours.stops[route, first + step + spared * (step >= head)])
        if tours.pending.fill.size >= wanted:
            return
