"""Choosing the first echelon: a short annealing of the chain, from the best that is known for its satellites.

The cache is that of Gandra Martins Santos (2023), section 3.4.2. Other loads only start from its entry.
"""

import math

import numpy as np

from equiroute.engine.families.echelons.kernels.loading import mixed
from equiroute.engine.families.echelons.kernels.state import COST, State, copy_rows, totals_of
from equiroute.engine.families.echelons.kernels.supply import estimated_supply, exact_supply
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.operators.jit import Records, inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below, uniform

STEPS_FOR_NEW, STEPS_FOR_KNOWN = 150, 25  # for each open satellite
HEAT = 0.3  # of a typical leg


@kernel
def open_satellite(state: State, satellite: int, platform: int) -> None:
    """On a trip of its own."""
    totals = totals_of(state)
    link = state.trunk.chain[totals.num_open]
    link.satellite, link.platform, state.trunk.satellites[satellite].is_open = satellite, platform, True
    totals.num_open += 1


@kernel
def close_satellite(state: State, satellite: int) -> None:
    chain, totals = state.trunk.chain, totals_of(state)
    for index in range(totals.num_open):
        if chain[index].satellite == satellite:
            _unlink(chain, index, totals.num_open)
            break
    state.trunk.satellites[satellite].is_open = False
    totals.num_open -= 1


@inlined
def _unlink(chain: Records, index: int, count: int) -> None:
    if index + 1 < count and chain[index + 1].platform == NONE:
        chain[index + 1].platform = chain[index].platform
    for later in range(index, count - 1):
        chain[later] = chain[later + 1]


@kernel
def total_trunk(state: State) -> None:
    totals = totals_of(state)
    cost, excess = exact_supply(state)
    state.card.values[COST] += cost - totals.cost
    state.card.tally.breach += excess - totals.excess
    totals.cost, totals.excess, totals.is_stale = cost, excess, False


@kernel
def choose_trunk(state: State, lenience: float) -> None:
    """With `lenience` under 1, an excess counts for less, in the hope that the vans will remove it."""
    trunk, key, loads = state.trunk, np.uint64(1), np.uint64(lenience < 1)
    for satellite in range(len(trunk.satellites)):
        if trunk.satellites[satellite].is_open:
            key, loads = mixed(key, satellite), mixed(loads, trunk.satellites[satellite].load)
    row = np.int64(key % np.uint64(len(state.memory.entries)))
    entry, known = state.memory.entries[row], row_of(state.memory.chains, row)
    is_known, price = entry.key == key, lenience * state.card.aim.breach_price / state.card.prices[COST]
    if is_known and _price_of(state, known, price) < _price_of(state, trunk.chain, price):
        copy_rows(known, trunk.chain)
    if not (is_known and entry.loads == loads) or lenience < 1:
        _anneal(state, totals_of(state).num_open * (STEPS_FOR_KNOWN if is_known else STEPS_FOR_NEW), price)
        entry.key, entry.loads = key, loads
        copy_rows(trunk.chain, known)
    total_trunk(state)


@inlined
def _price_of(state: State, chain: Records, excess_price: float) -> float:
    cost, excess = estimated_supply(state, chain)
    return cost + excess_price * excess


@kernel
def _anneal(state: State, steps: int, excess_price: float) -> None:
    best, current, trial = state.trunk.chain, row_of(state.drafts, 0), row_of(state.drafts, 1)
    copy_rows(best, current)
    least = price = _price_of(state, best, excess_price)
    for step in range(steps):
        copy_rows(current, trial)
        for _ in range(1 + below(state.rng, 2)):
            vary_chain(state, trial)
        tried = _price_of(state, trial, excess_price)
        if tried <= price - HEAT * state.tables.truck_leg * (1 - step / steps) * math.log(1 - uniform(state.rng)):
            current, trial, price = trial, current, tried
            if price < least:
                least = price
                copy_rows(current, best)


@kernel
def vary_chain(state: State, chain: Records) -> None:
    rng, count = state.rng, totals_of(state).num_open
    one, other, kind = below(rng, count), below(rng, count), below(rng, 7)
    platform = _platform_at(chain, other) if below(rng, 2) else below(rng, len(state.tables.platforms))
    if kind == 0:
        chain[one].satellite, chain[other].satellite = chain[other].satellite, chain[one].satellite
    elif kind == 1:
        one, other = min(one, other), max(one, other)
        while one < other:
            chain[one].satellite, chain[other].satellite = chain[other].satellite, chain[one].satellite
            one, other = one + 1, other - 1
    elif kind == 2:  # split a trip, or join two
        chain[one].platform = platform if one == 0 or chain[one].platform == NONE else NONE
    elif kind <= 4:  # one trip, or all of a platform, from another
        old = _platform_at(chain, one)
        for index in range(count):
            if chain[index].platform == old and (kind == 3 or _trip_start(chain, one) == index):
                chain[index].platform = platform
    elif count > 1:
        _relink(chain, one, below(rng, count - 1), below(rng, 2) == 0, count)


@inlined
def _trip_start(chain: Records, index: int) -> int:
    while chain[index].platform == NONE:
        index -= 1
    return index


@inlined
def _platform_at(chain: Records, index: int) -> int:
    return chain[_trip_start(chain, index)].platform


@inlined
def _relink(chain: Records, index: int, beside: int, goes_first: bool, count: int) -> None:
    """Move a satellite into the trip of another."""
    satellite = chain[index].satellite
    _unlink(chain, index, count)
    for later in range(count - 1, beside + 1, -1):
        chain[later] = chain[later - 1]
    chain[beside + 1].satellite, chain[beside + 1].platform = satellite, NONE
    if goes_first:
        chain[beside].satellite, chain[beside + 1].satellite = satellite, chain[beside].satellite
