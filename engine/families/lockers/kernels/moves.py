"""Ruin and recreate with lockers. A code holds only the routes: a customer without one uses the nearest open locker."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels import removal, repair
from equiroute.engine.families.kit.kernels.chains import insert_chain
from equiroute.engine.families.kit.kernels.scorecard import NONE, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.kit.kernels.tours import decode_tours, encode_tours, keep_or_undo_tours
from equiroute.engine.families.kit.kernels.two_opt import draw_partner, two_opt
from equiroute.engine.families.lockers.kernels.insertion import insert_cheapest, serve_customer
from equiroute.engine.families.lockers.kernels.locations import change_lockers, close_unused_lockers, open_locker
from equiroute.engine.families.lockers.kernels.state import (
    State,
    assign_locker,
    nearest_open_locker,
    update_changed_routes,
)
from equiroute.engine.families.lockers.kernels.tables import DEPOT
from equiroute.operators.jit import kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import shrink

STRINGS, CROSS, OPEN, CLOSE, SWAP, CHAIN = range(6)  # in the order of the planner's MOVES
CHAINED_LOCKER_RATE = 0.5  # the share of the closed lockers that a chain may pass through


def ruin(state: State, move: int, size: int) -> bool:
    seed, applies = removal.draw_seed(state), True
    if move == STRINGS:
        _mark_around(state, seed, size)
    elif move == CROSS:
        applies = two_opt(state, seed, draw_partner(state, seed))
        _mark_around(state, seed, size // 2 + 1)
    elif move == CHAIN:
        _mark_around(state, seed, size)
        _chain_pending(state)
    else:
        applies = change_lockers(state, move != OPEN, move != CLOSE)
        shrink(state.tours.focus, 0)
        removal.focus_on_pending(state.tours)
    removal.remove_marked(state.tours)
    update_changed_routes(state)
    return applies


@kernel
def _mark_around(state: State, seed: int, size: int) -> None:
    """Strings, and nearby customers who drive to a locker. Those who walk gain at home only if they are a shortcut."""
    tables, neighbours = state.tables, state.tables.customers.neighbours
    removal.mark_strings(state, seed, size)
    for rank in range(min(neighbours.shape[1], 1 + below(state.rng, size))):
        customer = neighbours[seed, rank]
        locker = state.tours.nodes[customer].locker
        if locker != NONE and (tables.pickups[customer, locker] > 0 or tables.has_shortcuts):
            assign_locker(state, customer, NONE)
            removal.mark(state.tours, customer)


@kernel
def _chain_pending(state: State) -> None:
    """The chain may also take unserved customers, and closed lockers, which then open."""
    tours, tables = state.tours, state.tables
    removal.remove_marked(tours)
    state.card.tally.shortfall -= repair.queue_unserved(state, True)
    for locker in range(1, tables.num_lockers + 1):
        if not tours.nodes[locker].is_open and uniform(state.rng) < CHAINED_LOCKER_RATE:
            removal.mark(tours, locker)
    insert_chain(tours, tables.durations, DEPOT, tables.shift, state.rng)
    for locker in range(1, tables.num_lockers + 1):
        if not tours.nodes[locker].is_open and tours.nodes[locker].route != NONE:
            open_locker(state, locker)


def recreate(state: State, threshold: float) -> bool:
    nodes, pending = state.tours.nodes, state.tours.pending
    repair.retry_unserved(state, threshold)
    repair.sort_pending(state)
    for index in range(pending.fill.size):
        node = pending.members[index]
        if node > state.tables.num_lockers:
            serve_customer(state, node)
        elif nodes[node].is_open and nodes[node].route == NONE and not insert_cheapest(state, node, math.inf):
            return False
        if score_of(state.card) > threshold:
            return False
    close_unused_lockers(state)
    return True


def decode(state: State, code: NDArray[np.int64]) -> bool:
    tours, tables = state.tours, state.tables
    decode_tours(state, code)
    for route in tours.routes:
        route.emission = route.duration = 0
    for number, node in enumerate(tours.nodes):
        node.is_open, node.num_users, node.locker = number <= tables.num_lockers and node.route != NONE, 0, NONE
    state.card.tally.shortfall = tables.customers.num_impossible
    for customer in tables.customers.servable:
        if tours.nodes[customer].route == NONE:
            assign_locker(state, customer, nearest_open_locker(state, customer))
            if tours.nodes[customer].locker == NONE:
                repair.leave_unserved(state, customer)
    update_changed_routes(state)
    return True


implement(State, ruin, recreate, encode_tours, decode, keep_or_undo_tours)
