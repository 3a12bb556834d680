"""Four moves that add a transfer, and two that remove one (Gandra Martins Santos 2023, sections 2.4.3 and 2.4.4).

Where the thesis ranks candidates, or tries each in full, a tournament or a noisy estimate chooses one: the search can
then afford a thousand times as many moves.
"""

import math

from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.swaps.kernels.insertion import Gap, add_stop
from equiroute.engine.families.swaps.kernels.removal import release
from equiroute.engine.families.swaps.kernels.state import ATTACH, LEAVE, SERVE, State, first_transfer
from equiroute.engine.families.swaps.kernels.timing import retime
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.subset import add

TOURNAMENT = 2
REMOTENESS_WEIGHT = 0.7  # the thesis's alpha
FETCH_RATES = (0.5, 0.75)  # of a body that is left empty, and of one that is loaded


@kernel
def leave_at_customer(state: State) -> bool:
    """TI1: large jobs, and those near the ways of other bodies, are likelier."""
    tables, chosen, best = state.tables, NONE, -math.inf
    for _ in range(TOURNAMENT):
        node, other = _draw_service(state), _draw_service(state)
        stop = state.tours.nodes[node]
        if stop.route != NONE and stop.action == SERVE and tables.allows_service_alone[stop.place]:
            nearness = tables.mean_leg / (tables.mean_leg + tables.travel[stop.place, tables.jobs[other].place])
            merit = REMOTENESS_WEIGHT * nearness + (1 - REMOTENESS_WEIGHT) * abs(tables.jobs[node].change) / max(
                1, tables.capacity
            )
            chosen, best = (node, merit) if merit > best else (chosen, best)
    if chosen == NONE:
        return False
    state.tours.nodes[chosen].action = LEAVE
    return _after_leaving(state, chosen)


@inlined
def _draw_service(state: State) -> int:
    return int(state.tables.services[below(state.rng, len(state.tables.services))])


@kernel
def leave_at_point(state: State) -> bool:
    """TI2: a body is left where its way passes near a transfer point."""
    tables = state.tables
    if len(tables.transfer_points) == 0:
        return False
    point, body = (
        tables.transfer_points[below(state.rng, len(tables.transfer_points))],
        below(state.rng, len(tables.bodies)),
    )
    best, least, noise = Gap(NONE, 0), math.inf, _noise(state)
    vessel, first = tables.bodies[body].vessel, 0
    for number in range(state.bodies[body].num_events + 1):
        event, is_last = (
            state.events[body, min(number, state.events.shape[1] - 1)],
            number == state.bodies[body].num_events,
        )
        for gap in range(
            first, 0 if vessel == NONE else (state.tours.routes[vessel].size if is_last else event.position) + 1
        ):
            price = _detour_to(state, Gap(vessel, gap), point) + noise * uniform(state.rng)
            best, least = (Gap(vessel, gap), price) if price < least else (best, least)
        vessel, first = NONE if event.action == LEAVE else int(event.vessel), event.position + 1
    return _detach(state, body, best, point)


@kernel
def leave_at_start(state: State) -> bool:
    """TI3: a vessel's first action. Vessels that tow many, and light bodies, are likelier."""
    tables, chosen, best = state.tables, NONE, -math.inf
    for _ in range(TOURNAMENT):
        number = below(state.rng, len(tables.bodies))
        body = tables.bodies[number]
        if body.vessel != NONE:
            merit = uniform(state.rng) * (tables.vessels[body.vessel].towed + (body.load == 0))
            chosen, best = (number, merit) if merit > best else (chosen, best)
    if chosen == NONE:
        return False
    vessel = tables.bodies[chosen].vessel
    return _detach(state, chosen, Gap(vessel, 0), tables.vessels[vessel].place)


@kernel
def collect(state: State) -> bool:
    """TI4: a body that would stay parked is fetched. A loaded one is likelier."""
    chosen, best = NONE, -math.inf
    for body in range(len(state.bodies)):
        merit = uniform(state.rng) * (1 + (state.bodies[body].load > 0))
        chosen, best = (body, merit) if state.bodies[body].vessel == NONE and merit > best else (chosen, best)
    return chosen != NONE and _fetch(state, chosen)


@kernel
def remove_transfer(state: State, takes_worst: bool, refetches: bool) -> bool:
    """TR1 and TR2: at random, or where the longest detour is saved. With `refetches`, only an attach moves."""
    tours, chosen, best = state.tours, NONE, -math.inf
    for node in range(len(tours.nodes)):
        stop = tours.nodes[node]
        if stop.route != NONE and (stop.action == ATTACH or (stop.action == LEAVE and not refetches)):
            before, after = state.calls[stop.route, stop.position], state.calls[stop.route, stop.position + 2]
            saved = rows.detour(state.tables.travel, before.place, stop.place, after.place) * (
                node >= first_transfer(state)
            )
            merit = uniform(state.rng) * (1 + saved * takes_worst)
            chosen, best = (node, merit) if merit > best else (chosen, best)
    if chosen == NONE:
        return False
    body, source = tours.nodes[chosen].body, tours.nodes[chosen].source
    _undo_transfer(
        state, source if tours.nodes[chosen].action == ATTACH and source != NONE and not refetches else chosen
    )
    return _mend(state) and (not refetches or _fetch(state, body))


