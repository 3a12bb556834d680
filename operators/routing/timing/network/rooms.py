"""Rooms that hold only so many visits at once. A visit that finds its room full is released when another ends.

Choosing who waits is itself a scheduling problem, so it is left to the order of insertion: the visit that moved waits.
"""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.timing.network.journal import edit_node
from equiroute.operators.routing.timing.network.longest_paths import propagate, push, retime

MOST_WAITS = 12  # in one step, and two more for each visit that it moves: linked visits can give way without end


@inlined
def _room_of(state: State, visit: int, of_client: bool) -> int:
    ties = state.tables.ties
    room = ties.visits[visit].client_room if of_client else ties.choices[state.scheduler.nodes[visit].choice].room
    return room + 0  # widened


@inlined
def _end_in(state: State, visit: int, room: int) -> int:
    """The end of the visit, or NONE if it is not in the room."""
    node = state.scheduler.nodes[visit]
    is_in = node.route != NONE and room in (_room_of(state, visit, False), _room_of(state, visit, True))
    return node.start + state.tables.visits[visit].duration if is_in else NONE


@kernel
def _first_crowding(state: State, visit: int, room: int) -> int:
    """The first time in the visit at which the room is over its capacity, or NEVER."""
    ties, nodes, overlapping, count = state.tables.ties, state.scheduler.nodes, state.scratch.sequence, 0
    begins, ends = nodes[visit].start, nodes[visit].start + state.tables.visits[visit].duration
    for index in range(ties.rooms[room].first_user, ties.rooms[room].end_user):
        user = ties.users[index]
        if nodes[user].start < ends and _end_in(state, user, room) > begins:
            overlapping[count], count = user, count + 1
    first = NEVER
    for index in range(count if count > ties.rooms[room].capacity else 0):
        time, present = max(begins, nodes[overlapping[index]].start), 0
        for other in range(count):
            user = overlapping[other]
            present += nodes[user].start <= time < nodes[user].start + state.tables.visits[user].duration
        first = min(first, time) if present > ties.rooms[room].capacity else first
    return first


@kernel
def _first_end(state: State, room: int, time: int, waiter: int) -> int:
    """The earliest end among the other visits that are in the room at that time."""
    ties, first = state.tables.ties, NEVER
    for index in range(ties.rooms[room].first_user, ties.rooms[room].end_user):
        user = ties.users[index]
        if user != waiter and state.scheduler.nodes[user].start <= time < _end_in(state, user, room):
            first = min(first, _end_in(state, user, room))
    return first


@inlined
def _with_latest_start(state: State, room: int, time: int, visit: int) -> int:
    ties, nodes = state.tables.ties, state.scheduler.nodes
    for index in range(ties.rooms[room].first_user, ties.rooms[room].end_user):
        user = ties.users[index]
        if nodes[user].start <= time < _end_in(state, user, room) and nodes[user].latest > nodes[visit].latest:
            visit = user
    return visit


@inlined
def _first_conflict(state: State) -> tuple[int, int, int]:
    """The first time and room that are over capacity, and the step's last visit to start in it; NONE if none are."""
    network, nodes = state.scheduler, state.scheduler.nodes
    first, crowded, newcomer = NEVER, NONE, NONE
    for row in range(network.trial.step_begins, network.trial.journal_size):
        visit, original = network.journal[row], network.originals[row]
        if nodes[visit].route == NONE or (original.route != NONE and original.start == nodes[visit].start):
            continue
        for of_client in (False, True):
            room = _room_of(state, visit, of_client)
            time = NEVER if room == NONE or nodes[visit].start > first else _first_crowding(state, visit, room)
            if time < first or (time == first < NEVER and nodes[visit].start > nodes[newcomer].start):
                first, crowded, newcomer = time, room, visit
    return first, crowded, newcomer


@kernel
def resolve_crowding(state: State) -> bool:
    trial, waits = state.scheduler.trial, 0
    while waits < MOST_WAITS + 2 * (trial.journal_size - trial.step_begins):
        time, room, waiter = _first_conflict(state)
        if waiter == NONE:
            return True
        if _first_end(state, room, time, waiter) > state.scheduler.nodes[waiter].latest:
            waiter = _with_latest_start(state, room, time, waiter)
        release = edit_node(state, waiter).release = _first_end(state, room, time, waiter)
        if not (push(state, waiter, release, NONE) and propagate(state)):
            return False
        waits += 1
    return False


@kernel
def retime_waiters(state: State, visit: int) -> None:
    """Mark the visits that wait for the end of one which is leaving its room."""
    ties, nodes = state.tables.ties, state.scheduler.nodes
    end = nodes[visit].start + state.tables.visits[visit].duration
    for of_client in (False, True):
        room = _room_of(state, visit, of_client)
        if room != NONE:
            for index in range(ties.rooms[room].first_user, ties.rooms[room].end_user):
                user = ties.users[index]
                if state.candidate.slots[user].route != NONE and nodes[user].release == end:
                    retime(state, user)
