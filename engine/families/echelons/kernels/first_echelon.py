"""Optimising the trucks' giant tour: a short annealing, from the best tour that is known for the open satellites.

The cache is that of Gandra Martins Santos (2023), section 3.4.2. With other loads, its entry is only a start.
"""

import math

import numpy as np

from equiroute.engine.families.echelons.kernels.loading import cache_row, hash_with
from equiroute.engine.families.echelons.kernels.state import State, totals_of
from equiroute.engine.families.echelons.kernels.supply import estimated_supply, exact_supply
from equiroute.engine.families.echelons.kernels.tables import COST
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import copy_records
from equiroute.operators.jit import Records, inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below, uniform

STEPS_IF_NEW, STEPS_IF_CACHED = 150, 25  # for each open satellite
TEMPERATURE = 0.3  # at the start, in typical legs
EXCHANGE, REVERSE, SPLIT_OR_JOIN, REPLACE_PLATFORM, MOVE_TRIP = range(5)
NUM_KINDS = 7  # the other two relocate a satellite


@kernel
def open_satellite(state: State, satellite: int, platform: int) -> None:
    """At the end of the giant tour."""
    totals = totals_of(state)
    stop = state.first.tour[totals.num_open]
    stop.satellite, stop.platform, state.first.satellites[satellite].is_open = satellite, platform, True
    totals.num_open += 1


@kernel
def close_satellite(state: State, satellite: int) -> None:
    tour, totals = state.first.tour, totals_of(state)
    for position in range(totals.num_open):
        if tour[position].satellite == satellite:
            _remove_stop(tour, position, totals.num_open)
            break
    state.first.satellites[satellite].is_open = False
    totals.num_open -= 1


@inlined
def _remove_stop(tour: Records, position: int, size: int) -> None:
    if position + 1 < size and tour[position + 1].platform == NONE:
        tour[position + 1].platform = tour[position].platform
    for later in range(position, size - 1):
        tour[later] = tour[later + 1]


@kernel
def update_first_echelon(state: State) -> None:
    totals = totals_of(state)
    cost, excess = exact_supply(state)
    state.card.values[COST] += cost - totals.cost
    state.card.tally.breach += excess - totals.excess
    totals.cost, totals.excess, totals.is_stale = cost, excess, False


@kernel
def optimise_first_echelon(state: State, penalty_factor: float) -> None:
    """With a factor under 1, excess load counts for less, in the hope that the vans' next moves remove it."""
    first, cache, key, loads = state.first, state.cache, np.uint64(1), np.uint64(penalty_factor < 1)
    for number, satellite in enumerate(first.satellites):
        if satellite.is_open:
            key, loads = hash_with(key, number), hash_with(loads, satellite.load)
    row = cache_row(cache.tour_keys, key)
    keys, cached = cache.tour_keys[row], row_of(cache.tours, row)
    is_cached = keys.satellites == key
    excess_price = penalty_factor * state.card.aim.breach_price / state.card.prices[COST]
    if is_cached and _penalised_cost(state, cached, excess_price) < _penalised_cost(state, first.tour, excess_price):
        copy_records(cached, first.tour)
    if not (is_cached and keys.loads == loads) or penalty_factor < 1:
        _anneal(state, totals_of(state).num_open * (STEPS_IF_CACHED if is_cached else STEPS_IF_NEW), excess_price)
        keys.satellites, keys.loads = key, loads
        copy_records(first.tour, cached)
    update_first_echelon(state)


@inlined
def _penalised_cost(state: State, tour: Records, excess_price: float) -> float:
    cost, excess = estimated_supply(state, tour)
    return cost + excess_price * excess


@kernel
def _anneal(state: State, steps: int, excess_price: float) -> None:
    best, current, trial = state.first.tour, row_of(state.trial_tours, 0), row_of(state.trial_tours, 1)
    copy_records(best, current)
    best_cost = current_cost = _penalised_cost(state, best, excess_price)
    for step in range(steps):
        copy_records(current, trial)
        for _ in range(1 + below(state.rng, 2)):
            perturb_tour(state, trial)
        cost = _penalised_cost(state, trial, excess_price)
        temperature = TEMPERATURE * state.tables.typical_truck_leg * (1 - step / steps)
        if cost <= current_cost - temperature * math.log(1 - uniform(state.rng)):
            current, trial, current_cost = trial, current, cost
            if cost < best_cost:
                best_cost = cost
                copy_records(current, best)


@kernel
def perturb_tour(state: State, tour: Records) -> None:
    rng, size = state.rng, totals_of(state).num_open
    one, other, kind = below(rng, size), below(rng, size), below(rng, NUM_KINDS)
    platform = _platform_at(tour, other) if below(rng, 2) else below(rng, len(state.tables.platforms))
    if kind == EXCHANGE:
        _exchange(tour, one, other)
    elif kind == REVERSE:
        for step in range((abs(one - other) + 1) // 2):
            _exchange(tour, min(one, other) + step, max(one, other) - step)
    elif kind == SPLIT_OR_JOIN:
        tour[one].platform = platform if one == 0 or tour[one].platform == NONE else NONE
    elif kind == REPLACE_PLATFORM:
        replaced = _platform_at(tour, one)
        for position in range(size):
            if tour[position].platform == replaced:
                tour[position].platform = platform
    elif kind == MOVE_TRIP:
        tour[_trip_start(tour, one)].platform = platform
    elif size > 1:
        _relocate(tour, one, below(rng, size - 1), below(rng, 2) == 0, size)


@inlined
def _exchange(tour: Records, one: int, other: int) -> None:
    tour[one].satellite, tour[other].satellite = tour[other].satellite, tour[one].satellite


@inlined
def _trip_start(tour: Records, position: int) -> int:
    while tour[position].platform == NONE:
        position -= 1
    return position


@inlined
def _platform_at(tour: Records, position: int) -> int:
    return tour[_trip_start(tour, position)].platform


@inlined
def _relocate(tour: Records, position: int, beside: int, goes_before: bool, size: int) -> None:
    """Move a satellite into the trip of another."""
    satellite = tour[position].satellite
    _remove_stop(tour, position, size)
    for later in range(size - 1, beside + 1, -1):
        tour[later] = tour[later - 1]
    tour[beside + 1].satellite, tour[beside + 1].platform = satellite, NONE
    if goes_before:
        _exchange(tour, beside, beside + 1)
