"""The second echelon: the totals and load plans of routes, insertion, and moving a whole route."""

import math

from equiroute.engine.families.echelons.kernels.loading import (
    LATE,
    LAZY,
    STRICT,
    best_stowage,
    list_items,
    penalty_of,
    stow,
)
from equiroute.engine.families.echelons.kernels.state import (
    COST,
    State,
    add_load,
    base_of,
    excess_above,
    excess_at,
    totals_of,
)
from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.subset import add

TIE_BREAK = 1e-3  # the two gaps beside a lone customer cost the same, but have other load plans


@kernel
def uncount_route(state: State, route: int) -> None:
    own = state.tours.routes[route]
    if own.counts:
        state.card.values[COST] -= own.cost + own.penalty
        state.trunk.satellites[own.satellite].num_routes -= 1
        add_load(state, own.satellite, -own.load)
    own.counts, own.load, own.cost, own.penalty = False, 0, 0, 0


@kernel
def total_route(state: State, route: int, has_new_items: bool, may_repack: bool) -> bool:
    """False if its customers do not fit on a van."""
    tours, vans, own, base = state.tours, state.tables.vans, state.tours.routes[route], base_of(state, route)
    uncount_route(state, route)
    if own.size == 0:
        return True
    here, own.cost, own.counts = base, vans.fixed_cost, True
    for position in range(own.size):
        customer = tours.stops[route, position]
        own.cost, own.load, here = (
            own.cost + vans.legs[here, customer],
            own.load + state.tables.demands[customer],
            customer,
        )
    own.cost += vans.legs[here, base]
    fits = own.load <= vans.capacity or (own.size == 1 and state.tables.cargo.strategy == LAZY)
    penalty = _stow_route(state, route, has_new_items, may_repack) if fits and state.tables.cargo.strategy > LAZY else 0
    own.penalty = penalty if penalty < NEVER else 0
    state.card.values[COST] += own.cost + own.penalty
    state.trunk.satellites[own.satellite].num_routes += 1
    add_load(state, own.satellite, own.load)
    return fits and penalty < NEVER


@kernel
def _stow_route(state: State, route: int, has_new_items: bool, may_repack: bool) -> int:
    """Returns the penalty, or NEVER. With no new items the old plan still fits, even where the packer would fail."""
    stower, cargo, penalty = state.stower, state.tables.cargo, NEVER
    _draft(state, route, NONE, NONE)
    list_items(stower, cargo)
    if not has_new_items:
        penalty = 0 if cargo.strategy == LATE else penalty_of(stower, cargo, state.spots)
    if penalty and may_repack:
        found = best_stowage(stower, cargo)
        if found.penalty < penalty and stow(stower, cargo, found.way):
            penalty = found.penalty
            for index in range(stower.counts.aboard):
                state.spots[stower.aboard[index]] = stower.sky.spots[stower.aboard[index]]
    return NEVER if penalty and cargo.strategy == STRICT else penalty


@inlined
def _draft(state: State, route: int, gap: int, customer: int) -> None:
    stower, size = state.stower, state.tours.routes[route].size
    for position in range(size):
        stower.draft[position + (gap != NONE and position >= gap)] = state.tours.stops[route, position]
    if gap != NONE:
        stower.draft[gap] = customer
    stower.counts.drafted = size + (gap != NONE)


@kernel
def total_touched(state: State, has_new_items: bool) -> bool:
    fits = True
    for index in range(state.tours.touched.fill.size):
        fits &= total_route(state, state.tours.touched.members[index], has_new_items, True)
    return fits


@kernel
def note_surcharges(state: State, load: int) -> None:
    """What that much more costs at each open satellite, beside the van's travel."""
    aim = state.card.aim
    price = aim.breach_price / state.card.prices[COST]
    for index in range(totals_of(state).num_open):
        satellite = state.trunk.chain[index].satellite
        excess = excess_at(state, satellite, load) + excess_above(state, satellite, load)
        state.surcharges[satellite] = math.inf if excess and aim.keeps_rules else price * excess


