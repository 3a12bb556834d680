"""Ruin and recreate with lockers. Given those that are open, a customer's one other option is the nearest of them."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.chains import insert_chain
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.kit.kernels.tours import detour
from equiroute.engine.families.kit.kernels.two_opt import make_adjacent
from equiroute.engine.families.lockers.kernels.state import (
    CUSTOMER_CO2,
    DEPOT,
    VAN_CO2,
    State,
    lengthen,
    nearest_open,
    overtime,
    price_of,
    send_to,
    total_touched,
)
from equiroute.operators.jit import kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import add, shrink

STRINGS, CROSS, OPEN, CLOSE, SWAP, CHAIN = range(6)
NUM_CROSSED = 12  # of a customer's neighbours
CHAINED_LOCKER_RATE = 0.5  # of the closed lockers: those that a chain may pass through
DEAREST_RELEASE = 4  # in typical moves: up to which trip a new locker is offered to customers at home


def ruin(state: State, move: int, size: int) -> bool:
    tours, applies = state.tours, True
    seed = rows.draw_seed(tours, state.card, state.rng, state.tables.customers)
    if move == STRINGS:
        _loosen_around(state, seed, size)
    elif move == CROSS:
        other = state.tables.neighbours[seed, below(state.rng, min(NUM_CROSSED, state.tables.neighbours.shape[1]))]
        applies = make_adjacent(tours, seed, other, state.rng)
        _loosen_around(state, seed, size // 2 + 1)
    elif move == CHAIN:
        _loosen_around(state, seed, size)
        _chain_loose(state)
    else:
        applies = _change_lockers(state, move)
        shrink(tours.focus, 0)
        rows.focus_on_loose(tours)
    rows.cut_loose(tours)
    total_touched(state)
    return applies


@kernel
def _loosen_around(state: State, seed: int, size: int) -> None:
    """Those nearby who drive to a locker may then be served at home. So may those who walk, if they are a shortcut."""
    neighbours = row_of(state.tables.neighbours, seed)
    rows.loosen_strings(state.tours, neighbours, state.rng, size)
    for rank in range(min(len(neighbours), 1 + below(state.rng, size))):
        customer = neighbours[rank]
        locker = state.tours.nodes[customer].locker
        if locker != DEPOT and (state.tables.trips[customer, locker] > 0 or state.tables.has_shortcuts):
            send_to(state, customer, DEPOT)
            add(state.tours.loose, customer)


@kernel
def _chain_loose(state: State) -> None:
    """Customers who are out may be in the chain too, and so may closed lockers, which then open."""
    tours, tables = state.tours, state.tables
    rows.cut_loose(tours)
    state.card.tally.shortfall -= rows.loosen_absent(tours, state.rng, True)
    for locker in range(1, tables.num_lockers + 1):
        if not tours.nodes[locker].is_open and uniform(state.rng) < CHAINED_LOCKER_RATE:
            add(tours.loose, locker)
    insert_chain(tours, tables.durations, DEPOT, tables.shift, state.rng)
    for locker in range(1, tables.num_lockers + 1):
        if not tours.nodes[locker].is_open and tours.nodes[locker].route != NONE:
            _open(state, locker)


@kernel
def _change_lockers(state: State, move: int) -> bool:
    closing = _draw_locker(state, DEPOT, True) if move != OPEN else DEPOT
    opening = _draw_locker(state, closing, False) if move != CLOSE else DEPOT
    if (move != OPEN and closing == DEPOT) or (move != CLOSE and opening == DEPOT):
        return False
    if closing != DEPOT:
        _close(state, closing)
    if opening != DEPOT:
        _open(state, opening)
        _offer(state, opening)
    return True


@kernel
def _draw_locker(state: State, near: int, is_open: bool) -> int:
    """Any, or the likelier the nearer it is to another. DEPOT if there is none."""
    chosen, count = DEPOT, 0
    for rank in range(state.tables.num_lockers):
        locker = state.tables.lockers_near[near, rank]
        if state.tours.nodes[locker].is_open == is_open:
            count += 1
            if uniform(state.rng) * count < 1:
                chosen = locker
            if near != DEPOT and uniform(state.rng) < 0.3:
                break
    return chosen


@kernel
def _close(state: State, locker: int) -> None:
    state.tours.nodes[locker].is_open = False
    rows.loosen(state.tours, locker)
    for index in range(len(state.tables.customers)):
        customer = state.tables.customers[index]
        if state.tours.nodes[customer].locker == locker:
            send_to(state, customer, DEPOT)
            add(state.tours.loose, customer)


@kernel
def _open(state: State, locker: int) -> None:
    """Those in its reach who have no van's visit go to it, if it is their nearest."""
    nodes = state.tours.nodes
    nodes[locker].is_open = True
    for index in range(len(state.tables.customers)):
        customer = state.tables.customers[index]
        if state.tables.trips[customer, locker] < NEVER and (nodes[customer].locker != DEPOT or nodes[customer].is_out):
            state.card.tally.shortfall -= nodes[customer].is_out
            nodes[customer].is_out = False
            send_to(state, customer, nearest_open(state, customer))


