"""The state of a search in two echelons. Vans keep their capacities; the others may be exceeded at a price."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels.loading import PLAIN, Stower, new_stower
from equiroute.engine.families.echelons.kernels.skyline import SPOT
from equiroute.engine.families.echelons.kernels.tables import Tables
from equiroute.engine.families.kit.kernels.scorecard import Scorecard
from equiroute.engine.families.kit.kernels.tours import Tours, new_tours
from equiroute.operators.jit import Record, Records, inlined, kernel, record_type
from equiroute.operators.rng import Rng

COST = 0
NUM_CHAINS_CACHED, NUM_SUPPLIES_CACHED = 1_024, 4_096

ROUTE = {"satellite": np.int64, "load": np.int64, "cost": np.int64, "penalty": np.int64, "counts": np.bool_}
SATELLITE = record_type(is_open=np.bool_, load=np.int64, num_routes=np.int64, trip=np.int64)
TRIP = record_type(platform=np.int64, load=np.int64)
LINK = record_type(satellite=np.int64, platform=np.int64)  # a platform begins a trip, and NONE goes on with one
TOTALS = record_type(
    num_open=np.int64,  # satellites
    cost=np.int64,  # of platforms, satellites and trucks
    excess=np.int64,  # of platforms and trucks
    load=np.int64,
    num_routes=np.int64,  # those from here on are empty
    is_stale=np.bool_,  # the chain is not made for the open satellites
)


class Trunk(NamedTuple):
    """The first echelon."""

    chain: Records  # the open satellites, trip after trip
    satellites: Records
    trips: Records
    platforms: Records  # `load`, and `is_open`
    totals: Records  # one row


class Memory(NamedTuple):
    """Of the first echelon, by hashes."""

    chains: Records  # [entry, link]: the best known for a set of satellites
    entries: Records  # the `key` of that set, and that of the `loads` for which the chain was made
    supplies: Records  # the `cost` and `excess` of packing all trucks, by the `key` of the chain and its items


class State(NamedTuple):
    tables: Tables
    tours: Tours
    card: Scorecard
    rng: Rng
    trunk: Trunk
    kept_trunk: Trunk
    spots: Records  # by item, on its van
    kept_spots: Records
    stower: Stower
    shipments: Records  # by item: its `truck`, with that one's `platform`, as last packed
    memory: Memory
    drafts: Records  # [3, link]
    surcharges: NDArray[np.float64]  # by satellite, for one customer


def new_state(tables: Tables, card: Scorecard, rng: Rng) -> State:
    size, satellites, items = len(tables.demands), len(tables.satellites), len(tables.cargo.items)

    def trunk() -> Trunk:
        platforms = np.zeros(len(tables.platforms), record_type(load=np.int64, is_open=np.bool_))
        chain, own, trips = (np.zeros(satellites, kind) for kind in (LINK, SATELLITE, TRIP))
        return Trunk(chain, own, trips, platforms, np.zeros(1, TOTALS))

    memory = Memory(
        np.zeros((NUM_CHAINS_CACHED, satellites), LINK),
        np.zeros(NUM_CHAINS_CACHED, record_type(key=np.uint64, loads=np.uint64)),
        np.zeros(NUM_SUPPLIES_CACHED if items else 1, record_type(key=np.uint64, cost=np.int64, excess=np.int64)),
    )
    plan = new_tours(max(1, size), tables.longest, size, ROUTE, {}), card, rng, trunk(), trunk()
    loading = np.zeros(items, SPOT), np.zeros(items, SPOT), new_stower(tables.cargo)
    shipments = np.zeros(items, record_type(truck=np.int64, platform=np.int64, across=np.int64, along=np.int64))
    return State(tables, *plan, *loading, shipments, memory, np.zeros((3, satellites), LINK), np.zeros(satellites))


@inlined
def totals_of(state: State) -> Record:
    return state.trunk.totals[0]


@inlined
def base_of(state: State, route: int) -> int:
    """In the vans' legs."""
    return len(state.tables.demands) + state.tours.routes[route].satellite


@inlined
def _more_excess(load: int, added: int, capacity: int) -> int:
    return max(0, load + added - capacity) - max(0, load - capacity)


@inlined
def excess_above(state: State, satellite: int, added: int) -> int:
    """That so much load adds to the satellite's truck and platform, as far as they are known."""
    tables, trunk = state.tables, state.trunk
    if tables.cargo.strategy != PLAIN or totals_of(state).is_stale:
        return _more_excess(totals_of(state).load, added, tables.supply)
    trip = trunk.trips[trunk.satellites[satellite].trip]
    excess = _more_excess(trunk.platforms[trip.platform].load, added, tables.platforms[trip.platform].capacity)
    return excess + _more_excess(trip.load, added, tables.trucks.capacity)


@inlined
def excess_at(state: State, satellite: int, added: int) -> int:
    return _more_excess(state.trunk.satellites[satellite].load, added, state.tables.satellites[satellite].capacity)


@kernel
def add_load(state: State, satellite: int, added: int) -> None:
    trunk, totals, above = state.trunk, totals_of(state), excess_above(state, satellite, added)
    state.card.tally.breach += excess_at(state, satellite, added) + above
    trip = trunk.trips[trunk.satellites[satellite].trip]
    trunk.satellites[satellite].load += added
    trip.load += added
    trunk.platforms[trip.platform].load += added
    totals.load, totals.excess = totals.load + added, totals.excess + above


@inlined
def copy_rows(source: Records, target: Records) -> None:
    for row in range(len(source)):
        target[row] = source[row]


@kernel
def settle_above(state: State, keep: bool) -> None:
    source, target = (state.trunk, state.kept_trunk) if keep else (state.kept_trunk, state.trunk)
    copy_rows(source.chain, target.chain)
    copy_rows(source.satellites, target.satellites)
    copy_rows(source.trips, target.trips)
    copy_rows(source.platforms, target.platforms)
    copy_rows(source.totals, target.totals)
    spots, new_spots = (state.spots, state.kept_spots) if keep else (state.kept_spots, state.spots)
    copy_rows(spots, new_spots)
