"""Opening, closing and swapping lockers."""

from equiroute.engine.families.kit.kernels.removal import mark
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tours import detour, remove, stop_at
from equiroute.engine.families.lockers.kernels.state import (
    State,
    added_overtime,
    assign_locker,
    emission_price,
    nearest_open_locker,
    update_changed_routes,
)
from equiroute.engine.families.lockers.kernels.tables import CUSTOMER_CO2, DEPOT
from equiroute.operators.jit import kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import uniform

STOP_RATE = 0.3  # the chance that a swap looks no farther for a locker to open
DEAREST_PICKUP = 4  # in typical moves: up to this price, a customer at home may be drawn to a new locker


@kernel
def change_lockers(state: State, closes: bool, opens: bool) -> bool:
    """False if there is no locker to close or to open."""
    closing = _draw_locker(state, NONE, True) if closes else NONE
    opening = _draw_locker(state, closing, False) if opens else NONE
    if (closes and closing == NONE) or (opens and opening == NONE):
        return False
    if closes:
        _close_locker(state, closing)
    if opens:
        open_locker(state, opening)
        _attract_customers(state, opening)
    return True


@kernel
def _draw_locker(state: State, near: int, is_open: bool) -> int:
    """Uniformly, or with a bias towards the locker `near`. NONE if there is none."""
    chosen, count = NONE, 0
    for locker in row_of(state.tables.nearest_lockers, DEPOT if near == NONE else near):
        if state.tours.nodes[locker].is_open == is_open:
            count += 1
            if uniform(state.rng) * count < 1:
                chosen = locker
            if near != NONE and uniform(state.rng) < STOP_RATE:
                break
    return chosen


@kernel
def _close_locker(state: State, locker: int) -> None:
    state.tours.nodes[locker].is_open = False
    mark(state.tours, locker)
    for customer in state.tables.customers.servable:
        if state.tours.nodes[customer].locker == locker:
            assign_locker(state, customer, NONE)
            mark(state.tours, customer)


@kernel
def open_locker(state: State, locker: int) -> None:
    """Customers in its reach who are not served at home go to it, if it is their nearest."""
    state.tours.nodes[locker].is_open = True
    for customer in state.tables.customers.servable:
        node = state.tours.nodes[customer]
        if state.tables.pickups[customer, locker] < NEVER and (node.locker != NONE or node.is_unserved):
            state.card.tally.shortfall -= node.is_unserved
            node.is_unserved = False
            assign_locker(state, customer, nearest_open_locker(state, customer))


@kernel
def _attract_customers(state: State, locker: int) -> None:
    """A locker seldom pays for one customer, so all for whom it is cheap leave their routes together."""
    mark(state.tours, locker)
    dearest = DEAREST_PICKUP * uniform(state.rng) ** 2
    for customer in state.tables.customers.servable:
        emission, is_at_home = state.tables.pickups[customer, locker], state.tours.nodes[customer].route != NONE
        if is_at_home and emission < NEVER and emission * emission_price(state, CUSTOMER_CO2) <= dearest:
            mark(state.tours, customer)


@kernel
def close_unused_lockers(state: State) -> None:
    for locker in range(1, state.tables.num_lockers + 1):
        node = state.tours.nodes[locker]
        if node.is_open and node.num_users == 0 and not _is_shortcut(state, locker):
            node.is_open = False
            remove(state.tours, locker)
            update_changed_routes(state)


@kernel
def _is_shortcut(state: State, node: int) -> bool:
    """Whether its route would emit more without it, or get overtime. A matrix can make it so."""
    tours, van, position = state.tours, state.tours.nodes[node].route, state.tours.nodes[node].position
    before, after = stop_at(tours, van, position - 1, DEPOT), stop_at(tours, van, position + 1, DEPOT)
    saved = -detour(state.tables.durations, before, node, after)
    return detour(state.tables.emissions, before, node, after) < 0 or added_overtime(state, van, saved) > 0
