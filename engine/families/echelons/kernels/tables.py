"""A network in integers. Satellites follow the customers in the vans' legs, and platforms them in the trucks'."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels.loading import LAZY, PLAIN, Cargo
from equiroute.engine.families.echelons.kernels.skyline import new_items
from equiroute.engine.families.echelons.problem.model import SQUARE_METRE, Customer, Facility, Fleet, Network, Rectangle
from equiroute.engine.families.kit.kernels.scorecard import NEVER
from equiroute.engine.families.kit.kernels.tabulating import insertion_orders, typical_leg
from equiroute.engine.families.kit.kernels.tours import nearest_first
from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale

PER_COST = 10**5
MOST_COST = 10**15  # of a leg
LAZY_FILLS = (0.8, 0.7)  # of a truck's and a van's floor, where only area counts
USUAL_FILL = 0.85  # of a truck's floor, for estimates
UNLIMITED = NEVER // 1_024  # sums of capacities stay in range

FACILITY = record_type(opening_cost=np.int64, capacity=np.int64)


class Vehicles(NamedTuple):
    legs: NDArray[np.int64]
    fixed_cost: int
    capacity: int


class Tables(NamedTuple):
    vans: Vehicles
    trucks: Vehicles
    demands: NDArray[np.int64]
    satellites: Records
    platforms: Records
    cargo: Cargo
    widest_first: NDArray[np.int64]  # items
    truck_width: int
    truck_length: int
    neighbours: NDArray[np.int32]
    customers_near: NDArray[np.int32]  # by satellite, all of them
    satellites_near: NDArray[np.int32]  # by satellite
    customers: NDArray[np.int32]  # those that can be served
    orders: NDArray[np.float64]
    num_impossible: int
    longest: int  # route
    needed: int  # the capacity that open satellites must have
    supply: int  # the capacity of all platforms
    truck_leg: float  # a typical one


def cargo_of(network: Network, strategy: int) -> Cargo:
    listed = [(number, item) for number, customer in enumerate(network.customers) for item in customer.items or ()]
    items = new_items([own.width for _, own in listed], [own.length for _, own in listed])
    items["customer"], items["penalty"] = (
        [own[0] for own in listed],
        [round(2 * own.handling * PER_COST) for _, own in listed],
    )
    items.flags.writeable = False
    firsts = np.cumsum([0, *(len(customer.items or ()) for customer in network.customers)])
    firsts.flags.writeable = False
    floor = network.vans.floor or Rectangle(length=0, width=0)
    return Cargo(items, firsts, floor.width, floor.length, strategy if network.has_loading else PLAIN)


def tabulate(network: Network, cargo: Cargo, servable: Sequence[Customer]) -> Tables:
    platforms, satellites, customers = (
        [network.index[own.id] for own in kind] for kind in (network.platforms, network.satellites, network.customers)
    )
    scale = SQUARE_METRE if network.has_loading else whole_scale([[customer.load for customer in network.customers]], 1)
    loads = np.array([customer.load for customer in network.customers])
    demands = np.rint(loads * scale).astype(np.int64) if network.has_loading else ticks_up(loads, scale)
    fills = LAZY_FILLS if cargo.strategy == LAZY else (USUAL_FILL, 1)
    trucks = _vehicles(network, network.trucks, satellites + platforms, scale, fills[0])
    vans = _vehicles(network, network.vans, customers + satellites, scale, fills[1])
    depots, sources = _facilities(network.satellites, scale), _facilities(network.platforms, scale)
    if not network.has_loading:  # one truck brings all that a satellite handles
        depots["capacity"] = np.minimum(depots["capacity"], min(trucks.capacity, sources["capacity"].max()))
    size, floor = len(customers), network.trucks.floor or Rectangle(length=0, width=0)
    nodes = np.array([network.index[own.id] - len(platforms) - len(satellites) for own in servable], np.int32)
    from_satellites, supply = vans.legs[size:, :size], int(sources["capacity"].sum())
    remoteness = from_satellites.mean(axis=0)
    return Tables(
        vans=vans,
        trucks=trucks,
        demands=demands,
        satellites=depots,
        platforms=sources,
        cargo=cargo,
        widest_first=np.argsort(cargo.items["ranks"][:, 0]),
        truck_width=floor.width,
        truck_length=floor.length,
        neighbours=nearest_first(vans.legs[:size, :size]),
        customers_near=nearest_first(from_satellites, size),
        satellites_near=nearest_first(vans.legs[size:, size:], len(satellites)),
        customers=nodes,
        orders=insertion_orders((np.zeros(size), 4), (-demands, 4), (-remoteness, 2), (remoteness, 1)),
        num_impossible=size - len(nodes),
        longest=max(1, int((np.sort(demands).cumsum() <= vans.capacity).sum())),
        needed=min(int(demands[nodes].sum()), int(depots["capacity"].sum()), supply),
        supply=supply,
        truck_leg=typical_leg(trucks.legs),
    )


def _vehicles(network: Network, fleet: Fleet, sites: list[int], scale: int, fill: float) -> Vehicles:
    costs = network.leg_costs(fleet, network.lengths[np.ix_(sites, sites)]) * PER_COST
    capacity = int(fill * fleet.floor.length * fleet.floor.width) if fleet.floor else _capacity(fleet.capacity, scale)
    legs = np.ascontiguousarray(np.rint(np.minimum(costs, MOST_COST)), np.int64)
    return Vehicles(legs, round(fleet.fixed_cost * PER_COST), max(capacity, fleet.floor is not None))


def _facilities(facilities: Sequence[Facility], scale: int) -> Records:
    return np.array(
        [(round(own.opening_cost * PER_COST), _capacity(own.capacity, scale)) for own in facilities], FACILITY
    )


def _capacity(amount: float | None, scale: int) -> int:
    return UNLIMITED if amount is None else min(UNLIMITED, int(ticks_down(amount, scale)))
