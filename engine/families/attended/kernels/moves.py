"""Ruin and recreate of whole clients. Collection points and slots follow from the order of the visits."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.attended.kernels.insertion import insert_client
from equiroute.engine.families.attended.kernels.state import SLOT_COLUMN, State, clear_totals
from equiroute.engine.families.attended.kernels.tables import DEPOT
from equiroute.engine.families.attended.kernels.timing import adopt_slots, choose_slots, set_trial, update_route
from equiroute.engine.families.kit.kernels import removal, repair
from equiroute.engine.families.kit.kernels.chains import insert_chain
from equiroute.engine.families.kit.kernels.scorecard import NONE, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.kit.kernels.tours import decode_tours, encode_tours, keep_or_undo_tours
from equiroute.engine.families.kit.kernels.two_opt import draw_partner, reverse_route, two_opt
from equiroute.operators.jit import kernel
from equiroute.operators.rng import below

STRINGS, CROSS, TURN, CHAIN = range(4)  # in the order of the planner's MOVES


def ruin(state: State, move: int, size: int) -> bool:
    seed = removal.draw_seed(state)
    partner = draw_partner(state, seed)
    if (move == CROSS and not two_opt(state, seed, partner)) or (move == TURN and not reverse_route(state.tours, seed)):
        return False
    if move in (STRINGS, CHAIN) or below(state.rng, 2):
        removal.mark_strings(state, seed, (size + 1) // 2)  # insertions are slow
    _remove_with_twins(state, False)
    if move == CHAIN:
        _chain_pending(state)
    if _retime_changed_routes(state):
        return True
    _remove_with_twins(state, True)  # without waiting, both attempts may now fall into one slot
    return _retime_changed_routes(state)


@kernel
def _chain_pending(state: State) -> None:
    """The chain may also take unserved clients."""
    tours, tables = state.tours, state.tables
    state.card.tally.shortfall -= repair.queue_unserved(state, True)
    for index in range(tours.pending.fill.size):
        twin = tables.visits[tours.pending.members[index]].twin
        if twin != NONE:
            removal.mark(tours, twin)
    insert_chain(tours, tables.travel, DEPOT, tables.shift, state.rng)
    _remove_with_twins(state, False)


@kernel
def _remove_with_twins(state: State, takes_all_twins: bool) -> None:
    """Remove the marked visits, and any visit of a changed route whose twin does not stay in that route."""
    tours = state.tours
    for index in range(tours.changed.fill.size):
        route = tours.changed.members[index]
        for position in range(tours.routes[route].size):
            node = tours.stops[route, position]
            twin = state.tables.visits[node].twin
            if twin != NONE and (takes_all_twins or tours.pending.holds[twin] or tours.nodes[twin].route != route):
                removal.mark(tours, node)
    removal.remove_marked(tours)


@kernel
def _retime_changed_routes(state: State) -> bool:
    for index in range(state.tours.changed.fill.size):
        route = state.tours.changed.members[index]
        set_trial(state, route, NONE, NONE, NONE)
        if choose_slots(state, math.inf) == math.inf or not adopt_slots(state, route, state.trial):
            return False
    return True


def recreate(state: State, threshold: float) -> bool:
    repair.retry_unserved(state, threshold)
    repair.sort_pending(state)
    for index in range(state.tours.pending.fill.size):
        node = state.tours.pending.members[index]
        is_client = state.tables.visits[node].site == node  # its twin is inserted with it
        if is_client and not insert_client(state, node):
            repair.leave_unserved(state, node)
        if score_of(state.card) > threshold:
            return False
    return True


def encode(state: State, code: NDArray[np.int64]) -> None:
    encode_tours(state, code)
    for node, stop in enumerate(state.tours.nodes):
        if stop.route != NONE:
            code[node, SLOT_COLUMN] = stop.slot


def decode(state: State, code: NDArray[np.int64]) -> bool:
    decode_tours(state, code)
    repair.flag_unserved(state)
    for node, stop in enumerate(state.tours.nodes):
        stop.slot = max(0, code[node, SLOT_COLUMN])
    is_valid = True
    for route, totals in enumerate(state.tours.routes):
        clear_totals(totals)  # as the card has been cleared
        is_valid &= update_route(state, route)
    return is_valid


implement(State, ruin, recreate, encode, decode, keep_or_undo_tours)
