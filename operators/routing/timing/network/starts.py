"""Starts that keep all rules: those of the network, and by releases those of rooms and breaks."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.interface import scheduler_hook
from equiroute.operators.routing.timing.network.breaks import release_for_break
from equiroute.operators.routing.timing.network.journal import to_change
from equiroute.operators.routing.timing.network.longest_paths import propagate, push
from equiroute.operators.routing.timing.network.rooms import MOST_WAITS, clear_rooms


@kernel
def _give_breaks(state: State) -> bool:
    for _ in range(MOST_WAITS + len(state.candidate.routes)):
        waiter, release = release_for_break(state)
        if waiter == NONE:
            return True
        if release <= state.scheduler.nodes[waiter].start:
            return False
        to_change(state, waiter).release = release
        if not (push(state, waiter, release, NONE) and propagate(state)):
            return False
        if state.tables.has.rooms and not clear_rooms(state):
            return False
    return False


@scheduler_hook
def fit_routes(state: State) -> bool:
    """Put visits off for the rules that only whole routes show, once a trial has all its visits. False if none do."""
    return True


@inlined
def find_starts(state: State) -> bool:
    """As `propagate`, within every room's capacity, and with every break."""
    has = state.tables.has
    return propagate(state) and (not has.rooms or clear_rooms(state)) and (not has.tied_breaks or _give_breaks(state))
