"""Ruin and recreate with swap bodies."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.removal import draw_seed, focus_on_pending, remove_marked
from equiroute.engine.families.kit.kernels.repair import queue_unserved, sort_pending
from equiroute.engine.families.kit.kernels.scorecard import NONE, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.kit.kernels.tours import decode_tours, encode_tours, keep_or_undo_tours
from equiroute.engine.families.swaps.kernels import transfers
from equiroute.engine.families.swaps.kernels.insertion import insert_request
from equiroute.engine.families.swaps.kernels.removal import mark_strings, mark_trip
from equiroute.engine.families.swaps.kernels.state import ACTION_COLUMN, BODY_COLUMN, PLACE_COLUMN, SOURCE_COLUMN, State
from equiroute.engine.families.swaps.kernels.tables import COST, TIME_COST
from equiroute.engine.families.swaps.kernels.timing import retime, update_card
from equiroute.operators.jit import kernel
from equiroute.operators.rng import below, log_uniform, uniform
from equiroute.operators.routing.destroy.clusters import cluster_rate
from equiroute.operators.subset import shrink

# In the order of the planner's MOVES.
STRINGS, TRIP, AT_CUSTOMER, AT_POINT, AT_START, COLLECT, REMOVE_RANDOM, REMOVE_WORST, REFETCH = range(9)
LEAST_CARRY, MOST_CARRY = 1e-5, 1e-2  # the price of a tick of a full body, in ticks of travel; drawn on a log scale


def ruin(state: State, move: int, size: int) -> bool:
    if move > TRIP:
        shrink(state.tours.focus, 0)
        applies = retime(state) and _change_transfers(state, move)
        focus_on_pending(state.tours)
        return applies
    seed = draw_seed(state)
    if move == TRIP:
        mark_trip(state, seed, state.tables.mean_leg * uniform(state.rng) ** 2)
    mark_strings(state, seed, size if move == STRINGS else 1 + below(state.rng, size) // 2)
    remove_marked(state.tours)
    return retime(state)


@kernel
def _change_transfers(state: State, move: int) -> bool:
    if move == AT_CUSTOMER:
        return transfers.detach_at_customer(state)
    if move == AT_POINT:
        return transfers.detach_at_point(state)
    if move == AT_START:
        return transfers.detach_at_start(state)
    if move == COLLECT:
        return transfers.collect_parked_body(state)
    return transfers.move_attach(state) if move == REFETCH else transfers.remove_transfer(state, move == REMOVE_WORST)


def recreate(state: State, threshold: float) -> bool:
    tours, tables, rng = state.tours, state.tables, state.rng
    num_unserved, num_forced = _count_unserved(state), 0
    if num_unserved and tables.may_outsource and uniform(rng) < cluster_rate(len(tables.requests)):
        num_forced = log_uniform(rng, num_unserved)  # inserted at any price: a trip may pay only for many together
    if num_unserved:
        num_unserved -= queue_unserved(state, threshold == math.inf or num_forced > 0)
    sort_pending(state)
    per_tick = state.card.prices[COST] + state.card.prices[TIME_COST]
    per_container = per_tick * LEAST_CARRY * (MOST_CARRY / LEAST_CARRY) ** uniform(rng) / max(1, tables.capacity)
    for index in range(tours.pending.fill.size):
        node = tours.pending.members[index]
        request = tables.requests[node // 2]
        if node == request.first_node:
            to_beat = per_tick * tables.outsourcing_cost if tables.may_outsource and num_forced <= 0 else math.inf
            is_served = insert_request(state, node // 2, to_beat, per_container * request.containers)
            tours.nodes[node].is_unserved = not is_served
            num_unserved, num_forced = num_unserved + (not is_served), num_forced - 1
            update_card(state, num_unserved)
            if score_of(state.card) > threshold:
                return False
    update_card(state, num_unserved)
    return state.totals.num_overloads == 0


@kernel
def _count_unserved(state: State) -> int:
    count = 0
    for request in state.tables.requests:
        count += state.tours.nodes[request.first_node].is_unserved
    return count


def encode(state: State, code: NDArray[np.int64]) -> None:
    encode_tours(state, code)
    for node, stop in enumerate(state.tours.nodes):
        if stop.route != NONE:
            code[node, BODY_COLUMN], code[node, ACTION_COLUMN] = stop.body, stop.action
            code[node, PLACE_COLUMN], code[node, SOURCE_COLUMN] = stop.place, stop.source


def decode(state: State, code: NDArray[np.int64]) -> bool:
    decode_tours(state, code)
    for node, stop in enumerate(state.tours.nodes):
        stop.body, stop.action = code[node, BODY_COLUMN], code[node, ACTION_COLUMN]
        stop.place, stop.source = code[node, PLACE_COLUMN], code[node, SOURCE_COLUMN]
    for request in state.tables.requests:
        first = state.tours.nodes[request.first_node]
        first.is_unserved = first.route == NONE and state.tables.jobs[request.first_node].place != NONE
    is_valid = retime(state)
    update_card(state, _count_unserved(state))
    return is_valid and state.totals.num_overloads == 0


implement(State, ruin, recreate, encode, decode, keep_or_undo_tours)
