"""A problem in two echelons, in integers.

In the vans' legs, the satellites follow the customers. In the trucks' legs, the platforms follow the satellites.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels.loading import LAZY, NO_LOADING, Cargo
from equiroute.engine.families.echelons.kernels.skyline import new_items
from equiroute.engine.families.echelons.problem.model import SQUARE_METRE, EchelonProblem, Facility, Fleet, Rectangle
from equiroute.engine.families.kit.kernels.scorecard import NEVER
from equiroute.engine.families.kit.kernels.tabulating import Customers, nearest_first, tabulate_customers, typical_leg
from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale
from equiroute.problems.kit.sites import Site

COST = 0  # the only measure
PER_COST = 10**5
MOST_COST = 10**15  # of a leg
LAZY_FILLS = (0.8, 0.7)  # the usable share of a truck's and of a van's floor, where only area counts
USUAL_FILLS = (0.85, 1)  # where items are packed; the trucks' share serves only for estimates
UNLIMITED = NEVER // 1_024  # sums of capacities stay in range
NO_FLOOR = Rectangle(length=0, width=0)

FACILITY = record_type(opening_cost=np.int64, capacity=np.int64)


class Vehicles(NamedTuple):
    legs: NDArray[np.int64]  # costs
    fixed_cost: int
    capacity: int


class Tables(NamedTuple):
    customers: Customers
    vans: Vehicles
    trucks: Vehicles
    demands: NDArray[np.int64]
    satellites: Records
    platforms: Records
    cargo: Cargo
    widest_first: NDArray[np.int64]  # all items
    truck_width: int
    truck_length: int
    nearest_customers: NDArray[np.int32]  # by satellite
    nearest_satellites: NDArray[np.int32]  # by satellite
    most_stops: int  # of a van
    needed_capacity: int  # of the open satellites together
    platform_capacity: int  # of all platforms together
    typical_truck_leg: float


def cargo_of(problem: EchelonProblem, strategy: int) -> Cargo:
    listed = [item for customer in problem.customers for item in customer.items or ()]
    firsts = np.cumsum([0, *(len(customer.items or ()) for customer in problem.customers)])
    items = new_items([item.width for item in listed], [item.length for item in listed])
    items["customer"] = np.repeat(np.arange(len(problem.customers)), np.diff(firsts))
    items["penalty"] = [round(2 * item.handling * PER_COST) for item in listed]
    items.flags.writeable = firsts.flags.writeable = False  # as all tables will be, so that packing is compiled once
    floor = problem.vans.floor or NO_FLOOR
    return Cargo(items, firsts, floor.width, floor.length, strategy if problem.has_loading else NO_LOADING)


def tabulate(problem: EchelonProblem, cargo: Cargo, impossible: Collection[str]) -> Tables:
    loads, size = np.array([customer.load for customer in problem.customers]), len(problem.customers)
    scale = SQUARE_METRE if problem.has_loading else whole_scale([loads], 1)
    demands = np.rint(loads * scale).astype(np.int64) if problem.has_loading else ticks_up(loads, scale)
    truck_fill, van_fill = LAZY_FILLS if cargo.strategy == LAZY else USUAL_FILLS
    trucks = _vehicles(problem, problem.trucks, (*problem.satellites, *problem.platforms), scale, truck_fill)
    vans = _vehicles(problem, problem.vans, (*problem.customers, *problem.satellites), scale, van_fill)
    satellites, platforms = _facilities(problem.satellites, scale), _facilities(problem.platforms, scale)
    if not problem.has_loading:  # one truck brings all that a satellite handles
        satellites["capacity"] = np.minimum(satellites["capacity"], min(trucks.capacity, platforms["capacity"].max()))
    servable = [number for number, customer in enumerate(problem.customers) if customer.id not in impossible]
    remoteness, floor = vans.legs[size:, :size].mean(axis=0), problem.trucks.floor or NO_FLOOR
    keys = (np.zeros(size), 4), (-demands, 4), (-remoteness, 2), (remoteness, 1)
    return Tables(
        customers=tabulate_customers(servable, len(impossible), vans.legs[:size, :size], keys),
        vans=vans,
        trucks=trucks,
        demands=demands,
        satellites=satellites,
        platforms=platforms,
        cargo=cargo,
        widest_first=np.argsort(cargo.items["ranks"][:, 0]),
        truck_width=floor.width,
        truck_length=floor.length,
        nearest_customers=nearest_first(vans.legs[size:, :size]),
        nearest_satellites=nearest_first(vans.legs[size:, size:]),
        most_stops=max(1, int((np.sort(demands).cumsum() <= vans.capacity).sum())),
        needed_capacity=int(min(demands[servable].sum(), satellites["capacity"].sum(), platforms["capacity"].sum())),
        platform_capacity=int(platforms["capacity"].sum()),
        typical_truck_leg=typical_leg(trucks.legs),
    )


def _vehicles(problem: EchelonProblem, fleet: Fleet, sites: Sequence[Site], scale: int, fill: float) -> Vehicles:
    rows = [problem.index[site.id] for site in sites]
    costs = problem.leg_costs(fleet, problem.lengths[np.ix_(rows, rows)]) * PER_COST
    legs = np.ascontiguousarray(np.rint(np.minimum(costs, MOST_COST)), np.int64)
    capacity = max(1, int(fill * fleet.floor.length * fleet.floor.width)) if fleet.floor else _capacity(fleet, scale)
    return Vehicles(legs, round(fleet.fixed_cost * PER_COST), capacity)


def _facilities(sites: Sequence[Facility], scale: int) -> Records:
    return np.array([(round(site.opening_cost * PER_COST), _capacity(site, scale)) for site in sites], FACILITY)


def _capacity(holder: Fleet | Facility, scale: int) -> int:
    return UNLIMITED if holder.capacity is None else min(UNLIMITED, int(ticks_down(holder.capacity, scale)))
