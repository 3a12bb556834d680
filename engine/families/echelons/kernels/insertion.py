"""Inserting a customer into the route of a van, or into a new route from any open satellite."""

import math

from equiroute.engine.families.echelons.kernels import second_echelon
from equiroute.engine.families.echelons.kernels.loading import LAZY, best_load_plan
from equiroute.engine.families.echelons.kernels.state import State, totals_of, van_node
from equiroute.engine.families.kit.kernels.repair import blinks
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import detour, insert, remove, stop_at
from equiroute.operators.jit import inlined, kernel

TIE_BREAK = 1e-3  # the two positions beside a lone customer cost the same, but have different load plans


@kernel
def insert_cheapest(state: State, customer: int, to_beat: float) -> bool:
    """Packing is slow, so positions are packed in the order of a lower bound on their cost, while one can win."""
    second_echelon.set_excess_costs(state, state.tables.demands[customer])
    satellite, least = _best_new_route(state, customer)
    best_route, best_position, least, bound = NONE, 0, min(least, to_beat), -math.inf
    while bound < least:
        route, position, bound = _next_position(state, customer, bound, least)
        cost = math.inf if route == NONE else bound + _penalty_with(state, route, position, customer)
        if cost < least:
            best_route, best_position, least = route, position, cost
    if least >= to_beat:
        return False
    route = new_route(state, satellite) if best_route == NONE else best_route
    return insert_customer(state, route, best_position, customer)


@inlined
def _next_position(state: State, customer: int, above: float, least: float) -> tuple[int, int, float]:
    """The one with the lowest bound between the two. The bound is its cost if the new load plan has no penalty."""
    tours, vans, best_route, best_position = state.tours, state.tables.vans, NONE, 0
    room = vans.capacity - state.tables.demands[customer]
    for route in range(totals_of(state).num_routes):
        van = tours.routes[route]
        route_cost = state.excess_costs[van.satellite] - van.penalty
        if van.size == 0 or van.load > room or route_cost >= least:
            continue
        before = base = van_node(state, van.satellite)
        for position in range(van.size + 1):
            after = stop_at(tours, route, position, base)
            bound = route_cost + detour(vans.legs, before, customer, after) + TIE_BREAK * position
            if above < bound < least and not blinks(state.rng):
                best_route, best_position, least = route, position, bound
            before = after
    return best_route, best_position, least


@inlined
def _best_new_route(state: State, customer: int) -> tuple[int, float]:
    vans, best, least = state.tables.vans, NONE, math.inf
    for position in range(totals_of(state).num_open):
        satellite = state.first.tour[position].satellite
        base = van_node(state, satellite)
        cost = state.excess_costs[satellite] + vans.fixed_cost + vans.legs[base, customer] + vans.legs[customer, base]
        if cost < least:
            best, least = satellite, cost
    return best, least


@inlined
def _penalty_with(state: State, route: int, position: int, customer: int) -> float:
    if state.tables.cargo.strategy <= LAZY:
        return 0.0
    second_echelon.give_to_packer(state, route, position, customer)
    plan = best_load_plan(state.packer, state.tables.cargo)
    return math.inf if plan.variant == NONE else float(plan.penalty)


@kernel
def new_route(state: State, satellite: int) -> int:
    routes, totals, route = state.tours.routes, totals_of(state), 0
    while routes[route].size:
        route += 1
    routes[route].satellite, totals.num_routes = satellite, max(totals.num_routes, route + 1)
    return route


@kernel
def insert_customer(state: State, route: int, position: int, customer: int) -> bool:
    """False if the cache has lost the load plan, and the packer does not find it again."""
    insert(state.tours, route, position, customer)
    if second_echelon.update_route(state, route, second_echelon.REPACK):
        return True
    remove(state.tours, customer)
    second_echelon.update_route(state, route, second_echelon.KEEP)
    return False
