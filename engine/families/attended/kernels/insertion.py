"""Inserting a client: every position gets an estimate, and the most promising candidates are timed exactly."""

import math

from equiroute.engine.families.attended.kernels.collection_points import return_time
from equiroute.engine.families.attended.kernels.state import (
    MOST_CANDIDATES,
    State,
    penalty_price,
    route_price,
    time_price,
)
from equiroute.engine.families.attended.kernels.tables import DEPOT
from equiroute.engine.families.attended.kernels.timing import adopt_slots, choose_slots, set_trial
from equiroute.engine.families.kit.kernels.repair import blinks
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import detour, insert, stop_at
from equiroute.operators.jit import inlined, kernel

FEWEST_CANDIDATES = 2
VISITS_TIMED = 60  # about, for one client: with short routes, more candidates are timed
DISPLACED_SHARE = 0.5  # of the later visits lose their slots to a delay of one slot's length


@kernel
def insert_client(state: State, client: int) -> bool:
    """With its twin, if it has one. False if no feasible insertion is found."""
    tours, tables, sizes, empty, longest = state.tours, state.tables, state.sizes, NONE, 1
    for route in range(tables.num_vehicles):
        empty, longest = route if tours.routes[route].size == 0 else empty, max(longest, tours.routes[route].size)
    sizes.candidates, sizes.most_candidates = 0, min(MOST_CANDIDATES, max(FEWEST_CANDIDATES, VISITS_TIMED // longest))
    has_twin, demand = tables.visits[client].twin != NONE, tables.visits[client].demand
    for route, totals in enumerate(tours.routes):
        has_room = totals.load + demand <= tables.capacity and totals.size + has_twin < tables.most_stops
        if has_room and (totals.size or route == empty):
            _screen_route(state, route, client)
    if _apply_best_candidate(state, client):
        return True
    sizes.candidates = 0
    if empty != NONE:
        _add_candidate(state, 0.0, empty, 0, 0 if has_twin else NONE)
    return _apply_best_candidate(state, client)


@kernel
def _apply_best_candidate(state: State, client: int) -> bool:
    best, least, tours = NONE, math.inf, state.tours
    for number in range(state.sizes.candidates):
        candidate = state.candidates[number]
        set_trial(state, candidate.route, client, candidate.position, candidate.twin_position)
        old_price = route_price(state, tours.routes[candidate.route])
        added = choose_slots(state, old_price + least) - old_price
        if added < least:
            best, least = number, added
            for position in range(state.sizes.trial):
                state.best_trial[position] = state.trial[position]
    if best == NONE:
        return False
    candidate = state.candidates[best]
    if candidate.twin_position != NONE:
        insert(tours, candidate.route, candidate.twin_position, state.tables.visits[client].twin)
    insert(tours, candidate.route, candidate.position, client)
    adopt_slots(state, candidate.route, state.best_trial)
    return True


@kernel
def _screen_route(state: State, route: int, client: int) -> None:
    tours, tables, totals, visit = state.tours, state.tables, state.tours.routes[route], state.tables.visits[client]
    last, points = stop_at(tours, route, totals.size - 1, DEPOT), totals.points | visit.points
    old_return = totals.end - _departure(state, last)
    point_detour = return_time(state, last, points) - old_return if points != totals.points else 0
    for attempt in state.first_attempts:
        attempt.estimate = math.inf
    for position in range(totals.size + 1):
        before, after = stop_at(tours, route, position - 1, DEPOT), stop_at(tours, route, position, DEPOT)
        if position < totals.size:
            work = detour(tables.travel, before, client, after) + visit.service + point_detour
        else:
            work = tables.travel[last, client] + visit.service + return_time(state, client, points) - old_return
        is_promising = time_price(state) * (work - _wait_left(state, after)) < _worst_estimate(state)
        if is_promising and totals.work + work <= tables.shift and not blinks(state.rng):
            arrival = _departure(state, before) + tables.travel[before, client]
            if visit.twin == NONE:
                _screen_one_visit(state, route, position, client, arrival, work)
            else:
                _screen_two_visits(state, route, position, client, arrival, work)


@inlined
def _screen_one_visit(state: State, route: int, position: int, client: int, arrival: int, work: int) -> None:
    """`work` is the travel and service that the visit adds."""
    least = math.inf
    for slot in range(len(state.tables.slots)):
        if arrival <= state.tables.slots[slot].closes:
            start = max(arrival, state.tables.slots[slot].opens)
            penalty = _slot_price(state, client, slot) + _wait_price(state, position, start - arrival)
            least = min(least, penalty + _delay_price(state, route, position, client, start, work + start - arrival))
    if least < _worst_estimate(state):
        _add_candidate(state, least, route, position, NONE)


@inlined
def _screen_two_visits(state: State, route: int, position: int, client: int, arrival: int, work: int) -> None:
    """The second attempt goes here. The first is in an earlier slot, and at an earlier position or right before it."""
    slots, least, best_position = state.tables.slots, math.inf, NONE
    earlier_estimate, earlier_position = math.inf, NONE  # the best first attempt at an earlier position
    adjacent_penalty, adjacent_departure = math.inf, 0  # and the best one here
    for slot in range(len(slots)):
        estimate = penalty = math.inf  # of one visit here, in this slot
        if arrival <= slots[slot].closes:
            start = max(arrival, slots[slot].opens)
            penalty = _slot_price(state, client, slot) + _wait_price(state, position, start - arrival)
            estimate = penalty + _delay_price(state, route, position, client, start, work + start - arrival)
            if earlier_estimate + estimate < least:
                least, best_position = earlier_estimate + estimate, earlier_position
        if adjacent_penalty < math.inf:
            start = max(adjacent_departure, slots[slot].opens)
            both = adjacent_penalty + _slot_price(state, client, slot)
            both += _wait_price(state, position + 1, start - adjacent_departure)
            both += _delay_price(state, route, position, client, start, work + start - arrival)
            if both < least:
                least, best_position = both, position
        if penalty < adjacent_penalty:
            adjacent_penalty = penalty
            adjacent_departure = max(arrival, slots[slot].opens) + state.tables.visits[client].service
        attempt = state.first_attempts[slot]
        if attempt.estimate < earlier_estimate:
            earlier_estimate, earlier_position = attempt.estimate, attempt.position
        if estimate < attempt.estimate:
            attempt.estimate, attempt.position = estimate, position
    if least < _worst_estimate(state):
        _add_candidate(state, least, route, best_position, position)


@inlined
def _departure(state: State, node: int) -> int:
    return 0 if node == DEPOT else state.tours.nodes[node].start + state.tables.visits[node].service


@inlined
def _wait_left(state: State, node: int) -> int:
    return 0 if node == DEPOT else state.tours.nodes[node].wait_left


@inlined
def _slot_price(state: State, client: int, slot: int) -> float:
    return penalty_price(state, state.tables.visits[client].option) * state.tables.penalties[client, slot]


@inlined
def _wait_price(state: State, position: int, wait: int) -> float:
    return state.card.aim.breach_price * wait * (position < state.tables.first_wait)


@inlined
def _delay_price(state: State, route: int, position: int, client: int, start: int, delay: int) -> float:
    """Later waits absorb a delay. Beyond their slack, later visits lose the slots that were chosen for them."""
    tours, tables, after = state.tours, state.tables, stop_at(state.tours, route, position, DEPOT)
    price = time_price(state) * max(0, delay - _wait_left(state, after))
    if after == DEPOT:
        return price if tours.routes[route].end + delay <= tables.shift else 2 * price + _displacement_price(state, 1.0)
    lateness = start + tables.visits[client].service + tables.travel[client, after] - tours.nodes[after].latest_start
    share = min(1.0, max(0, lateness) * len(tables.slots) / tables.shift)
    return price + _displacement_price(state, DISPLACED_SHARE * share * (tours.routes[route].size - position))


@inlined
def _displacement_price(state: State, num_visits: float) -> float:
    """Of moving so many visits to random slots, at the mean price of the three options."""
    prices = penalty_price(state, 0) + penalty_price(state, 1) + penalty_price(state, 2)
    return num_visits * state.tables.mean_regret * prices / 3


@inlined
def _worst_estimate(state: State) -> float:
    """What a new candidate must beat."""
    sizes = state.sizes
    return state.candidates[sizes.candidates - 1].estimate if sizes.candidates == sizes.most_candidates else math.inf


@kernel
def _add_candidate(state: State, estimate: float, route: int, position: int, twin_position: int) -> None:
    candidates, rank = state.candidates, min(state.sizes.candidates, state.sizes.most_candidates - 1)
    state.sizes.candidates = rank + 1
    while rank > 0 and candidates[rank - 1].estimate > estimate:
        candidates[rank] = candidates[rank - 1]
        rank -= 1
    new = candidates[rank]
    new.estimate, new.route, new.position, new.twin_position = estimate, route, position, twin_position
