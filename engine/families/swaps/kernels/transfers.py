"""Four moves that add a transfer, and two that remove one (Gandra Martins Santos 2023, sections 2.4.3 and 2.4.4).

Where the thesis ranks candidates, or tries each in full, a tournament or a noisy estimate chooses one: the search can
then afford a thousand times as many moves.
"""

import math

from equiroute.engine.families.kit.kernels.removal import remove_marked
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import detour, remove
from equiroute.engine.families.swaps.kernels.removal import mark_request
from equiroute.engine.families.swaps.kernels.state import (
    ATTACH,
    DETACH,
    SERVE,
    Slot,
    State,
    add_stop,
    first_transfer,
    stage_of,
)
from equiroute.engine.families.swaps.kernels.timing import retime
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import add

TOURNAMENT = 2
NEARNESS_WEIGHT = 0.7  # the thesis's alpha
ATTACH_RATES = (0.5, 0.75)  # the chance that a detached body is attached again, if it is empty and if it is loaded
FOCUS_REACH = 100  # the stops after a new attach that are re-routed


@kernel
def detach_at_customer(state: State) -> bool:
    """TI1: large jobs are likelier, and so are those near other jobs."""
    tables, servable, chosen, best = state.tables, state.tables.customers.servable, NONE, -math.inf
    for _ in range(TOURNAMENT):
        node, other = int(servable[below(state.rng, len(servable))]), servable[below(state.rng, len(servable))]
        stop, containers = state.tours.nodes[node], abs(tables.jobs[node].load_change)
        if stop.route != NONE and stop.action == SERVE and tables.allows_service_alone[stop.place]:
            nearness = tables.mean_leg / (tables.mean_leg + tables.travel[stop.place, tables.jobs[other].place])
            merit = NEARNESS_WEIGHT * nearness + (1 - NEARNESS_WEIGHT) * containers / max(1, tables.capacity)
            chosen, best = (node, merit) if merit > best else (chosen, best)
    if chosen == NONE:
        return False
    state.tours.nodes[chosen].action = DETACH
    return _complete_transfer(state, state.tours.nodes[chosen].body)


@kernel
def detach_at_point(state: State) -> bool:
    """TI2: a body is detached where its journey passes near a transfer point."""
    points = state.tables.transfer_points
    if len(points) == 0:
        return False
    point, body = points[below(state.rng, len(points))], below(state.rng, len(state.bodies))
    best, least, noise = Slot(NONE, 0), math.inf, _draw_noise(state)
    for number in range(state.bodies[body].num_stops + 1):
        vessel, first, last, _ = stage_of(state, body, number)
        for position in range(first, last + 1):
            price = _detour_to(state, Slot(vessel, position), point) + noise * uniform(state.rng)
            best, least = (Slot(vessel, position), price) if price < least else (best, least)
    return _detach(state, body, best, point)


@kernel
def detach_at_start(state: State) -> bool:
    """TI3: as a vessel's first action. Vessels that tow many bodies, and empty bodies, are likelier."""
    tables, chosen, best = state.tables, NONE, -math.inf
    for _ in range(TOURNAMENT):
        number = below(state.rng, len(tables.bodies))
        body = tables.bodies[number]
        if body.vessel != NONE:
            merit = uniform(state.rng) * (tables.vessels[body.vessel].num_towed + (body.load == 0))
            chosen, best = (number, merit) if merit > best else (chosen, best)
    if chosen == NONE:
        return False
    vessel = tables.bodies[chosen].vessel
    return _detach(state, chosen, Slot(vessel, 0), tables.vessels[vessel].place)


@kernel
def collect_parked_body(state: State) -> bool:
    """TI4: a body that would stay parked is attached. A loaded one is likelier."""
    chosen, best = NONE, -math.inf
    for number, body in enumerate(state.bodies):
        merit = uniform(state.rng) * (1 + (body.load > 0))
        chosen, best = (number, merit) if body.vessel == NONE and merit > best else (chosen, best)
    return chosen != NONE and _attach(state, chosen)


@kernel
def remove_transfer(state: State, prefers_detours: bool) -> bool:
    """TR1 and TR2: at random, or with a bias towards long detours."""
    node = _draw_transfer(state, True, prefers_detours)
    if node == NONE:
        return False
    stop = state.tours.nodes[node]
    _undo_transfer(state, stop.source if stop.action == ATTACH and stop.source != NONE else node)
    return _remove_invalid_stops(state)


@kernel
def move_attach(state: State) -> bool:
    node = _draw_transfer(state, False, False)
    if node == NONE:
        return False
    _undo_transfer(state, node)
    return _remove_invalid_stops(state) and _attach(state, state.tours.nodes[node].body)


@kernel
def _draw_transfer(state: State, may_be_detach: bool, prefers_detours: bool) -> int:
    chosen, best = NONE, -math.inf
    for node, stop in enumerate(state.tours.nodes):
        if stop.route != NONE and (stop.action == ATTACH or (stop.action == DETACH and may_be_detach)):
            before, after = state.times[stop.route, stop.position], state.times[stop.route, stop.position + 2]
            saved = detour(state.tables.travel, before.place, stop.place, after.place)
            merit = uniform(state.rng) * (1 + saved * (prefers_detours and node >= first_transfer(state)))
            chosen, best = (node, merit) if merit > best else (chosen, best)
    return chosen


