"""The measures of a client's day, kept up to date as visits move."""

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import LST, NAC, NAL, NAL_SCALE, NQL, PWT, PWZ, TTA, VTW
from equiroute.operators.routing.timing.interface import choice_of


@inlined
def excess_change(steering: Record, term: int, old: int, new: int) -> int:
    """How the term's excess changes when one route, client or visit goes from `old` to `new`."""
    target = steering.target[term]
    return max(new, target) - max(old, target)


@inlined
def tally(state: State, term: int, old: int, new: int) -> None:
    state.candidate.totals.excess[term] += excess_change(state.steering, term, old, new)


@inlined
def set_lateness(state: State, visit: int, lateness: int) -> None:
    start = state.candidate.starts[visit]
    change = lateness - start.lateness
    care = state.candidate.care[state.tables.visits[visit].client]
    state.candidate.totals.excess[TTA] += change
    tally(state, LST, care.lateness, care.lateness + change)
    care.lateness += change
    start.lateness = lateness


@inlined
def client_timing(state: State, client: int) -> tuple[int, int]:
    """A client's window deviation and waiting time. A visit's trial start overrules its own."""
    wishes = state.tables.clients[client]
    deviation, service, first_start, last_end = 0, 0, NEVER, 0
    visit = wishes.first_visit
    while visit != NONE:
        start = state.scratch.trial_start[visit]
        if start == NONE and state.candidate.slots[visit].route != NONE:
            start = state.candidate.starts[visit].time
        if start != NONE and not state.tables.visits[visit].is_helper:
            duration = state.tables.visits[visit].duration
            deviation += max(0, wishes.opens - start) + max(0, start - wishes.closes)
            service += duration
            first_start, last_end = min(first_start, start), max(last_end, start + duration)
        visit = state.tables.visits[visit].sibling
    return deviation, max(0, last_end - first_start - service)


@inlined
def update_timing(state: State, client: int) -> None:
    care = state.candidate.care[client]
    deviation, waiting = client_timing(state, client)
    tally(state, VTW, care.deviation, deviation)
    tally(state, PWT, care.waiting, waiting)
    care.deviation, care.waiting = deviation, waiting


@inlined
def note_start(state: State, visit: int, start: int) -> None:
    state.candidate.starts[visit].time = start
    if state.tracks.lateness:
        set_lateness(state, visit, max(0, start - state.tables.visits[visit].deadline))
    if state.tracks.timing:
        update_timing(state, state.tables.visits[visit].client)


@inlined
def fit_of(state: State, route: int, visit: int) -> Record:
    return state.tables.fit[state.tables.vehicles[route].kind, choice_of(state, visit)]


@inlined
def care_if_assigned(state: State, visit: int, route: int) -> tuple[int, int]:
    """The client's carers and adequacy gap if `visit` were on `route`, or out for NONE."""
    tables = state.tables
    client = tables.visits[visit].client
    own_route = state.candidate.slots[visit].route
    sees_new, sees_own = False, False
    gap = 0 if route == NONE else fit_of(state, route, visit).qualification_gap
    num_served = 0 if route == NONE else 1
    other = tables.clients[client].first_visit
    while other != NONE:
        other_route = state.candidate.slots[other].route
        if other != visit and other_route != NONE:
            sees_new |= other_route == route
            sees_own |= other_route == own_route
            gap += fit_of(state, other_route, other).qualification_gap
            num_served += 1
        other = tables.visits[other].sibling
    carers = (
        state.candidate.care[client].carers + (route != NONE and not sees_new) - (own_route != NONE and not sees_own)
    )
    return carers, gap * NAL_SCALE // max(1, num_served)


@kernel
def update_assignment(state: State, visit: int, route: int) -> None:
    """Account for `visit` going to `route`, or out for NONE. Call it before the slot changes."""
    own_route = state.candidate.slots[visit].route
    if own_route != NONE:
        fit = fit_of(state, own_route, visit)
        tally(state, PWZ, fit.zone_rank, 0)
        tally(state, NQL, fit.qualification_gap, 0)
    if route != NONE:
        fit = fit_of(state, route, visit)
        tally(state, PWZ, 0, fit.zone_rank)
        tally(state, NQL, 0, fit.qualification_gap)
    care = state.candidate.care[state.tables.visits[visit].client]
    carers, adequacy_gap = care_if_assigned(state, visit, route)
    tally(state, NAC, care.carers, carers)
    tally(state, NAL, care.adequacy_gap, adequacy_gap)
    care.carers, care.adequacy_gap = carers, adequacy_gap


@kernel
def forget_visit(state: State, visit: int) -> None:
    """Account for a visit that leaves its route."""
    if state.tracks.assignment:
        update_assignment(state, visit, NONE)
    state.candidate.slots[visit].route = NONE
    if state.tracks.lateness:
        set_lateness(state, visit, 0)
    if state.tracks.timing:
        update_timing(state, state.tables.visits[visit].client)


@inlined
def preference_of(state: State, visit: int, route: int) -> int:
    preferences = state.tables.ties.preferences
    return preferences[state.tables.vehicles[route].kind, visit] if len(preferences) > 0 else 0
