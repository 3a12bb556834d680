"""The state of a search in two echelons. Vans keep their capacities; all others may be exceeded at a penalty.

The vans' routes are the `tours`. The trucks' routes are one giant tour of the open satellites, in which a satellite
that names a platform begins a new trip from there.

A code has a row for each customer, then one for each position of the giant tour, and then one for each item.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels.loading import NO_LOADING, Packer, new_packer
from equiroute.engine.families.echelons.kernels.skyline import PLACEMENT
from equiroute.engine.families.echelons.kernels.tables import Tables
from equiroute.engine.families.kit.kernels.scorecard import Scorecard
from equiroute.engine.families.kit.kernels.tours import Tours, copy_records, keep_or_undo_tours, new_tours
from equiroute.operators.jit import Record, Records, inlined, kernel, record_type
from equiroute.operators.rng import Rng

BASE = 2  # the column for the satellite in a customer's row, after its route and position
SATELLITE, PLATFORM = range(2)  # the columns of the giant tour's rows
ACROSS, ALONG = range(2)  # the columns of an item's row
NUM_TOURS_CACHED, NUM_COSTS_CACHED = 1_024, 4_096

ROUTE_FIELDS = {
    "satellite": np.int64,
    "load": np.int64,
    "cost": np.int64,
    "penalty": np.int64,  # of its load plan
    "is_counted": np.bool_,  # in the card and at its satellite
}
TRUCK_STOP = record_type(satellite=np.int64, platform=np.int64)  # without a platform, the trip before goes on
SHIPMENT = record_type(truck=np.int64, platform=np.int64, across=np.int64, along=np.int64)
TOTALS = record_type(
    num_open=np.int64,  # satellites
    cost=np.int64,  # of platforms, satellites and trucks
    excess=np.int64,  # load, at platforms and on trucks
    load=np.int64,
    num_routes=np.int64,  # of vans; those from here on are empty
    is_stale=np.bool_,  # the giant tour has not been optimised for the open satellites
)


class FirstEchelon(NamedTuple):
    tour: Records
    satellites: Records  # `is_open`, `load`, `num_routes`, and its `trip`
    trips: Records  # `platform` and `load`
    platforms: Records  # `is_open` and `load`
    totals: Records  # one row


class Cache(NamedTuple):
    """Of the first echelon, by hashes."""

    tours: Records  # [row, position]: the best giant tour that is known for a set of satellites
    tour_keys: Records  # the hash of those `satellites`, and that of the `loads` for which the tour was made
    costs: Records  # the `cost` and `excess` of packing all trucks, by the `key` of the tour and its items


class State(NamedTuple):
    tables: Tables
    tours: Tours
    card: Scorecard
    rng: Rng
    first: FirstEchelon
    accepted_first: FirstEchelon
    placements: Records  # by item, on its van
    accepted_placements: Records
    shipments: Records  # by item, as the trucks were last packed
    packer: Packer
    cache: Cache
    trial_tours: Records  # two giant tours
    excess_costs: NDArray[np.float64]  # by satellite: the penalty for the load that is being placed


def new_state(tables: Tables, card: Scorecard, rng: Rng) -> State:
    num_customers, num_satellites, num_items = len(tables.demands), len(tables.satellites), len(tables.cargo.items)
    cache = Cache(
        np.zeros((NUM_TOURS_CACHED, num_satellites), TRUCK_STOP),
        np.zeros(NUM_TOURS_CACHED, record_type(satellites=np.uint64, loads=np.uint64)),
        np.zeros(NUM_COSTS_CACHED if num_items else 1, record_type(key=np.uint64, cost=np.int64, excess=np.int64)),
    )
    return State(
        tables,
        new_tours(max(1, num_customers), tables.most_stops, num_customers, ROUTE_FIELDS, {}),
        card,
        rng,
        first=_new_first_echelon(num_satellites, len(tables.platforms)),
        accepted_first=_new_first_echelon(num_satellites, len(tables.platforms)),
        placements=np.zeros(num_items, PLACEMENT),
        accepted_placements=np.zeros(num_items, PLACEMENT),
        shipments=np.zeros(num_items, SHIPMENT),
        packer=new_packer(tables.cargo),
        cache=cache,
        trial_tours=np.zeros((2, num_satellites), TRUCK_STOP),
        excess_costs=np.zeros(num_satellites),
    )


def _new_first_echelon(num_satellites: int, num_platforms: int) -> FirstEchelon:
    return FirstEchelon(
        np.zeros(num_satellites, TRUCK_STOP),
        np.zeros(num_satellites, record_type(is_open=np.bool_, load=np.int64, num_routes=np.int64, trip=np.int64)),
        np.zeros(num_satellites, record_type(platform=np.int64, load=np.int64)),
        np.zeros(num_platforms, record_type(is_open=np.bool_, load=np.int64)),
        np.zeros(1, TOTALS),
    )


def split_code(tables: Tables, code: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """Views of the rows of the customers, of the giant tour, and of the items."""
    return np.split(code, [len(tables.demands), len(tables.demands) + len(tables.satellites)])


@inlined
def totals_of(state: State) -> Record:
    return state.first.totals[0]


@inlined
def van_node(state: State, satellite: int) -> int:
    """Its row in the vans' legs."""
    return len(state.tables.demands) + satellite


@inlined
def _added_excess(load: int, added: int, capacity: int) -> int:
    return max(0, load + added - capacity) - max(0, load - capacity)


@inlined
def upstream_excess(state: State, satellite: int, added: int) -> int:
    """The excess that so much load adds to the satellite's truck and platform, as far as they are known."""
    tables, first = state.tables, state.first
    if tables.cargo.strategy != NO_LOADING or totals_of(state).is_stale:
        return _added_excess(totals_of(state).load, added, tables.platform_capacity)
    trip = first.trips[first.satellites[satellite].trip]
    excess = _added_excess(first.platforms[trip.platform].load, added, tables.platforms[trip.platform].capacity)
    return excess + _added_excess(trip.load, added, tables.trucks.capacity)


@inlined
def satellite_excess(state: State, satellite: int, added: int) -> int:
    return _added_excess(state.first.satellites[satellite].load, added, state.tables.satellites[satellite].capacity)


@kernel
def add_load(state: State, satellite: int, added: int) -> None:
    first, totals, upstream = state.first, totals_of(state), upstream_excess(state, satellite, added)
    state.card.tally.breach += satellite_excess(state, satellite, added) + upstream
    trip = first.trips[first.satellites[satellite].trip]
    first.satellites[satellite].load += added
    trip.load += added
    first.platforms[trip.platform].load += added
    totals.load, totals.excess = totals.load + added, totals.excess + upstream


def keep_or_undo(state: State, keep: bool) -> None:
    keep_or_undo_tours(state, keep)
    source, target = (state.first, state.accepted_first) if keep else (state.accepted_first, state.first)
    copy_records(source.tour, target.tour)
    copy_records(source.satellites, target.satellites)
    copy_records(source.trips, target.trips)
    copy_records(source.platforms, target.platforms)
    copy_records(source.totals, target.totals)
    if keep:
        copy_records(state.placements, state.accepted_placements)
    else:
        copy_records(state.accepted_placements, state.placements)
