"""The tables and the state of a town. Node 0 is the depot; then come the lockers, and then the customers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NEVER, Scorecard
from equiroute.engine.families.kit.kernels.tabulating import has_shortcuts, insertion_orders, shortest_from
from equiroute.engine.families.kit.kernels.tours import Tours, nearest_first, new_tours, stop_at
from equiroute.engine.families.lockers.problem.model import REACH_TOLERANCE, Town
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import Rng
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up

CO2, VAN_CO2, CUSTOMER_CO2 = range(3)
DEPOT = 0  # as a customer's locker: none
PER_GRAM, PER_MINUTE = 10**4, 10**7


class Tables(NamedTuple):
    emissions: NDArray[np.int64]  # of a van's leg
    durations: NDArray[np.int64]  # of a leg, with the service at its end
    trips: NDArray[np.int64]  # [customer, locker]: the emission of collecting there; NEVER if it is out of reach
    lockers_near: NDArray[np.int32]  # by node, nearest first
    neighbours: NDArray[np.int32]
    customers: NDArray[np.int32]  # those that can be served
    orders: NDArray[np.float64]
    num_lockers: int
    num_vans: int
    num_impossible: int
    shift: int
    has_shortcuts: bool


class State(NamedTuple):
    tables: Tables
    tours: Tours
    card: Scorecard
    rng: Rng


def tabulate(town: Town) -> Tables:
    lockers, km, size = len(town.lockers), town.km, len(town.sites)
    service = np.array([0, *(own.service for own in (*town.lockers, *town.customers))])
    durations = ticks_up(np.minimum(town.minutes + service, town.shift + 1), PER_MINUTE)
    np.fill_diagonal(durations, 0)
    shift = int(ticks_down(town.shift, PER_MINUTE))
    least = np.maximum(0, durations - 1)  # rounding up must not make anybody impossible
    is_reachable = (shortest_from(least, DEPOT) + shortest_from(least.T, DEPOT) <= shift) & (town.vans > 0)
    to_lockers = km[:, : lockers + 1]
    driven = 2 * to_lockers * town.car_emission * (to_lockers > town.green_distance + REACH_TOLERANCE)
    is_open_to = (to_lockers <= town.max_distance + REACH_TOLERANCE) & is_reachable[: lockers + 1]
    is_open_to[:, DEPOT] = is_open_to[: lockers + 1] = False
    customers = np.flatnonzero((is_reachable | is_open_to.any(axis=1)) & (np.arange(size) > lockers))
    emissions = np.rint(km * town.van_emission * PER_GRAM).astype(np.int64)
    has_matrix = town.distances is not None or town.travel_times is not None
    return Tables(
        emissions=emissions,
        durations=durations,
        trips=np.where(is_open_to, np.rint(driven * PER_GRAM).astype(np.int64), NEVER),
        lockers_near=nearest_first(to_lockers[:, 1:], lockers) + np.int32(1),
        neighbours=nearest_first(km),
        customers=customers.astype(np.int32),
        orders=insertion_orders((np.zeros(size), 4), (-km[DEPOT], 2), (km[DEPOT], 1)),
        num_lockers=lockers,
        num_vans=max(1, min(town.vans, size - 1)),
        num_impossible=len(town.customers) - len(customers),
        shift=shift,
        has_shortcuts=has_matrix and (has_shortcuts(emissions) or has_shortcuts(durations)),
    )


def new_state(tables: Tables, card: Scorecard, rng: Rng) -> State:
    size = len(tables.emissions)
    of_route = {"duration": np.int64, "emission": np.int64}
    of_node = {"is_open": np.bool_, "users": np.int16, "locker": np.int32}  # the last is a customer's
    return State(tables, new_tours(tables.num_vans, size, size, of_route, of_node), card, rng)


@inlined
def emit(state: State, source: int, amount: int) -> None:
    state.card.values[source] += amount
    state.card.values[CO2] += amount


@inlined
def price_of(state: State, source: int) -> float:
    return state.card.prices[source] + state.card.prices[CO2]


@inlined
def overtime(state: State, van: int, added: int) -> int:
    """That is added with so much duration."""
    over = state.tours.routes[van].duration - state.tables.shift
    return max(0, over + added) - max(0, over)


@kernel
def lengthen(state: State, van: int, duration: int, emission: int) -> None:
    state.card.tally.breach += overtime(state, van, duration)
    state.tours.routes[van].duration += duration
    state.tours.routes[van].emission += emission
    emit(state, VAN_CO2, emission)


@kernel
def total_touched(state: State) -> None:
    tours, tables = state.tours, state.tables
    for index in range(tours.touched.fill.size):
        van = tours.touched.members[index]
        route, before, duration, emission = tours.routes[van], DEPOT, 0, 0
        for position in range(route.size + 1):
            node = stop_at(tours, van, position, DEPOT)
            duration += tables.durations[before, node]
            emission += tables.emissions[before, node]
            before = node
        lengthen(state, van, duration - route.duration, emission - route.emission)


@kernel
def nearest_open(state: State, customer: int) -> int:
    """DEPOT if none is in reach."""
    for rank in range(state.tables.num_lockers):
        locker = state.tables.lockers_near[customer, rank]
        if state.tours.nodes[locker].is_open and state.tables.trips[customer, locker] < NEVER:
            return int(locker)
    return DEPOT


@kernel
def send_to(state: State, customer: int, locker: int) -> None:
    nodes, trips = state.tours.nodes, state.tables.trips
    old = nodes[customer].locker
    if old != DEPOT:
        nodes[old].users -= 1
        emit(state, CUSTOMER_CO2, -trips[customer, old])
    nodes[customer].locker = locker
    if locker != DEPOT:
        nodes[locker].users += 1
        emit(state, CUSTOMER_CO2, trips[customer, locker])