@kernel
def place(state: State, customer: int, most: float) -> bool:
    """Where it adds least, if that is under `most`. Gaps are packed in the order of their cost, while one can win."""
    note_surcharges(state, state.tables.demands[customer])
    best_satellite, least = _best_new_route(state, customer)
    best_route, best_gap, least, tried = NONE, 0, min(least, most), -math.inf
    while tried < least:
        route, gap, tried = _cheapest_gap(state, customer, tried, least)
        added = math.inf if route == NONE else tried + _penalty_with(state, route, gap, customer)
        if added < least:
            best_route, best_gap, least = route, gap, added
    return least < most and start_or_join(state, best_route, best_gap, best_satellite, customer)


@inlined
def _cheapest_gap(state: State, customer: int, above: float, least: float) -> tuple[int, int, float]:
    """Of those that cost between the two, were the route to have no penalty afterwards."""
    tours, vans, best_route, best_gap = state.tours, state.tables.vans, NONE, 0
    room = vans.capacity - state.tables.demands[customer]
    for route in range(totals_of(state).num_routes):
        own = tours.routes[route]
        start = state.surcharges[own.satellite] - own.penalty
        if own.size == 0 or own.load > room or start >= least:
            continue
        before = base = base_of(state, route)
        for gap in range(own.size + 1):
            after = rows.stop_at(tours, route, gap, base)
            added = start + rows.detour(vans.legs, before, customer, after) + TIE_BREAK * gap
            if above < added < least and not rows.blinks(state.rng):
                best_route, best_gap, least = route, gap, added
            before = after
    return best_route, best_gap, least


@inlined
def _best_new_route(state: State, customer: int) -> tuple[int, float]:
    vans, best, least = state.tables.vans, NONE, math.inf
    for index in range(totals_of(state).num_open):
        satellite = state.trunk.chain[index].satellite
        base = len(state.tables.demands) + satellite
        added = state.surcharges[satellite] + vans.fixed_cost + vans.legs[base, customer] + vans.legs[customer, base]
        if added < least:
            best, least = satellite, added
    return best, least


@inlined
def _penalty_with(state: State, route: int, gap: int, customer: int) -> float:
    if state.tables.cargo.strategy <= LAZY:
        return 0.0
    _draft(state, route, gap, customer)
    found = best_stowage(state.stower, state.tables.cargo)
    return math.inf if found.way == NONE else float(found.penalty)


@kernel
def start_or_join(state: State, route: int, gap: int, satellite: int, customer: int) -> bool:
    """Without a route, the customer gets a new one from that satellite. False if the cache has lost the load plan."""
    tours, totals = state.tours, totals_of(state)
    if route == NONE:
        route = 0
        while tours.routes[route].size:
            route += 1
        tours.routes[route].satellite, totals.num_routes = satellite, max(totals.num_routes, route + 1)
    rows.insert(tours, route, gap, customer)
    if total_route(state, route, True, True):
        return True
    rows.withdraw(tours, customer)
    total_route(state, route, False, False)
    return False


@kernel
def best_home(state: State, route: int, only: int, barred: int) -> tuple[int, int, float]:
    """The open satellite and the first stop at which the route's circuit costs least, with what that adds."""
    tours, legs, own, base = state.tours, state.tables.vans.legs, state.tours.routes[route], base_of(state, route)
    note_surcharges(state, own.load)
    best, best_first, least = NONE, 0, math.inf
    for index in range(totals_of(state).num_open):
        satellite, before = state.trunk.chain[index].satellite, tours.stops[route, own.size - 1]
        surcharge = 0.0 if satellite == own.satellite else state.surcharges[satellite]
        for first in range(own.size if satellite != barred and only in (NONE, satellite) else 0):
            added = surcharge + rows.detour(
                legs, before, len(state.tables.demands) + satellite, tours.stops[route, first]
            )
            if added < least:
                best, best_first, least = satellite, first, added
            before = tours.stops[route, first]
    return best, best_first, least - rows.detour(legs, tours.stops[route, own.size - 1], base, tours.stops[route, 0])


@kernel
def rehome(state: State, route: int, satellite: int, first: int) -> bool:
    """False if the strategy allows no load plan for the new order."""
    tours, size, draft = state.tours, state.tours.routes[route].size, state.stower.draft
    add(tours.touched, route)
    uncount_route(state, route)
    _draft(state, route, NONE, NONE)
    for position in range(size):
        rows.put(tours, route, position, draft[(first + position) % size])
    tours.routes[route].satellite = satellite
    return total_route(state, route, False, True)
