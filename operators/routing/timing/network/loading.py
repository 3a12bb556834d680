"""Building the network of a solution that is loaded."""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import inlined
from equiroute.operators.routing.legs import travel_time
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.timing.network.longest_paths import lag_of
from equiroute.operators.routing.timing.network.state import KEEP
from equiroute.operators.routing.timing.network.sync import follow_routes


@inlined
def read_nodes(state: State, code: NDArray[np.int64]) -> None:
    """Read the places, and the starts as releases. The latter count only where the search chooses waits."""
    tables, nodes = state.tables, state.scheduler.nodes
    waits = (
        tables.has.rooms or tables.has.tied_breaks or tables.has.rides or state.tracks.timing or state.tracks.promises
    )
    for visit in range(len(code)):
        node, is_served = nodes[visit], code[visit, 0] != NONE
        node.choice = code[visit, 3] if tables.has.choices and is_served else visit
        node.place, node.route, node.start = tables.ties.choices[node.choice].place, code[visit, 0], code[visit, 2]
        node.release = max(0, node.start) if waits else 0
        node.latest, node.ignores_links = NEVER, False
    for visit in range(len(code) if state.scheduler.guide.is_on else 0):
        for index in range(tables.ties.visits[visit].first_edge, tables.ties.visits[visit].end_edge):
            edge = tables.ties.edges[index]
            nodes[edge.other].ignores_links |= nodes[edge.other].start < nodes[visit].start + lag_of(state, visit, edge)
    for visit in range(len(code)):
        nodes[visit].route = nodes[visit].start = NONE


@inlined
def find_loaded_starts(state: State) -> bool:
    nodes, slots = state.scheduler.nodes, state.candidate.slots
    for visit in range(len(nodes)):
        if (slots[visit].route == NONE) != (slots[state.tables.ties.visits[visit].mate].route == NONE):
            return False
    if not follow_routes(state, KEEP):
        return False
    for visit in range(len(nodes)):
        if nodes[visit].route != NONE:
            _drop_idle_release(state, visit)
    return True


@inlined
def _drop_idle_release(state: State, visit: int) -> None:
    """Clear a release that holds the visit back no further than its route or its window does."""
    nodes, node = state.scheduler.nodes, state.scheduler.nodes[visit]
    if node.before == NONE:
        vehicle = state.tables.vehicles[node.route]
        arrival = vehicle.opens + travel_time(state.tables, vehicle.start, node.place)
    else:
        arrival = nodes[node.before].start + nodes[node.before].onward
    if node.release > 0 and node.start == arrival:
        node.release, node.cause = 0, node.before if node.cause == NONE else node.cause
    elif node.start == state.tables.visits[visit].opens:
        node.release = 0
