"""Ruin and recreate of whole clients. Collection points and slots follow from the order of the visits."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.attended.kernels.insertion import place
from equiroute.engine.families.attended.kernels.state import SLOT_COLUMN, State
from equiroute.engine.families.attended.kernels.tables import DEPOT
from equiroute.engine.families.attended.kernels.timing import adopt_slots, draft_route, time_draft, total_route
from equiroute.engine.families.attended.problem.model import OPTIONS
from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.chains import insert_chain
from equiroute.engine.families.kit.kernels.scorecard import NONE, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.kit.kernels.two_opt import make_adjacent, turn_round
from equiroute.operators.jit import kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below

STRINGS, CROSS, TURN, CHAIN = range(4)
NUM_CROSSED = 12  # of a client's neighbours


def ruin(state: State, move: int, size: int) -> bool:
    tours, tables, rng = state.tours, state.tables, state.rng
    seed = rows.draw_seed(tours, state.card, rng, tables.clients)
    other = tables.neighbours[seed, below(rng, min(NUM_CROSSED, tables.neighbours.shape[1]))]
    if (move == CROSS and not make_adjacent(tours, seed, other, rng)) or (move == TURN and not turn_round(tours, seed)):
        return False
    if move in (STRINGS, CHAIN) or below(rng, 2):
        rows.loosen_strings(tours, row_of(tables.neighbours, seed), rng, (size + 1) // 2)  # insertions are dear
    _loosen_halves(state, False)
    if move == CHAIN:
        _chain_loose(state)
    if _retime_touched(state):
        return True
    _loosen_halves(state, True)  # without waiting, both attempts may now fall into one slot
    return _retime_touched(state)


@kernel
def _chain_loose(state: State) -> None:
    """Clients who are out may be in the chain too."""
    tours, tables = state.tours, state.tables
    state.card.tally.shortfall -= rows.loosen_absent(tours, state.rng, True)
    for index in range(tours.loose.fill.size):
        twin = tables.visits[tours.loose.members[index]].twin
        if twin != NONE:
            rows.loosen(tours, twin)
    insert_chain(tours, tables.travel, DEPOT, tables.shift, state.rng)
    _loosen_halves(state, False)


@kernel
def _loosen_halves(state: State, takes_all: bool) -> None:
    """The two visits of a second attempt stay or go together. What is loose then leaves its route."""
    tours = state.tours
    for index in range(tours.touched.fill.size):
        route = tours.touched.members[index]
        for position in range(tours.routes[route].size):
            node = tours.stops[route, position]
            twin = state.tables.visits[node].twin
            if twin != NONE and (takes_all or tours.loose.holds[twin] or tours.nodes[twin].route != route):
                rows.loosen(tours, node)
    rows.cut_loose(tours)


@kernel
def _retime_touched(state: State) -> bool:
    for index in range(state.tours.touched.fill.size):
        route = state.tours.touched.members[index]
        draft_route(state, route, NONE, NONE, NONE)
        if time_draft(state, math.inf) == math.inf:
            return False
        adopt_slots(state, state.draft, state.counts.drafted)
        if not total_route(state, route):
            return False
    return True


def recreate(state: State, threshold: float) -> bool:
    tours, tally = state.tours, state.card.tally
    if tally.shortfall > state.tables.num_impossible:
        tally.shortfall -= rows.loosen_absent(tours, state.rng, threshold == math.inf)
    rows.order_loose(tours, state.tables.orders, state.rng)
    for index in range(tours.loose.fill.size):
        node = tours.loose.members[index]
        if state.tables.visits[node].site == node and not place(state, node):
            tours.nodes[node].is_out = True
            tally.shortfall += 1
        if score_of(state.card) > threshold:
            return False
    return True


def encode(state: State, code: NDArray[np.int64]) -> None:
    rows.encode_tours(state.tours, code)
    for node in range(len(state.tours.nodes)):
        if state.tours.nodes[node].route != NONE:
            code[node, SLOT_COLUMN] = state.tours.nodes[node].slot


def decode(state: State, code: NDArray[np.int64]) -> bool:
    tours, tables, is_valid = state.tours, state.tables, True
    rows.decode_tours(tours, code)
    for node in range(len(tours.nodes)):
        tours.nodes[node].slot = max(0, code[node, SLOT_COLUMN])
    state.card.tally.shortfall = tables.num_impossible
    for index in range(len(tables.clients)):
        own = tours.nodes[tables.clients[index]]
        own.is_out = own.route == NONE
        state.card.tally.shortfall += own.is_out
    for route in range(tables.num_vehicles):
        tours.routes[route].back = tours.routes[route].breach = 0
        for option in range(len(OPTIONS)):
            tours.routes[route].penalties[option] = 0
        is_valid &= total_route(state, route)
    return is_valid


def conclude(state: State, keep: bool) -> None:
    rows.settle_tours(state.tours, keep)


implement(State, ruin, recreate, encode, decode, conclude)
