"""Ruin and recreate in two echelons."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels import first_echelon, locations, second_echelon
from equiroute.engine.families.echelons.kernels.insertion import insert_cheapest
from equiroute.engine.families.echelons.kernels.loading import LAZY, NO_LOADING
from equiroute.engine.families.echelons.kernels.second_echelon import IMPROVE, KEEP, REPACK
from equiroute.engine.families.echelons.kernels.state import (
    ACROSS,
    ALONG,
    BASE,
    PLATFORM,
    SATELLITE,
    State,
    keep_or_undo,
    totals_of,
)
from equiroute.engine.families.echelons.kernels.tables import COST
from equiroute.engine.families.kit.kernels import removal, repair
from equiroute.engine.families.kit.kernels.scorecard import NONE, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.kit.kernels.tours import decode_tours, encode_tours
from equiroute.engine.families.kit.kernels.two_opt import draw_partner, reverse_route, two_opt
from equiroute.operators.jit import kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import shrink

STRINGS, CROSS, REHOME, TURN, TRUCKS, OPEN, CLOSE, SWAP = range(8)  # in the order of the planner's MOVES
LEAST_PENALTY_FACTOR = 0.02  # on excess load, when the trucks are planned anew; drawn on a log scale


def ruin(state: State, move: int, size: int) -> bool:
    if move >= TRUCKS:
        shrink(state.tours.focus, 0)
        closes, opens = move != OPEN, move != CLOSE
        applies = _change_trucks(state) if move == TRUCKS else locations.change_satellites(state, closes, opens)
        removal.focus_on_pending(state.tours)
        return applies
    seed = removal.draw_seed(state)
    if move != STRINGS and not _change_route(state, move, seed):
        return False
    if move == STRINGS or below(state.rng, 2):
        removal.mark_strings(state, seed, size if move == STRINGS else size // 2 + 1)
    if move == CROSS:
        _mark_overloads(state, seed)
    removal.remove_marked(state.tours)
    return second_echelon.update_changed_routes(state, REPACK if move == CROSS else IMPROVE)


@kernel
def _change_route(state: State, move: int, seed: int) -> bool:
    route = state.tours.nodes[seed].route
    if move == CROSS:
        return two_opt(state, seed, draw_partner(state, seed))
    if move == TURN or route == NONE:
        return reverse_route(state.tours, seed)
    barred = state.tours.routes[route].satellite if below(state.rng, 4) else NONE
    satellite, first, _ = second_echelon.best_base(state, route, NONE, barred)
    return satellite != NONE and second_echelon.move_route(state, route, satellite, first)


@kernel
def _mark_overloads(state: State, seed: int) -> None:
    """After a 2-opt*, a van that is too full loses the customers who are nearest to the new edge."""
    tours, tables = state.tours, state.tables
    for index in range(min(2, tours.changed.fill.size)):
        route, excess = tours.changed.members[index], -tables.vans.capacity
        for position in range(tours.routes[route].size):
            if not tours.pending.holds[tours.stops[route, position]]:
                excess += tables.demands[tours.stops[route, position]]
        for customer in row_of(tables.customers.neighbours, seed):
            if excess <= 0:
                break
            if tours.nodes[customer].route == route and not tours.pending.holds[customer]:
                removal.mark(tours, customer)
                excess -= tables.demands[customer]


@kernel
def _change_trucks(state: State) -> bool:
    """Where items are packed, the optimisation rests on an estimate, so half of these moves are random instead."""
    if totals_of(state).num_open == 0:
        return False
    if state.tables.cargo.strategy > LAZY and below(state.rng, 2):
        first_echelon.perturb_tour(state, state.first.tour)
        first_echelon.update_first_echelon(state)
    else:
        first_echelon.optimise_first_echelon(state, LEAST_PENALTY_FACTOR ** uniform(state.rng))
    return True


def recreate(state: State, threshold: float) -> bool:
    tours, card, totals, was_empty = state.tours, state.card, totals_of(state), totals_of(state).num_open == 0
    repair.retry_unserved(state, threshold)
    if was_empty:
        locations.open_enough_satellites(state)
    repair.sort_pending(state)
    for index in range(tours.pending.fill.size):
        customer = tours.pending.members[index]
        to_beat = math.inf if card.aim.keeps_rules else (threshold - score_of(card)) / card.prices[COST]
        if tours.nodes[customer].route == NONE and not _serve_customer(state, customer, to_beat):
            repair.leave_unserved(state, customer)
        if score_of(card) > threshold:
            return False
    num_open = totals.num_open
    locations.close_unused_satellites(state)
    if totals.is_stale or was_empty:
        first_echelon.optimise_first_echelon(state, 1.0)
    elif totals.num_open < num_open or state.tables.cargo.strategy != NO_LOADING:
        first_echelon.update_first_echelon(state)
    if threshold == math.inf and card.tally.breach:
        locations.focus_on_excess(state)
    return True


@kernel
def _serve_customer(state: State, customer: int, to_beat: float) -> bool:
    """Where no open satellite has room at any price, another opens."""
    if insert_cheapest(state, customer, to_beat):
        return True
    totals = totals_of(state)
    if to_beat < math.inf or totals.is_stale or not locations.open_any_satellite(state, state.tables.demands[customer]):
        return False
    if insert_cheapest(state, customer, to_beat):
        return True
    first_echelon.close_satellite(state, state.first.tour[totals.num_open - 1].satellite)
    first_echelon.update_first_echelon(state)
    return False


def encode(state: State, code: NDArray[np.int64]) -> None:
    tours, tour_row, item_row = state.tours, len(state.tours.nodes), len(code) - len(state.placements)
    encode_tours(state, code)
    for customer, node in enumerate(tours.nodes):
        if node.route != NONE:
            code[customer, BASE] = tours.routes[node.route].satellite
    for position in range(totals_of(state).num_open):
        stop = state.first.tour[position]
        code[tour_row + position, SATELLITE], code[tour_row + position, PLATFORM] = stop.satellite, stop.platform
    for item, placed in enumerate(state.placements):
        code[item_row + item, ACROSS], code[item_row + item, ALONG] = placed.across, placed.along


def decode(state: State, code: NDArray[np.int64]) -> bool:
    tours, tour_row, item_row, fits = state.tours, len(state.tours.nodes), len(code) - len(state.placements), True
    _clear_totals(state)
    decode_tours(state, code)
    repair.flag_unserved(state)
    for row in range(tour_row, item_row):
        if code[row, SATELLITE] != NONE:
            first_echelon.open_satellite(state, code[row, SATELLITE], code[row, PLATFORM])
    for item, placed in enumerate(state.placements):
        placed.across, placed.along = code[item_row + item, ACROSS], code[item_row + item, ALONG]
    for route, van in enumerate(tours.routes):
        if van.size:
            van.satellite, totals_of(state).num_routes = code[tours.stops[route, 0], BASE], route + 1
            fits &= second_echelon.update_route(state, route, KEEP)
    first_echelon.update_first_echelon(state)
    return fits


@kernel
def _clear_totals(state: State) -> None:
    totals = totals_of(state)
    totals.num_open, totals.cost, totals.excess, totals.load, totals.num_routes, totals.is_stale = 0, 0, 0, 0, 0, True
    for satellite in state.first.satellites:
        satellite.is_open, satellite.load, satellite.num_routes = False, 0, 0
    for van in state.tours.routes:
        van.is_counted, van.load, van.cost, van.penalty = False, 0, 0, 0


implement(State, ruin, recreate, encode, decode, keep_or_undo)
