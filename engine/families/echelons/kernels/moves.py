"""Ruin and recreate in two echelons.

A code has a row for each customer (route, position, satellite), then for each link of the chain (satellite, platform),
and then for each item (across, along).
"""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels.first_echelon import (
    choose_trunk,
    close_satellite,
    open_satellite,
    total_trunk,
    vary_chain,
)
from equiroute.engine.families.echelons.kernels.loading import LAZY, PLAIN
from equiroute.engine.families.echelons.kernels.locations import (
    close_idle,
    focus_on_excess,
    open_enough,
    open_for,
    relocate,
)
from equiroute.engine.families.echelons.kernels.state import COST, State, settle_above, totals_of
from equiroute.engine.families.echelons.kernels.vans import best_home, place, rehome, total_route, total_touched
from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NONE, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.kit.kernels.two_opt import make_adjacent, turn_round
from equiroute.operators.jit import kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import shrink

STRINGS, CROSS, REHOME, TURN, TRUCKS, OPEN, CLOSE, SWAP = range(8)
SATELLITE_COLUMN = 2
NUM_CROSSED = 12  # of a customer's neighbours
LEAST_LENIENCE = 0.02


def ruin(state: State, move: int, size: int) -> bool:
    tours, tables, rng = state.tours, state.tables, state.rng
    if move >= TRUCKS:
        shrink(tours.focus, 0)
        applies = _change_trucks(state) if move == TRUCKS else relocate(state, move != OPEN, move != CLOSE)
        rows.focus_on_loose(tours)
        return applies
    seed = rows.draw_seed(tours, state.card, rng, tables.customers)
    if move != STRINGS and not _rewire(state, move, seed):
        return False
    if move == STRINGS or below(rng, 2):
        rows.loosen_strings(tours, row_of(tables.neighbours, seed), rng, size if move == STRINGS else size // 2 + 1)
    if move == CROSS:
        _loosen_overloads(state, seed)
    rows.cut_loose(tours)
    return total_touched(state, move == CROSS)


@kernel
def _rewire(state: State, move: int, seed: int) -> bool:
    tours, neighbours, route = state.tours, state.tables.neighbours, state.tours.nodes[seed].route
    if move == CROSS:
        return make_adjacent(
            tours, seed, neighbours[seed, below(state.rng, min(NUM_CROSSED, neighbours.shape[1]))], state.rng
        )
    if move == TURN or route == NONE:
        return turn_round(tours, seed)
    satellite, first, _ = best_home(state, route, NONE, tours.routes[route].satellite if below(state.rng, 4) else NONE)
    return satellite != NONE and rehome(state, route, satellite, first)


@kernel
def _loosen_overloads(state: State, seed: int) -> None:
    """After an exchange of tails, a van that is too full loses the customers who are nearest to the joint."""
    tours, tables = state.tours, state.tables
    for index in range(min(2, tours.touched.fill.size)):
        route, load = tours.touched.members[index], 0
        for position in range(tours.routes[route].size):
            load += tables.demands[tours.stops[route, position]] * (not tours.loose.holds[tours.stops[route, position]])
        for rank in range(tables.neighbours.shape[1] if load > tables.vans.capacity else 0):
            customer = tables.neighbours[seed, rank]
            if load > tables.vans.capacity and tours.nodes[customer].route == route and not tours.loose.holds[customer]:
                rows.loosen(tours, customer)
                load -= tables.demands[customer]


@kernel
def _change_trucks(state: State) -> bool:
    """Where items are packed, the choice rests on an estimate, so chance must have a part."""
    if totals_of(state).num_open == 0:
        return False
    if state.tables.cargo.strategy > LAZY and below(state.rng, 2):
        vary_chain(state, state.trunk.chain)
        total_trunk(state)
    else:
        choose_trunk(state, LEAST_LENIENCE ** uniform(state.rng))
    return True


def recreate(state: State, threshold: float) -> bool:
    tours, card, totals, is_first = state.tours, state.card, totals_of(state), totals_of(state).num_open == 0
    if card.tally.shortfall > state.tables.num_impossible:
        card.tally.shortfall -= rows.loosen_absent(tours, state.rng, threshold == math.inf)
    if is_first:
        open_enough(state)
    rows.order_loose(tours, state.tables.orders, state.rng)
    for index in range(tours.loose.fill.size):
        customer = tours.loose.members[index]
        room = (threshold - score_of(card)) / card.prices[COST] if not card.aim.keeps_rules else math.inf
        if tours.nodes[customer].route == NONE and not _serve(state, customer, room):
            tours.nodes[customer].is_out = True
            card.tally.shortfall += 1
        if score_of(card) > threshold:
            return False
    num_open = totals.num_open
    close_idle(state)
    if totals.is_stale or is_first:
        choose_trunk(state, 1.0)
    elif totals.num_open < num_open or state.tables.cargo.strategy != PLAIN:
        total_trunk(state)
    if threshold == math.inf:
        focus_on_excess(state)
    return True


@kernel
def _serve(state: State, customer: int, room: float) -> bool:
    """Where no open satellite has room, another opens."""
    if place(state, customer, room):
        return True
    totals = totals_of(state)
    if room < math.inf or totals.is_stale or not open_for(state, state.tables.demands[customer]):
        return False
    if place(state, customer, room):
        return True
    close_satellite(state, state.trunk.chain[totals.num_open - 1].satellite)
    total_trunk(state)
    return False


def encode(state: State, code: NDArray[np.int64]) -> None:
    tours, first_link = state.tours, len(state.tours.nodes)
    first_item = first_link + len(state.trunk.chain)
    rows.encode_tours(tours, code)
    for customer in range(first_link):
        if tours.nodes[customer].route != NONE:
            code[customer, SATELLITE_COLUMN] = tours.routes[tours.nodes[customer].route].satellite
    for index in range(totals_of(state).num_open):
        link = state.trunk.chain[index]
        code[first_link + index, 0], code[first_link + index, 1] = link.satellite, link.platform
    for item in range(len(state.spots)):
        code[first_item + item, 0], code[first_item + item, 1] = state.spots[item].across, state.spots[item].along


def decode(state: State, code: NDArray[np.int64]) -> bool:
    tours, totals, first_link, fits = state.tours, totals_of(state), len(state.tours.nodes), True
    first_item = first_link + len(state.trunk.chain)
    _clear(state)
    rows.decode_tours(tours, code)
    for row in range(first_link, first_item):
        if code[row, 0] != NONE:
            open_satellite(state, code[row, 0], code[row, 1])
    for item in range(len(state.spots)):
        state.spots[item].across, state.spots[item].along = code[first_item + item, 0], code[first_item + item, 1]
    state.card.tally.shortfall = state.tables.num_impossible
    for index in range(len(state.tables.customers)):
        own = tours.nodes[state.tables.customers[index]]
        own.is_out = own.route == NONE
        state.card.tally.shortfall += own.is_out
    for route in range(len(tours.routes)):
        if tours.routes[route].size:
            tours.routes[route].satellite, totals.num_routes = code[tours.stops[route, 0], SATELLITE_COLUMN], route + 1
            fits &= total_route(state, route, False, False)
    total_trunk(state)
    return fits


@kernel
def _clear(state: State) -> None:
    totals = totals_of(state)
    totals.num_open, totals.cost, totals.excess, totals.load, totals.num_routes, totals.is_stale = 0, 0, 0, 0, 0, True
    for satellite in range(len(state.trunk.satellites)):
        own = state.trunk.satellites[satellite]
        own.is_open, own.load, own.num_routes = False, 0, 0
    for route in range(len(state.tours.routes)):
        van = state.tours.routes[route]
        van.counts, van.load, van.cost, van.penalty = False, 0, 0, 0


def conclude(state: State, keep: bool) -> None:
    rows.settle_tours(state.tours, keep)
    settle_above(state, keep)


implement(State, ruin, recreate, encode, decode, conclude)
