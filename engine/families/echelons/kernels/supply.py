"""The cost and the excess load of a giant tour. Each evaluation also leaves the loads of the trips and platforms."""

import numpy as np

from equiroute.engine.families.echelons.kernels.loading import LAZY, NO_LOADING, cache_row, hash_with
from equiroute.engine.families.echelons.kernels.skyline import BESIDE_LONGEST, clear_floor, pack
from equiroute.engine.families.echelons.kernels.state import State, totals_of
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import Records, inlined, kernel


@inlined
def estimated_supply(state: State, tour: Records) -> tuple[int, int]:
    """By area instead of packing. Without loading, that is exact."""
    if state.tables.cargo.strategy == NO_LOADING:
        return _whole_deliveries(state, tour)
    return _split_deliveries(state, tour, False)


@kernel
def exact_supply(state: State) -> tuple[int, int]:
    """Of the current giant tour."""
    tour, key = state.first.tour, np.uint64(1)
    if state.tables.cargo.strategy == NO_LOADING:
        return _whole_deliveries(state, tour)
    for position in range(totals_of(state).num_open):
        key = hash_with(hash_with(key, tour[position].satellite), tour[position].platform + 1)
    for customer in range(len(state.tours.nodes)):
        key = hash_with(key, _satellite_of(state, customer) + 1)
    cached = state.cache.costs[cache_row(state.cache.costs, key)]
    if cached.key != key:
        cached.key = key
        cached.cost, cached.excess = _split_deliveries(state, tour, True)
    if state.tables.cargo.strategy == LAZY:  # it counts area alone, but platforms cannot share an item
        return estimated_supply(state, tour)[0], cached.excess
    return cached.cost, cached.excess


@inlined
def _satellite_of(state: State, customer: int) -> int:
    route = state.tours.nodes[customer].route
    return NONE if route == NONE else state.tours.routes[route].satellite


@inlined
def _close_platforms(state: State) -> None:
    for platform in state.first.platforms:
        platform.load, platform.is_open = 0, False


@inlined
def _opening_cost(state: State, platform: int) -> int:
    return 0 if state.first.platforms[platform].is_open else state.tables.platforms[platform].opening_cost


@inlined
def _start_truck(state: State, platform: int) -> int:
    """Returns the cost."""
    cost = state.tables.trucks.fixed_cost + _opening_cost(state, platform)
    state.first.platforms[platform].is_open = True
    return cost


@kernel
def _whole_deliveries(state: State, tour: Records) -> tuple[int, int]:
    """One truck drives each trip."""
    tables, first, legs, offset = state.tables, state.first, state.tables.trucks.legs, len(state.tables.satellites)
    _close_platforms(state)
    cost, excess, trip, here, home = 0, 0, NONE, offset, offset
    for position in range(totals_of(state).num_open):
        satellite, platform = tour[position].satellite, tour[position].platform
        if platform != NONE:
            cost, trip = cost + legs[here, home] + _start_truck(state, platform), trip + 1
            here = home = offset + platform
            first.trips[trip].platform, first.trips[trip].load = platform, 0
        cost += legs[here, satellite] + tables.satellites[satellite].opening_cost
        here, first.satellites[satellite].trip = satellite, trip
        first.trips[trip].load += first.satellites[satellite].load
    for number in range(trip + 1):
        excess += max(0, first.trips[number].load - tables.trucks.capacity)
        first.platforms[first.trips[number].platform].load += first.trips[number].load
    for number in range(len(first.platforms)):
        excess += max(0, first.platforms[number].load - tables.platforms[number].capacity)
    return cost + legs[here, home], excess


@kernel
def _split_deliveries(state: State, tour: Records, packs: bool) -> tuple[int, int]:
    """Trucks are filled one after another, item by item or else by area. The last one goes on along the trip."""
    tables, first, legs, offset = state.tables, state.first, state.tables.trucks.legs, len(state.tables.satellites)
    _close_platforms(state)
    cost, excess, preferred = 0, 0, 0
    truck, platform, here, room = NONE, NONE, 0, 0
    for position in range(totals_of(state).num_open):
        satellite, needs_new_truck = tour[position].satellite, tour[position].platform != NONE
        preferred, left = tour[position].platform if needs_new_truck else preferred, first.satellites[satellite].load
        cost += tables.satellites[satellite].opening_cost
        if packs:
            _queue_items(state, satellite)
        while left > 0:
            if needs_new_truck or platform == NONE:
                cost += legs[here, offset + platform] if platform != NONE else 0
                platform = _choose_platform(state, preferred, satellite, _smallest_queued(state) if packs else 1)
                if platform == NONE:
                    excess += left
                    break
                cost += _start_truck(state, platform)
                truck, here, room = truck + 1, offset + platform, tables.trucks.capacity
                clear_floor(state.packer.skyline, tables.truck_width, tables.truck_length)
            stock = tables.platforms[platform].capacity - first.platforms[platform].load
            taken = _pack_truck(state, truck, platform, stock) if packs else min(left, room, stock)
            if taken:
                cost, here = cost + legs[here, satellite], satellite
            first.platforms[platform].load += taken
            left, room, needs_new_truck = left - taken, room - taken, True
    return cost + (legs[here, offset + platform] if platform != NONE else 0), excess


@kernel
def _choose_platform(state: State, preferred: int, satellite: int, least_stock: int) -> int:
    """The preferred one; once that is empty, the cheapest other."""
    tables, best, least = state.tables, NONE, NEVER
    for platform in range(len(tables.platforms)):
        round_trip = 2 * tables.trucks.legs[len(tables.satellites) + platform, satellite]
        cost = -1 if platform == preferred else round_trip + _opening_cost(state, platform)
        if cost < least and state.first.platforms[platform].load + least_stock <= tables.platforms[platform].capacity:
            best, least = platform, cost
    return best


@kernel
def _queue_items(state: State, satellite: int) -> None:
    skyline, count = state.packer.skyline, 0
    for item in state.tables.widest_first:
        if _satellite_of(state, state.tables.cargo.items[item].customer) == satellite:
            skyline.queue[count], count = item, count + 1
    skyline.sizes.queued = count


@inlined
def _smallest_queued(state: State) -> int:
    skyline, least = state.packer.skyline, NEVER
    for rank in range(skyline.sizes.queued):
        least = min(least, state.tables.cargo.items[skyline.queue[rank]].area)
    return least


@kernel
def _pack_truck(state: State, truck: int, platform: int, stock: int) -> int:
    """Returns the area of the items that it takes."""
    skyline, num_queued = state.packer.skyline, state.packer.skyline.sizes.queued
    area = pack(skyline, state.tables.cargo.items, BESIDE_LONGEST, False, stock)
    for rank in range(skyline.sizes.queued, num_queued):
        shipment, placed = state.shipments[skyline.queue[rank]], skyline.placements[skyline.queue[rank]]
        shipment.truck, shipment.platform = truck, platform
        shipment.across, shipment.along = placed.across, placed.along
    return area
