"""Opening, closing and swapping satellites (Gandra Martins Santos 2023, section 3.4.3)."""

from equiroute.engine.families.echelons.kernels.first_echelon import close_satellite, open_satellite, total_trunk
from equiroute.engine.families.echelons.kernels.state import State, base_of, totals_of
from equiroute.engine.families.echelons.kernels.vans import best_home, rehome, start_or_join, total_touched
from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import add

SWAP_STOP = 0.25  # the chance that a swap takes the next nearest satellite


@kernel
def relocate(state: State, closes: bool, opens: bool) -> bool:
    """A closing without an opening must leave enough capacity; one with it opens as many as that takes."""
    totals, rng = totals_of(state), state.rng
    if totals.num_open == 0:
        return False
    closing = state.trunk.chain[below(rng, totals.num_open)].satellite if closes else NONE
    lacking = totals.load - _open_capacity(state) + (state.tables.satellites[closing].capacity if closes else 0)
    num_before, totals.is_stale = totals.num_open, True
    while opens and (lacking > 0 or totals.num_open == num_before):
        satellite = _draw_closed(state, closing)
        if satellite == NONE:
            return False
        open_satellite(state, satellite, state.trunk.chain[0].platform)
        lacking -= state.tables.satellites[satellite].capacity
    if lacking > 0 or totals.num_open == closes:
        return False
    keeps_routes = uniform(rng) < 0.5
    if closes and not _empty(state, closing, keeps_routes):
        return False
    for index in range(num_before, totals.num_open):
        if not _attract(state, state.trunk.chain[index].satellite, keeps_routes):
            return False
    if closes:
        close_satellite(state, closing)
    return True


@inlined
def _open_capacity(state: State) -> int:
    capacity = 0
    for index in range(totals_of(state).num_open):
        capacity += state.tables.satellites[state.trunk.chain[index].satellite].capacity
    return capacity


@kernel
def _draw_closed(state: State, near: int) -> int:
    """Any, or the likelier the nearer it is to another. NONE if all are open."""
    chosen, count = NONE, 0
    for rank in range(len(state.trunk.satellites)):
        satellite = state.tables.satellites_near[max(near, 0), rank]
        if not state.trunk.satellites[satellite].is_open:
            count += 1
            if near != NONE and uniform(state.rng) < SWAP_STOP:
                return int(satellite)
            chosen = satellite if uniform(state.rng) * count < 1 else chosen
    return chosen


@kernel
def _empty(state: State, satellite: int, keeps_routes: bool) -> bool:
    """Its routes move whole, or their customers are placed anew."""
    tours = state.tours
    for route in range(totals_of(state).num_routes):
        if tours.routes[route].size and tours.routes[route].satellite == satellite:
            _focus_on(state, route)
            home, first, _ = best_home(state, route, NONE, satellite)
            if not (keeps_routes and home != NONE and rehome(state, route, home, first)):
                for position in range(tours.routes[route].size):
                    rows.loosen(tours, tours.stops[route, position])
    rows.cut_loose(tours)
    return total_touched(state, False)


@kernel
def _attract(state: State, satellite: int, keeps_routes: bool) -> bool:
    """The routes that gain by it move to a new satellite, or customers who are nearer to it leave theirs."""
    tours, tables, base = state.tours, state.tables, len(state.tables.demands) + satellite
    for route in range(totals_of(state).num_routes if keeps_routes else 0):
        if tours.routes[route].size:
            _, first, added = best_home(state, route, satellite, NONE)
            if added < 0:
                _focus_on(state, route)
                if not rehome(state, route, satellite, first):
                    return False
    if state.trunk.satellites[satellite].num_routes:
        return True
    room, nearest = min(tables.satellites[satellite].capacity, tables.needed) * uniform(state.rng), NONE
    for rank in range(tables.customers_near.shape[1]):
        customer = tables.customers_near[satellite, rank]
        route = tours.nodes[customer].route
        if nearest != NONE and room <= 0:
            break
        if route != NONE and tables.vans.legs[base, customer] <= tables.vans.legs[base_of(state, route), customer]:
            nearest, room = customer if nearest == NONE else nearest, room - tables.demands[customer]
            rows.loosen(tours, customer)
    rows.cut_loose(tours)
    fits = total_touched(state, False)
    if nearest != NONE:  # or the first to be placed would shun the cost of a new route
        start_or_join(state, NONE, 0, satellite, nearest)
    return fits


@inlined
def _focus_on(state: State, route: int) -> None:
    for position in range(state.tours.routes[route].size):
        add(state.tours.focus, state.tours.stops[route, position])


@kernel
def focus_on_excess(state: State) -> None:
    """On the customers whose satellite, truck or platform is over its capacity."""
    tables, trunk = state.tables, state.trunk
    for route in range(totals_of(state).num_routes if state.card.tally.breach else 0):
        satellite = state.tours.routes[route].satellite
        own = trunk.satellites[satellite]
        trip = trunk.trips[own.trip]
        is_over = (
            trip.load > tables.trucks.capacity
            or trunk.platforms[trip.platform].load > tables.platforms[trip.platform].capacity
        )
        if own.load > tables.satellites[satellite].capacity or (totals_of(state).excess and is_over):
            _focus_on(state, route)


@kernel
def open_for(state: State, demand: int) -> bool:
    """A random satellite that holds so much, from the platform that has most room. False if there is none."""
    tables, chosen, count, platform, most = state.tables, NONE, 0, 0, -NEVER
    for satellite in range(len(tables.satellites)):
        if not state.trunk.satellites[satellite].is_open and tables.satellites[satellite].capacity >= demand:
            count += 1
            chosen = satellite if uniform(state.rng) * count < 1 else chosen
    for own in range(len(tables.platforms)):
        room = tables.platforms[own].capacity - _promised(state, own)
        platform, most = (own, room) if room > most else (platform, most)
    if chosen != NONE:
        open_satellite(state, chosen, platform)
        total_trunk(state)
    return chosen != NONE


@inlined
def _promised(state: State, platform: int) -> int:
    """What its satellites handle; one that is still empty counts as full."""
    total, source = 0, NONE
    for index in range(totals_of(state).num_open):
        link = state.trunk.chain[index]
        source, load = source if link.platform == NONE else link.platform, state.trunk.satellites[link.satellite].load
        total += (load or state.tables.satellites[link.satellite].capacity) * (source == platform)
    return total


@kernel
def open_enough(state: State) -> None:
    while _open_capacity(state) < state.tables.needed and open_for(state, 0):
        pass


@kernel
def close_idle(state: State) -> None:
    for satellite in range(len(state.trunk.satellites)):
        if state.trunk.satellites[satellite].is_open and state.trunk.satellites[satellite].num_routes == 0:
            close_satellite(state, satellite)
