"""The routes of the vans: their totals and load plans, and moving a whole route to another satellite."""

import math

from equiroute.engine.families.echelons.kernels import loading
from equiroute.engine.families.echelons.kernels.loading import LATE, LAZY, STRICT
from equiroute.engine.families.echelons.kernels.state import (
    State,
    add_load,
    satellite_excess,
    totals_of,
    upstream_excess,
    van_node,
)
from equiroute.engine.families.echelons.kernels.tables import COST
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tours import detour, put
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.subset import add

KEEP, IMPROVE, REPACK = range(3)  # what to do with a route's load plan; with new items, it must be packed anew


@kernel
def _uncount_route(state: State, route: int) -> None:
    van = state.tours.routes[route]
    if van.is_counted:
        state.card.values[COST] -= van.cost + van.penalty
        state.first.satellites[van.satellite].num_routes -= 1
        add_load(state, van.satellite, -van.load)
    van.is_counted, van.load, van.cost, van.penalty = False, 0, 0, 0


@kernel
def update_route(state: State, route: int, packing: int) -> bool:
    """False if its customers do not fit on a van."""
    vans, van, strategy = state.tables.vans, state.tours.routes[route], state.tables.cargo.strategy
    _uncount_route(state, route)
    if van.size == 0:
        return True
    here = base = van_node(state, van.satellite)
    for position in range(van.size):
        customer = state.tours.stops[route, position]
        van.cost += vans.legs[here, customer]
        van.load += state.tables.demands[customer]
        here = customer
    van.cost += vans.legs[here, base] + vans.fixed_cost
    fits = van.load <= vans.capacity or (van.size == 1 and strategy == LAZY)
    penalty = _pack_route(state, route, packing) if fits and strategy > LAZY else 0
    van.penalty, van.is_counted = penalty if penalty < NEVER else 0, True
    state.card.values[COST] += van.cost + van.penalty
    state.first.satellites[van.satellite].num_routes += 1
    add_load(state, van.satellite, van.load)
    return fits and penalty < NEVER


@kernel
def update_changed_routes(state: State, packing: int) -> bool:
    fits = True
    for index in range(state.tours.changed.fill.size):
        fits &= update_route(state, state.tours.changed.members[index], packing)
    return fits


@kernel
def _pack_route(state: State, route: int, packing: int) -> int:
    """Returns the penalty, or NEVER. With no new items the old plan still fits, even where the packer would fail."""
    packer, cargo, penalty = state.packer, state.tables.cargo, NEVER
    give_to_packer(state, route, NONE, NONE)
    loading.list_items(packer, cargo)
    if packing != REPACK:
        penalty = 0 if cargo.strategy == LATE else loading.loading_penalty(packer, cargo, state.placements)
    if penalty and packing != KEEP:
        plan = loading.best_load_plan(packer, cargo)
        if plan.penalty < penalty and loading.pack_items(packer, cargo, plan.variant):
            penalty = plan.penalty
            for index in range(packer.sizes.items):
                state.placements[packer.items[index]] = packer.skyline.placements[packer.items[index]]
    return NEVER if penalty and cargo.strategy == STRICT else penalty


@inlined
def give_to_packer(state: State, route: int, new_position: int, customer: int) -> None:
    """The customers of a route, with one more unless that is NONE."""
    packer, size, is_longer = state.packer, state.tours.routes[route].size, customer != NONE
    for position in range(size):
        packer.customers[position + (is_longer and position >= new_position)] = state.tours.stops[route, position]
    if is_longer:
        packer.customers[new_position] = customer
    packer.sizes.customers = size + is_longer


@kernel
def set_excess_costs(state: State, load: int) -> None:
    """The penalty, in units of cost, for so much more load at each open satellite."""
    aim = state.card.aim
    price = aim.breach_price / state.card.prices[COST]
    for position in range(totals_of(state).num_open):
        satellite = state.first.tour[position].satellite
        excess = satellite_excess(state, satellite, load) + upstream_excess(state, satellite, load)
        state.excess_costs[satellite] = math.inf if excess and aim.keeps_rules else price * excess


@kernel
def best_base(state: State, route: int, only: int, barred: int) -> tuple[int, int, float]:
    """The open satellite and the first stop at which the route's cycle costs least, and the cost that they add."""
    stops, legs, van = state.tours.stops, state.tables.vans.legs, state.tours.routes[route]
    set_excess_costs(state, van.load)
    best, best_first, least, last = NONE, 0, math.inf, stops[route, van.size - 1]
    for position in range(totals_of(state).num_open):
        satellite, before = state.first.tour[position].satellite, last
        if satellite == barred or only not in (NONE, satellite):
            continue
        excess_cost = 0.0 if satellite == van.satellite else state.excess_costs[satellite]
        for first in range(van.size):
            added = excess_cost + detour(legs, before, van_node(state, satellite), stops[route, first])
            if added < least:
                best, best_first, least = satellite, first, added
            before = stops[route, first]
    return best, best_first, least - detour(legs, last, van_node(state, van.satellite), stops[route, 0])


@kernel
def move_route(state: State, route: int, satellite: int, first: int) -> bool:
    """Start it at another satellite and stop. False if the strategy allows no load plan for the new order."""
    tours, size = state.tours, state.tours.routes[route].size
    add(tours.changed, route)
    _uncount_route(state, route)
    give_to_packer(state, route, NONE, NONE)  # as a copy to read from
    for position in range(size):
        put(tours, route, position, state.packer.customers[(first + position) % size])
    tours.routes[route].satellite = satellite
    return update_route(state, route, IMPROVE)
