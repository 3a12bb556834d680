"""Ruin and recreate with swap bodies."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NONE, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.swaps.kernels import transfers
from equiroute.engine.families.swaps.kernels.insertion import apply_choice, best_choice
from equiroute.engine.families.swaps.kernels.removal import remove_strings, remove_trip
from equiroute.engine.families.swaps.kernels.state import ACTION_COLUMN, BODY_COLUMN, PLACE_COLUMN, SOURCE_COLUMN, State
from equiroute.engine.families.swaps.kernels.tables import COST, TIME_COST
from equiroute.engine.families.swaps.kernels.timing import retime, total
from equiroute.operators.jit import kernel
from equiroute.operators.rng import below, log_uniform, uniform
from equiroute.operators.routing.destroy.clusters import cluster_rate
from equiroute.operators.subset import shrink

STRINGS, TRIP, AT_CUSTOMER, AT_POINT, AT_START, COLLECT, REMOVE_RANDOM, REMOVE_WORST, REFETCH = range(9)
CARRY_PRICES = (1e-5, 1e-2)  # of a full body's tick beside that of a tick of travel, drawn on a log scale


def ruin(state: State, move: int, size: int) -> bool:
    tours, rng = state.tours, state.rng
    if move > TRIP:
        shrink(tours.focus, 0)
        applies = retime(state) and _change_transfers(state, move)
        rows.focus_on_loose(tours)
        return applies
    seed = rows.draw_seed(tours, state.card, rng, state.tables.services)
    if move == TRIP:
        remove_trip(state, seed, state.tables.mean_leg * uniform(rng) ** 2)
    remove_strings(state, seed, size if move == STRINGS else 1 + below(rng, size) // 2)
    rows.cut_loose(tours)
    return retime(state)


@kernel
def _change_transfers(state: State, move: int) -> bool:
    if move == AT_CUSTOMER:
        return transfers.leave_at_customer(state)
    if move == AT_POINT:
        return transfers.leave_at_point(state)
    if move == AT_START:
        return transfers.leave_at_start(state)
    if move == COLLECT:
        return transfers.collect(state)
    return transfers.remove_transfer(state, move == REMOVE_WORST, move == REFETCH)


def recreate(state: State, threshold: float) -> bool:
    tours, tables, prices = state.tours, state.tables, state.card.prices
    num_out, ventures = _count_out(state), 0
    if num_out and not tables.is_required and uniform(state.rng) < cluster_rate(len(tables.requests)):
        ventures = log_uniform(state.rng, num_out)  # these come at any price: a trip may pay only for many together
    if num_out:
        num_out -= rows.loosen_absent(tours, state.rng, threshold == math.inf or ventures > 0)
    rows.order_loose(tours, tables.orders, state.rng)
    per_tick = prices[COST] + prices[TIME_COST]
    carry = (
        per_tick * CARRY_PRICES[0] * (CARRY_PRICES[1] / CARRY_PRICES[0]) ** uniform(state.rng) / max(1, tables.capacity)
    )
    to_beat = math.inf if tables.is_required else per_tick * tables.outsourcing_cost
    for index in range(tours.loose.fill.size):
        node = tours.loose.members[index]
        if node == tables.requests[node // 2].lead:
            tours.nodes[node].is_out = not _place(state, node // 2, math.inf if ventures > 0 else to_beat, carry)
            ventures -= 1
            num_out += tours.nodes[node].is_out
            total(state, num_out)
            if score_of(state.card) > threshold:
                return False
    total(state, num_out)
    return state.counts[0].num_overloads == 0


@kernel
def _count_out(state: State) -> int:
    count = 0
    for request in range(len(state.tables.requests)):
        count += state.tours.nodes[state.tables.requests[request].lead].is_out
    return count


@kernel
def _place(state: State, request: int, to_beat: float, carry_price: float) -> bool:
    choice = best_choice(state, request, to_beat, carry_price)
    if choice.body == NONE:
        return False
    apply_choice(state, request, choice)
    if retime(state):
        return True
    for node in (2 * request, 2 * request + 1):
        if state.tours.nodes[node].route != NONE:
            rows.withdraw(state.tours, node)
    retime(state)
    return False


def encode(state: State, code: NDArray[np.int64]) -> None:
    rows.encode_tours(state.tours, code)
    for node in range(len(state.tours.nodes)):
        stop = state.tours.nodes[node]
        if stop.route != NONE:
            code[node, BODY_COLUMN], code[node, ACTION_COLUMN] = stop.body, stop.action
            code[node, PLACE_COLUMN], code[node, SOURCE_COLUMN] = stop.place, stop.source


def decode(state: State, code: NDArray[np.int64]) -> bool:
    tours, tables = state.tours, state.tables
    rows.decode_tours(tours, code)
    for node in range(len(tours.nodes)):
        stop = tours.nodes[node]
        stop.body, stop.action = code[node, BODY_COLUMN], code[node, ACTION_COLUMN]
        stop.place, stop.source = code[node, PLACE_COLUMN], code[node, SOURCE_COLUMN]
    for request in range(len(tables.requests)):
        lead = tables.requests[request].lead
        tours.nodes[lead].is_out = tours.nodes[lead].route == NONE and tables.jobs[lead].place != NONE
    is_valid = retime(state)
    total(state, _count_out(state))
    return is_valid and state.counts[0].num_overloads == 0


def conclude(state: State, keep: bool) -> None:
    rows.settle_tours(state.tours, keep)


implement(State, ruin, recreate, encode, decode, conclude)