@inlined
def _undo_transfer(state: State, node: int) -> None:
    if node >= first_transfer(state):
        remove(state.tours, node)
    state.tours.nodes[node].action = SERVE


@inlined
def _draw_noise(state: State) -> float:
    return state.tables.mean_leg * 4 * uniform(state.rng) ** 3 + 1e-3


@inlined
def _detour_to(state: State, slot: Slot, place: int) -> int:
    before, after = state.times[slot.vessel, slot.position], state.times[slot.vessel, slot.position + 1]
    return detour(state.tables.travel, before.place, place, after.place)


@kernel
def _spare_node(state: State) -> int:
    for node in range(first_transfer(state), len(state.tours.nodes)):
        if state.tours.nodes[node].route == NONE:
            return node
    return NONE


@kernel
def _detach(state: State, body: int, slot: Slot, place: int) -> bool:
    node = _spare_node(state)
    if node == NONE or slot.vessel == NONE:
        return False
    add_stop(state, node, slot, DETACH, body, place)
    return _complete_transfer(state, body)


@kernel
def _complete_transfer(state: State, body: int) -> bool:
    """After a new detach, the body may be attached again or stay parked."""
    if not _remove_invalid_stops(state):
        return False
    return uniform(state.rng) > ATTACH_RATES[int(state.bodies[body].load > 0)] or _attach(state, body)


@kernel
def _attach(state: State, body: int) -> bool:
    tours, node, source = state.tours, _spare_node(state), state.bodies[body].detached_at
    if node == NONE or state.bodies[body].vessel != NONE:
        return False
    place = state.tables.bodies[body].place if source == NONE else tours.nodes[source].place
    slot = _best_attach(state, source, place, state.bodies[body].ready)
    if slot.vessel == NONE:
        return False
    add_stop(state, node, slot, ATTACH, body, place)
    tours.nodes[node].source = source
    for position in range(slot.position + 1, min(tours.routes[slot.vessel].size, slot.position + 1 + FOCUS_REACH)):
        if tours.stops[slot.vessel, position] < first_transfer(state):
            add(tours.focus, tours.stops[slot.vessel, position])
    return _remove_invalid_stops(state)


@kernel
def _best_attach(state: State, source: int, place: int, ready: int) -> Slot:
    """By a vessel that passes near, and early enough for the body to be of use."""
    tables, nodes, best, least, noise = state.tables, state.tours.nodes, Slot(NONE, 0), math.inf, _draw_noise(state)
    time_weight = 0.3 * uniform(state.rng) ** 3
    for vessel, route in enumerate(state.tours.routes):
        first = nodes[source].position + 1 if source != NONE and nodes[source].route == vessel else 0
        for position in range(first, route.size + 1):
            before, after = state.times[vessel, position], state.times[vessel, position + 1]
            start = max(ready, before.departure + tables.travel[before.place, place])
            arrival = start + tables.attach_time + tables.travel[place, after.place]
            if before.num_towed < tables.max_bodies and arrival <= after.latest_arrival:
                slot = Slot(vessel, position)
                price = _detour_to(state, slot, place) + time_weight * start + noise * uniform(state.rng)
                best, least = (slot, price) if price < least else (best, least)
    return best


@kernel
def _remove_invalid_stops(state: State) -> bool:
    """In cascade: stops that an edit has left without their body, and attaches over the limit of towing."""
    has_removed = True
    while has_removed:
        has_removed = False
        for vessel in range(len(state.tours.routes)):
            has_removed |= _mark_invalid_stops(state, vessel)
    remove_marked(state.tours)
    return retime(state)


@kernel
def _mark_invalid_stops(state: State, vessel: int) -> bool:
    """Transfers are undone at once. Returns whether anything changed."""
    tours, tables, is_towed = state.tours, state.tables, state.is_towed
    for number, body in enumerate(tables.bodies):
        is_towed[number] = body.vessel == vessel
    towed, position, has_changed = tables.vessels[vessel].num_towed, 0, False
    while position < tours.routes[vessel].size:
        node = tours.stops[vessel, position]
        stop, is_marked = tours.nodes[node], tours.pending.holds[node]
        is_valid = is_towed[stop.body] and not is_marked
        if stop.action == ATTACH:
            is_valid = _is_parked_by(state, stop.source) and not is_towed[stop.body] and towed < tables.max_bodies
        if is_valid and stop.action != SERVE:
            is_towed[stop.body], towed = stop.action == ATTACH, towed + (1 if stop.action == ATTACH else -1)
        if not is_valid and (stop.action != SERVE or not is_marked):
            has_changed = True
            _undo_transfer(state, node)
            if node < first_transfer(state):
                mark_request(state, node)
        position += stop.route != NONE
    return has_changed


@inlined
def _is_parked_by(state: State, source: int) -> bool:
    """Whether the detach that an attach relies on still exists, if it needs one."""
    return source == NONE or (state.tours.nodes[source].action == DETACH and state.tours.nodes[source].route != NONE)