@kernel
def _offer(state: State, locker: int) -> None:
    """A locker seldom pays for one customer, so all for whom it is cheap leave their routes together."""
    add(state.tours.loose, locker)
    dearest = DEAREST_RELEASE * uniform(state.rng) ** 2
    for index in range(len(state.tables.customers)):
        customer = state.tables.customers[index]
        trip, is_at_home = state.tables.trips[customer, locker], state.tours.nodes[customer].route != NONE
        if is_at_home and trip < NEVER and trip * price_of(state, CUSTOMER_CO2) <= dearest:
            rows.loosen(state.tours, customer)


def recreate(state: State, threshold: float) -> bool:
    tours, tally = state.tours, state.card.tally
    if tally.shortfall > state.tables.num_impossible:
        tally.shortfall -= rows.loosen_absent(tours, state.rng, threshold == math.inf)
    rows.order_loose(tours, state.tables.orders, state.rng)
    for index in range(tours.loose.fill.size):
        node = tours.loose.members[index]
        if node > state.tables.num_lockers:
            _serve(state, node)
        elif tours.nodes[node].is_open and tours.nodes[node].route == NONE and not _route(state, node, math.inf):
            return False
        if score_of(state.card) > threshold:
            return False
    for locker in range(1, state.tables.num_lockers + 1):
        if tours.nodes[locker].is_open and tours.nodes[locker].users == 0 and not _is_shortcut(state, locker):
            tours.nodes[locker].is_open = False
            rows.withdraw(tours, locker)
            total_touched(state)
    return True


@kernel
def _is_shortcut(state: State, node: int) -> bool:
    """A matrix may have some."""
    van, position = state.tours.nodes[node].route, state.tours.nodes[node].position
    before, after = (
        rows.stop_at(state.tours, van, position - 1, DEPOT),
        rows.stop_at(state.tours, van, position + 1, DEPOT),
    )
    saved = -detour(state.tables.durations, before, node, after)
    return detour(state.tables.emissions, before, node, after) < 0 or (saved > 0 and overtime(state, van, saved) > 0)


@kernel
def _serve(state: State, customer: int) -> None:
    """At home or at an open locker, whichever is cheaper; else at any locker that a van still has time for."""
    locker, trips = nearest_open(state, customer), state.tables.trips
    if _route(
        state, customer, math.inf if locker == DEPOT else trips[customer, locker] * price_of(state, CUSTOMER_CO2)
    ):
        return
    for rank in range(state.tables.num_lockers):
        other = state.tables.lockers_near[customer, rank]
        if locker == DEPOT and trips[customer, other] < NEVER and _route(state, other, math.inf):
            locker = other
            _open(state, locker)
    send_to(state, customer, locker)
    state.tours.nodes[customer].is_out = locker == DEPOT
    state.card.tally.shortfall += locker == DEPOT


@kernel
def _route(state: State, node: int, to_beat: float) -> bool:
    """Insert it where it adds least, if that costs less than `to_beat`."""
    tours, tables, aim, has_seen_idle = state.tours, state.tables, state.card.aim, False
    best_van, best_position, best_minutes, best_emission, least = NONE, 0, 0, 0, to_beat
    price = price_of(state, VAN_CO2)
    for van in range(tables.num_vans if to_beat > 0 or tables.has_shortcuts else 0):
        size, before = tours.routes[van].size, DEPOT
        if size == 0 and has_seen_idle:
            continue
        has_seen_idle |= size == 0
        for position in range(size + 1):
            after = rows.stop_at(tours, van, position, DEPOT)
            added = detour(tables.emissions, before, node, after)
            if added * price < least:
                minutes = detour(tables.durations, before, node, after)
                over = overtime(state, van, minutes)
                cost = added * price + over * aim.breach_price
                if cost < least and not (over > 0 and aim.keeps_rules) and not (position and rows.blinks(state.rng)):
                    best_van, best_position, best_minutes, best_emission, least = van, position, minutes, added, cost
            before = after
    if best_van != NONE:
        rows.insert(tours, best_van, best_position, node)
        lengthen(state, best_van, best_minutes, best_emission)
    return best_van != NONE


def encode(state: State, code: NDArray[np.int64]) -> None:
    rows.encode_tours(state.tours, code)


def decode(state: State, code: NDArray[np.int64]) -> bool:
    tours, tables = state.tours, state.tables
    rows.decode_tours(tours, code)
    for van in range(tables.num_vans):
        tours.routes[van].emission = tours.routes[van].duration = 0
    for node in range(len(tours.nodes)):
        own = tours.nodes[node]
        own.is_open, own.users, own.locker = node <= tables.num_lockers and own.route != NONE, 0, DEPOT
    state.card.tally.shortfall = tables.num_impossible
    for index in range(len(tables.customers)):
        customer = tables.customers[index]
        own = tours.nodes[customer]
        if own.route == NONE:
            send_to(state, customer, nearest_open(state, customer))
            own.is_out = own.locker == DEPOT
            state.card.tally.shortfall += own.is_out
    total_touched(state)
    return True


def conclude(state: State, keep: bool) -> None:
    rows.settle_tours(state.tours, keep)


implement(State, ruin, recreate, encode, decode, conclude)
