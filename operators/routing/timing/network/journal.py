"""Changes to the network that can be taken back, in steps."""

import math

from equiroute.operators.jit import Record, inlined
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing.network.state import FORGET, KEEP


@inlined
def chooses_waits(state: State) -> bool:
    """Whether a measure may gain if a visit starts later than it must."""
    return state.tracks.timing or state.tables.rides.rules[0].gains_from_waits


@inlined
def begin_trial(state: State) -> None:
    """Empty the journal. The changes that it held stay made."""
    trial = state.scheduler.trial
    trial.journal_size, trial.price = 0, 0.0
    begin_step(state, math.inf)


@inlined
def begin_step(state: State, limit: float) -> None:
    trial = state.scheduler.trial
    trial.step_begins, trial.limit, trial.passes = trial.journal_size, limit, trial.passes + 1
    trial.head = trial.tail = trial.num_stale = 0
    trial.releases = KEEP if chooses_waits(state) else FORGET


@inlined
def has_room_for_step(state: State) -> bool:
    return state.scheduler.trial.journal_size + len(state.scheduler.nodes) <= len(state.scheduler.journal)


@inlined
def edit_node(state: State, visit: int) -> Record:
    """The visit's node, to be changed. The journal keeps its original."""
    network, node = state.scheduler, state.scheduler.nodes[visit]
    row, size = network.marks[visit].journal_row, network.trial.journal_size
    if not (network.trial.step_begins <= row < size and network.journal[row] == visit):
        network.journal[size], network.originals[size] = visit, node
        network.marks[visit].journal_row, network.trial.journal_size = size, size + 1
    return node


@inlined
def save(state: State, depth: int) -> None:
    trial, point = state.scheduler.trial, state.scheduler.savepoints[depth]
    point.row, point.price, point.peak = trial.journal_size, trial.price, trial.peak


@inlined
def roll_back(state: State, depth: int) -> None:
    network, point = state.scheduler, state.scheduler.savepoints[depth]
    trial = network.trial
    for row in range(trial.journal_size - 1, point.row - 1, -1):
        state.scheduler.nodes[network.journal[row]] = network.originals[row]
    trial.journal_size, trial.price, trial.peak = point.row, point.price, point.peak
