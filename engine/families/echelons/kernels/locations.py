"""Opening, closing and swapping satellites (Gandra Martins Santos 2023, section 3.4.3)."""

from equiroute.engine.families.echelons.kernels.first_echelon import (
    close_satellite,
    open_satellite,
    update_first_echelon,
)
from equiroute.engine.families.echelons.kernels.insertion import insert_customer, new_route
from equiroute.engine.families.echelons.kernels.second_echelon import (
    IMPROVE,
    best_base,
    move_route,
    update_changed_routes,
)
from equiroute.engine.families.echelons.kernels.state import State, totals_of, van_node
from equiroute.engine.families.kit.kernels.removal import mark, remove_marked
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import add

STOP_RATE = 0.25  # the chance that a swap takes the next nearest closed satellite


@kernel
def change_satellites(state: State, closes: bool, opens: bool) -> bool:
    """Closing alone must leave enough capacity; a swap opens as many satellites as that takes."""
    satellites, tour, totals = state.tables.satellites, state.first.tour, totals_of(state)
    if totals.num_open == 0:
        return False
    closing = tour[below(state.rng, totals.num_open)].satellite if closes else NONE
    lacking = totals.load - _open_capacity(state) + (satellites[closing].capacity if closes else 0)
    first_new, totals.is_stale = totals.num_open, True
    while opens and (lacking > 0 or totals.num_open == first_new):
        satellite = _draw_closed(state, closing)
        if satellite == NONE:
            return False
        open_satellite(state, satellite, tour[0].platform)
        lacking -= satellites[satellite].capacity
    if lacking > 0 or (closes and totals.num_open == 1):
        return False
    moves_routes = uniform(state.rng) < 0.5
    if closes and not _empty_satellite(state, closing, moves_routes):
        return False
    for position in range(first_new, totals.num_open):
        satellite = tour[position].satellite
        if moves_routes and not _attract_routes(state, satellite):
            return False
        if state.first.satellites[satellite].num_routes == 0 and not _attract_customers(state, satellite):
            return False
    if closes:
        close_satellite(state, closing)
    return True


@inlined
def _open_capacity(state: State) -> int:
    capacity = 0
    for position in range(totals_of(state).num_open):
        capacity += state.tables.satellites[state.first.tour[position].satellite].capacity
    return capacity


@kernel
def _draw_closed(state: State, near: int) -> int:
    """Uniformly, or with a bias towards the satellite `near`. NONE if all are open."""
    chosen, count = NONE, 0
    for satellite in row_of(state.tables.nearest_satellites, max(near, 0)):
        if not state.first.satellites[satellite].is_open:
            count += 1
            if near != NONE and uniform(state.rng) < STOP_RATE:
                return int(satellite)
            chosen = satellite if uniform(state.rng) * count < 1 else chosen
    return chosen


@kernel
def _empty_satellite(state: State, satellite: int, moves_routes: bool) -> bool:
    """Its routes move as a whole, or their customers are removed."""
    tours = state.tours
    for route in range(totals_of(state).num_routes):
        if tours.routes[route].size and tours.routes[route].satellite == satellite:
            _focus_on(state, route)
            base, first, _ = best_base(state, route, NONE, satellite)
            if not (moves_routes and base != NONE and move_route(state, route, base, first)):
                for position in range(tours.routes[route].size):
                    mark(tours, tours.stops[route, position])
    remove_marked(tours)
    return update_changed_routes(state, IMPROVE)


@kernel
def _attract_routes(state: State, satellite: int) -> bool:
    """The routes that gain by it move to a new satellite."""
    for route in range(totals_of(state).num_routes):
        if state.tours.routes[route].size:
            _, first, added = best_base(state, route, satellite, NONE)
            if added < 0:
                _focus_on(state, route)
                if not move_route(state, route, satellite, first):
                    return False
    return True


@kernel
def _attract_customers(state: State, satellite: int) -> bool:
    """Customers who are nearer to a new satellite than to theirs are removed, up to a random share of its capacity."""
    tours, tables, legs, nearest = state.tours, state.tables, state.tables.vans.legs, NONE
    room = min(tables.satellites[satellite].capacity, tables.needed_capacity) * uniform(state.rng)
    for customer in row_of(tables.nearest_customers, satellite):
        route = tours.nodes[customer].route
        if nearest != NONE and room <= 0:
            break
        if route == NONE:
            continue
        if legs[van_node(state, satellite), customer] <= legs[van_node(state, tours.routes[route].satellite), customer]:
            nearest, room = customer if nearest == NONE else nearest, room - tables.demands[customer]
            mark(tours, customer)
    remove_marked(tours)
    fits = update_changed_routes(state, IMPROVE)
    if nearest != NONE:  # greedy insertion would not pay for the satellite's first route
        insert_customer(state, new_route(state, satellite), 0, nearest)
    return fits


@inlined
def _focus_on(state: State, route: int) -> None:
    for position in range(state.tours.routes[route].size):
        add(state.tours.focus, state.tours.stops[route, position])


@kernel
def focus_on_excess(state: State) -> None:
    """On the customers whose satellite, truck or platform is over its capacity."""
    tables, first = state.tables, state.first
    for route in range(totals_of(state).num_routes):
        satellite = state.tours.routes[route].satellite
        trip = first.trips[first.satellites[satellite].trip]
        is_over = first.platforms[trip.platform].load > tables.platforms[trip.platform].capacity
        is_over = totals_of(state).excess > 0 and (is_over or trip.load > tables.trucks.capacity)
        if is_over or first.satellites[satellite].load > tables.satellites[satellite].capacity:
            _focus_on(state, route)


@kernel
def open_any_satellite(state: State, demand: int) -> bool:
    """A random one that holds the demand, supplied by the platform with most room. False if there is none."""
    tables, chosen, count, roomiest, most_room = state.tables, NONE, 0, 0, -NEVER
    for satellite in range(len(tables.satellites)):
        if not state.first.satellites[satellite].is_open and tables.satellites[satellite].capacity >= demand:
            count += 1
            chosen = satellite if uniform(state.rng) * count < 1 else chosen
    if chosen == NONE:
        return False
    for platform in range(len(tables.platforms)):
        room = tables.platforms[platform].capacity - _expected_load(state, platform)
        roomiest, most_room = (platform, room) if room > most_room else (roomiest, most_room)
    open_satellite(state, chosen, roomiest)
    update_first_echelon(state)
    return True


@inlined
def _expected_load(state: State, platform: int) -> int:
    """What its satellites handle; one that is still empty counts as full."""
    load, supplier = 0, NONE
    for position in range(totals_of(state).num_open):
        stop = state.first.tour[position]
        supplier = supplier if stop.platform == NONE else stop.platform
        if supplier == platform:
            load += state.first.satellites[stop.satellite].load or state.tables.satellites[stop.satellite].capacity
    return load


@kernel
def open_enough_satellites(state: State) -> None:
    while _open_capacity(state) < state.tables.needed_capacity and open_any_satellite(state, 0):
        pass


@kernel
def close_unused_satellites(state: State) -> None:
    for number, satellite in enumerate(state.first.satellites):
        if satellite.is_open and satellite.num_routes == 0:
            close_satellite(state, number)
