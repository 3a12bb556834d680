"""Starts that keep all rules: those of the network, and by releases those of rooms and breaks."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.interface import scheduler_hook
from equiroute.operators.routing.timing.network.breaks import release_for_break
from equiroute.operators.routing.timing.network.journal import edit_node
from equiroute.operators.routing.timing.network.longest_paths import propagate, push
from equiroute.operators.routing.timing.network.rooms import MOST_WAITS, resolve_crowding


@kernel
def _give_breaks(state: State) -> bool:
    for _ in range(MOST_WAITS + len(state.candidate.routes)):
        waiter, release = release_for_break(state)
        if waiter == NONE:
            return True
        if release <= state.scheduler.nodes[waiter].start:
            return False
        edit_node(state, waiter).release = release
        if not (push(state, waiter, release, NONE) and propagate(state)):
            return False
        if state.tables.has.rooms and not resolve_crowding(state):
            return False
    return False


@scheduler_hook
def fit_routes(state: State) -> bool:
    """Put visits off for the rules that only complete routes show, at the end of a trial. False if that fails."""
    return True


@inlined
def find_starts(state: State) -> bool:
    """As `propagate`, within every room's capacity, and with every break."""
    has = state.tables.has
    return (
        propagate(state) and (not has.rooms or resolve_crowding(state)) and (not has.tied_breaks or _give_breaks(state))
    )
