"""The visits that leave their routes together, and come back together."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.destroy.removals import remove_visit
from equiroute.operators.routing.edits import add_to_pool
from equiroute.operators.routing.feature_hooks import promised_start
from equiroute.operators.routing.pricing import is_barred
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.network.state import JOINT_VISITS

SEEK_RATE = 0.25
PUNCTUAL_RATE = 0.8


@kernel
def remove_barred(state: State) -> None:
    """Remove the visits that an exchange of tails has brought to a vehicle which may not make them."""
    touched = state.scratch.touched
    for index in range(touched.fill.size):
        route = touched.members[index]
        for position in range(
            state.candidate.routes[route].size - 1 if state.candidate.routes[route].barred else -1, -1, -1
        ):
            if is_barred(state, state.candidate.stops[route, position].visit, route):
                remove_visit(state, state.candidate.stops[route, position].visit)


@kernel
def remove_partners(state: State) -> None:
    """Remove the visits that are linked to the pooled ones."""
    ties = state.tables.ties
    for index in range(state.scratch.work.num_pooled):
        tie = ties.visits[state.scratch.pool[index].visit]
        for edge in range(tie.first_edge, min(tie.end_edge, tie.first_edge + JOINT_VISITS)):
            remove_visit(state, ties.edges[edge].other)


@kernel
def complete_teams(state: State) -> None:
    """Mark the pooled visits, and pool all their mates."""
    network, scratch, index = state.scheduler, state.scratch, 0
    state.scratch.work.repairs += 1
    for row in range(scratch.work.num_pooled):
        network.marks[scratch.pool[row].visit].pooled_in = state.scratch.work.repairs
    while index < scratch.work.num_pooled:
        mate, index = state.tables.ties.visits[scratch.pool[index].visit].mate, index + 1
        if network.marks[mate].pooled_in != state.scratch.work.repairs:
            network.marks[mate].pooled_in = state.scratch.work.repairs
            if state.candidate.slots[mate].route == NONE:
                add_to_pool(state, mate)
            else:
                remove_visit(state, mate)


@inlined
def is_waiting(state: State, visit: int) -> bool:
    mark, repairs = state.scheduler.marks[visit], state.scratch.work.repairs
    return mark.pooled_in == repairs and mark.tried_in != repairs


@inlined
def gather_team(state: State, visit: int) -> int:
    """Make the visit and its mates the first members. Returns their number."""
    mate, size = state.tables.ties.visits[visit].mate, 1
    state.scheduler.members[0].visit = visit
    while mate != visit:
        state.scheduler.members[size].visit, size, mate = mate, size + 1, state.tables.ties.visits[mate].mate
    return size


@inlined
def gather_mates_out(state: State, visit: int) -> int:
    """Make those of the visit's mates that are on no route the first members. Returns their number."""
    mate, size = state.tables.ties.visits[visit].mate, 0
    while mate != visit:
        if state.candidate.slots[mate].route == NONE:
            state.scheduler.members[size].visit, size = mate, size + 1
        mate = state.tables.ties.visits[mate].mate
    return size


@inlined
def gather_partners(state: State, size: int) -> int:
    """Add the required visits that wait, are linked to a member and have no team, while there is room."""
    ties, members, member = state.tables.ties, state.scheduler.members, 0
    while member < size < JOINT_VISITS:
        tie, member = ties.visits[members[member].visit], member + 1
        for index in range(tie.first_edge, tie.end_edge):
            other = ties.edges[index].other
            joins = size < JOINT_VISITS and is_waiting(state, other) and ties.visits[other].mate == other
            for known in range(size):
                joins &= members[known].visit != other
            if joins and not state.tables.visits[other].is_optional:
                members[size].visit, size = other, size + 1
    return size


@inlined
def mark_tried(state: State, size: int) -> None:
    for member in range(size):
        state.scheduler.marks[state.scheduler.members[member].visit].tried_in = state.scratch.work.repairs


@inlined
def clear_chained(state: State) -> None:
    """Clear the releases of the visits in chains. Each is marked as following itself, so that it is timed anew."""
    for index in range(state.scratch.work.num_settled):
        node = state.scheduler.nodes[state.scratch.pool[index].visit]
        node.release, node.ignores_links, node.before = 0, False, state.scratch.pool[index].visit


@kernel
def clear_pooled(state: State) -> None:
    """Clear the pooled visits' releases. Some repairs set them to the preferred windows or the promised starts."""
    seeks_windows = state.tracks.timing and uniform(state.rng) < SEEK_RATE
    keeps_times = state.tracks.promises and uniform(state.rng) < PUNCTUAL_RATE
    for index in range(state.scratch.work.num_settled, state.scratch.work.num_pooled):
        visit = state.scratch.pool[index].visit
        node, wishes = state.scheduler.nodes[visit], state.tables.clients[state.tables.visits[visit].client]
        node.release, node.ignores_links = min(wishes.opens, state.tables.visits[visit].closes) * seeks_windows, False
        if keeps_times:
            node.release = max(node.release, promised_start(state, visit))
