"""The state of a search with lockers. A van may exceed its shift at a penalty."""

from typing import NamedTuple

import numpy as np

from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE, Scorecard
from equiroute.engine.families.kit.kernels.tours import Tours, new_tours, stop_at
from equiroute.engine.families.lockers.kernels.tables import CO2, CUSTOMER_CO2, DEPOT, VAN_CO2, Tables
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import Rng

ROUTE_FIELDS = {"duration": np.int64, "emission": np.int64}
NODE_FIELDS = {
    "is_open": np.bool_,  # of a locker
    "num_users": np.int16,
    "locker": np.int32,  # where a customer collects, or NONE
}


class State(NamedTuple):
    tables: Tables
    tours: Tours
    card: Scorecard
    rng: Rng


def new_state(tables: Tables, card: Scorecard, rng: Rng) -> State:
    num_nodes = len(tables.emissions)
    return State(tables, new_tours(tables.num_vans, num_nodes, num_nodes, ROUTE_FIELDS, NODE_FIELDS), card, rng)


@inlined
def _emit(state: State, measure: int, amount: int) -> None:
    state.card.values[measure] += amount
    state.card.values[CO2] += amount


@inlined
def emission_price(state: State, measure: int) -> float:
    return state.card.prices[measure] + state.card.prices[CO2]


@inlined
def added_overtime(state: State, van: int, added_duration: int) -> int:
    overtime = state.tours.routes[van].duration - state.tables.shift
    return max(0, overtime + added_duration) - max(0, overtime)


@kernel
def add_to_route(state: State, van: int, duration: int, emission: int) -> None:
    state.card.tally.breach += added_overtime(state, van, duration)
    state.tours.routes[van].duration += duration
    state.tours.routes[van].emission += emission
    _emit(state, VAN_CO2, emission)


@kernel
def update_changed_routes(state: State) -> None:
    tours, tables = state.tours, state.tables
    for index in range(tours.changed.fill.size):
        van = tours.changed.members[index]
        route, before, duration, emission = tours.routes[van], DEPOT, 0, 0
        for position in range(route.size + 1):
            node = stop_at(tours, van, position, DEPOT)
            duration += tables.durations[before, node]
            emission += tables.emissions[before, node]
            before = node
        add_to_route(state, van, duration - route.duration, emission - route.emission)


@kernel
def nearest_open_locker(state: State, customer: int) -> int:
    """NONE if none is in reach."""
    for locker in row_of(state.tables.nearest_lockers, customer):
        if state.tours.nodes[locker].is_open and state.tables.pickups[customer, locker] < NEVER:
            return int(locker)
    return NONE


@kernel
def assign_locker(state: State, customer: int, locker: int) -> None:
    """The locker may be NONE."""
    nodes, pickups = state.tours.nodes, state.tables.pickups
    previous = nodes[customer].locker
    if previous != NONE:
        nodes[previous].num_users -= 1
        _emit(state, CUSTOMER_CO2, -pickups[customer, previous])
    nodes[customer].locker = locker
    if locker != NONE:
        nodes[locker].num_users += 1
        _emit(state, CUSTOMER_CO2, pickups[customer, locker])