@inlined
def _undo_transfer(state: State, node: int) -> None:
    if node >= first_transfer(state):
        rows.withdraw(state.tours, node)
    state.tours.nodes[node].action = SERVE


@inlined
def _noise(state: State) -> float:
    return state.tables.mean_leg * 4 * uniform(state.rng) ** 3 + 1e-3


@inlined
def _detour_to(state: State, gap: Gap, place: int) -> int:
    before, after = state.calls[gap.vessel, gap.position], state.calls[gap.vessel, gap.position + 1]
    return rows.detour(state.tables.travel, before.place, place, after.place)


@kernel
def _free_node(state: State) -> int:
    for node in range(first_transfer(state), len(state.tours.nodes)):
        if state.tours.nodes[node].route == NONE:
            return node
    return NONE


@kernel
def _detach(state: State, body: int, gap: Gap, place: int) -> bool:
    node = _free_node(state)
    if node == NONE or gap.vessel == NONE:
        return False
    add_stop(state, node, gap, LEAVE, body, place)
    return _after_leaving(state, node)


@kernel
def _after_leaving(state: State, node: int) -> bool:
    body = state.tours.nodes[node].body
    if not _mend(state):
        return False
    return uniform(state.rng) > FETCH_RATES[int(state.bodies[body].load > 0)] or _fetch(state, body)


@kernel
def _fetch(state: State, body: int) -> bool:
    """By a vessel that passes near, and soon enough for the body to be of use."""
    tables, parked, node = state.tables, state.bodies[body], _free_node(state)
    if node == NONE or parked.vessel != NONE:
        return False
    place = tables.bodies[body].place if parked.left_by == NONE else state.tours.nodes[parked.left_by].place
    best, least, noise, source = Gap(NONE, 0), math.inf, _noise(state), parked.left_by
    haste = 0.3 * uniform(state.rng) ** 3
    for vessel in range(len(tables.vessels)):
        is_leaver = source != NONE and state.tours.nodes[source].route == vessel
        for gap in range(
            state.tours.nodes[source].position + 1 if is_leaver else 0, state.tours.routes[vessel].size + 1
        ):
            before, after = state.calls[vessel, gap], state.calls[vessel, gap + 1]
            start = max(parked.ready, before.leaves + tables.travel[before.place, place])
            if (
                before.towed < tables.max_bodies
                and start + tables.attach_time + tables.travel[place, after.place] <= after.latest
            ):
                price = _detour_to(state, Gap(vessel, gap), place) + haste * start + noise * uniform(state.rng)
                best, least = (Gap(vessel, gap), price) if price < least else (best, least)
    if best.vessel == NONE:
        return False
    add_stop(state, node, best, ATTACH, body, place)
    state.tours.nodes[node].source = source
    for position in range(
        best.position + 1, min(state.tours.routes[best.vessel].size, best.position + 1 + rows.NUM_NEIGHBOURS)
    ):
        if state.tours.stops[best.vessel, position] < first_transfer(state):
            add(state.tours.focus, state.tours.stops[best.vessel, position])
    return _mend(state)


@kernel
def _mend(state: State) -> bool:
    """Drop in cascade what an edit has left without its body, or over the limit of towing."""
    has_dropped = True
    while has_dropped:
        has_dropped = False
        for vessel in range(len(state.tours.routes)):
            has_dropped |= _drop_strays(state, vessel)
    rows.cut_loose(state.tours)
    return retime(state)


@kernel
def _drop_strays(state: State, vessel: int) -> bool:
    tours, tables, towed, position, has_dropped = (
        state.tours,
        state.tables,
        state.tables.vessels[vessel].towed,
        0,
        False,
    )
    for body in range(len(tables.bodies)):
        state.is_towed[body] = tables.bodies[body].vessel == vessel
    while position < tours.routes[vessel].size:
        node = tours.stops[vessel, position]
        stop = tours.nodes[node]
        is_sound = state.is_towed[stop.body] and not tours.loose.holds[node]
        if stop.action == ATTACH:
            is_left = stop.source == NONE or (
                tours.nodes[stop.source].action == LEAVE and tours.nodes[stop.source].route != NONE
            )
            is_sound = is_left and not state.is_towed[stop.body] and towed < tables.max_bodies
        if is_sound and stop.action != SERVE:
            state.is_towed[stop.body], towed = stop.action == ATTACH, towed + (1 if stop.action == ATTACH else -1)
        if not is_sound and (stop.action != SERVE or not tours.loose.holds[node]):
            has_dropped = True
            _undo_transfer(state, node)
            if node < first_transfer(state):
                release(state, node)
        position += stop.route != NONE
    return has_dropped
