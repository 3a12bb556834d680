"""Serving a customer at home or at a locker. Of the open lockers, only the nearest can be the best."""

import math

from equiroute.engine.families.kit.kernels.repair import blinks, leave_unserved
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tours import detour, insert, stop_at
from equiroute.engine.families.lockers.kernels.locations import open_locker
from equiroute.engine.families.lockers.kernels.state import (
    State,
    add_to_route,
    added_overtime,
    assign_locker,
    emission_price,
    nearest_open_locker,
)
from equiroute.engine.families.lockers.kernels.tables import CUSTOMER_CO2, DEPOT, VAN_CO2
from equiroute.operators.jit import kernel
from equiroute.operators.jit.indexing import row_of


@kernel
def serve_customer(state: State, customer: int) -> None:
    """At home or at an open locker, whichever is cheaper; failing both, at any locker that a van has time for."""
    locker, pickups = nearest_open_locker(state, customer), state.tables.pickups
    to_beat = math.inf if locker == NONE else pickups[customer, locker] * emission_price(state, CUSTOMER_CO2)
    if insert_cheapest(state, customer, to_beat):
        return
    for other in row_of(state.tables.nearest_lockers, customer):
        if locker == NONE and pickups[customer, other] < NEVER and insert_cheapest(state, other, math.inf):
            locker = other
            open_locker(state, locker)
    assign_locker(state, customer, locker)
    if locker == NONE:
        leave_unserved(state, customer)


@kernel
def insert_cheapest(state: State, node: int, to_beat: float) -> bool:
    """False if no insertion costs less than `to_beat`."""
    tours, tables, aim = state.tours, state.tables, state.card.aim
    if to_beat <= 0 and not tables.has_shortcuts:
        return False
    best_van, best_position, best_duration, best_emission, least = NONE, 0, 0, 0, to_beat
    price, has_tried_empty = emission_price(state, VAN_CO2), False
    for van in range(tables.num_vans):
        size, before = tours.routes[van].size, DEPOT
        if size == 0 and has_tried_empty:
            continue
        has_tried_empty |= size == 0
        for position in range(size + 1):
            after = stop_at(tours, van, position, DEPOT)
            emission = detour(tables.emissions, before, node, after)
            if emission * price < least:
                duration = detour(tables.durations, before, node, after)
                overtime = added_overtime(state, van, duration)
                cost = emission * price + overtime * aim.breach_price
                is_allowed = overtime <= 0 or not aim.keeps_rules
                if cost < least and is_allowed and not (position and blinks(state.rng)):
                    best_van, best_position, best_duration, best_emission = van, position, duration, emission
                    least = cost
            before = after
    if best_van != NONE:
        insert(tours, best_van, best_position, node)
        add_to_route(state, best_van, best_duration, best_emission)
    return best_van != NONE
