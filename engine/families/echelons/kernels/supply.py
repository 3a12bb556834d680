"""What a chain of satellites costs to supply. Each function also leaves the loads of its trips and platforms."""

import numpy as np

from equiroute.engine.families.echelons.kernels.loading import LAZY, PLAIN, mixed
from equiroute.engine.families.echelons.kernels.skyline import BESIDE_LONGEST, clear_floor, pack
from equiroute.engine.families.echelons.kernels.state import State, totals_of
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import Records, inlined, kernel


@inlined
def estimated_supply(state: State, chain: Records) -> tuple[int, int]:
    """The cost and the excess. Without loading, they are exact."""
    if state.tables.cargo.strategy == PLAIN:
        return _whole_deliveries(state, chain)
    return split_deliveries(state, chain, False)


@kernel
def exact_supply(state: State) -> tuple[int, int]:
    """Of the present chain."""
    trunk, tours, key = state.trunk, state.tours, np.uint64(1)
    if state.tables.cargo.strategy == PLAIN:
        return estimated_supply(state, trunk.chain)
    for link in range(totals_of(state).num_open):
        key = mixed(mixed(key, trunk.chain[link].satellite), trunk.chain[link].platform + 1)
    for customer in range(len(tours.nodes)):
        key = mixed(key, _satellite_of(state, customer) + 1)
    known = state.memory.supplies[np.int64(key % np.uint64(len(state.memory.supplies)))]
    if known.key != key:
        known.key = key
        known.cost, known.excess = split_deliveries(state, trunk.chain, True)
    if state.tables.cargo.strategy == LAZY:  # it counts area alone, but platforms cannot share an item
        return estimated_supply(state, trunk.chain)[0], known.excess
    return known.cost, known.excess


@inlined
def _satellite_of(state: State, customer: int) -> int:
    route = state.tours.nodes[customer].route
    return NONE if route == NONE else state.tours.routes[route].satellite


@inlined
def _close_platforms(state: State) -> None:
    for platform in range(len(state.trunk.platforms)):
        state.trunk.platforms[platform].load, state.trunk.platforms[platform].is_open = 0, False


@inlined
def _start_truck(state: State, platform: int) -> int:
    """Returns the cost."""
    own = state.trunk.platforms[platform]
    cost = state.tables.trucks.fixed_cost + (0 if own.is_open else state.tables.platforms[platform].opening_cost)
    own.is_open = True
    return cost


@kernel
def _whole_deliveries(state: State, chain: Records) -> tuple[int, int]:
    tables, trunk, legs, first = state.tables, state.trunk, state.tables.trucks.legs, len(state.tables.satellites)
    _close_platforms(state)
    cost, excess, number, here, home = 0, 0, NONE, first, first
    for index in range(totals_of(state).num_open):
        link = chain[index]
        if link.platform != NONE:
            cost, number = cost + legs[here, home] + _start_truck(state, link.platform), number + 1
            here = home = first + link.platform
            trunk.trips[number].platform, trunk.trips[number].load = link.platform, 0
        cost += legs[here, link.satellite] + tables.satellites[link.satellite].opening_cost
        here, trunk.satellites[link.satellite].trip = link.satellite, number
        trunk.trips[number].load += trunk.satellites[link.satellite].load
    for trip in range(number + 1):
        excess += max(0, trunk.trips[trip].load - tables.trucks.capacity)
        trunk.platforms[trunk.trips[trip].platform].load += trunk.trips[trip].load
    for platform in range(len(trunk.platforms)):
        excess += max(0, trunk.platforms[platform].load - tables.platforms[platform].capacity)
    return cost + legs[here, home], excess


@kernel
def split_deliveries(state: State, chain: Records, packs: bool) -> tuple[int, int]:
    """Trucks are filled one after another, item by item or else by area. The last goes on along the trip."""
    tables, trunk, legs, first = state.tables, state.trunk, state.tables.trucks.legs, len(state.tables.satellites)
    _close_platforms(state)
    cost, excess, truck, wanted, source, here, room = 0, 0, NONE, 0, NONE, 0, 0
    for index in range(totals_of(state).num_open):
        satellite, is_done = chain[index].satellite, chain[index].platform != NONE
        wanted, left = chain[index].platform if is_done else wanted, trunk.satellites[satellite].load
        cost += tables.satellites[satellite].opening_cost
        if packs:
            _queue_items(state, satellite)
        while left > 0:
            if is_done or source == NONE:
                cost += legs[here, first + source] if source != NONE else 0
                source = _source(state, wanted, satellite, _smallest_queued(state) if packs else 1)
                if source == NONE:
                    excess += left
                    break
                cost, truck, here, room = (
                    cost + _start_truck(state, source),
                    truck + 1,
                    first + source,
                    tables.trucks.capacity,
                )
                clear_floor(state.stower.sky, tables.truck_width, tables.truck_length)
            stock = tables.platforms[source].capacity - trunk.platforms[source].load
            taken = _pack_truck(state, truck, source, stock) if packs else min(left, room, stock)
            if taken:
                cost, here = cost + legs[here, satellite], satellite
            trunk.platforms[source].load += taken
            left, room, is_done = left - taken, room - taken, True
    return cost + (legs[here, first + source] if source != NONE else 0), excess


@kernel
def _source(state: State, wanted: int, satellite: int, least_stock: int) -> int:
    """The platform that is wanted; once that is empty, the cheapest other."""
    tables, best, least = state.tables, NONE, NEVER
    for platform in range(len(tables.platforms)):
        own = state.trunk.platforms[platform]
        cost = 2 * tables.trucks.legs[len(tables.satellites) + platform, satellite]
        cost = -1 if platform == wanted else cost + (0 if own.is_open else tables.platforms[platform].opening_cost)
        if cost < least and own.load + least_stock <= tables.platforms[platform].capacity:
            best, least = platform, cost
    return best


@kernel
def _queue_items(state: State, satellite: int) -> None:
    sky, count = state.stower.sky, 0
    for rank in range(len(state.tables.widest_first)):
        item = state.tables.widest_first[rank]
        if _satellite_of(state, state.tables.cargo.items[item].customer) == satellite:
            sky.queue[count], count = item, count + 1
    sky.floor.num_queued = count


@inlined
def _smallest_queued(state: State) -> int:
    sky, items, least = state.stower.sky, state.tables.cargo.items, NEVER
    for rank in range(sky.floor.num_queued):
        least = min(least, items[sky.queue[rank]].width * items[sky.queue[rank]].length)
    return least


@kernel
def _pack_truck(state: State, truck: int, platform: int, stock: int) -> int:
    sky, num_queued = state.stower.sky, state.stower.sky.floor.num_queued
    area = pack(sky, state.tables.cargo.items, BESIDE_LONGEST, False, stock)
    for rank in range(sky.floor.num_queued, num_queued):
        own, spot = state.shipments[sky.queue[rank]], sky.spots[sky.queue[rank]]
        own.truck, own.platform, own.across, own.along = truck, platform, spot.across, spot.along
    return area
