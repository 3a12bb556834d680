"""Idle vehicles, and absence counters to serve all visits or shrink the fleet (Christiaens and Vanden Berghe 2020)."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below
from equiroute.operators.routing.edits import add_to_pool, remove_to_pool
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import ABSENCE, VEHICLES

MOST_OFFERED = 6  # missing visits in one iteration, where any may stay out


@inlined
def idle_route(state: State, kind: int) -> int:
    """One of this kind, or NONE."""
    scratch, first, count = state.scratch, state.tables.kinds[kind].first, state.tables.kinds[kind].count
    route = scratch.likely_idle[kind]
    for _ in range(count):
        if state.candidate.routes[route].size == 0 and not scratch.is_foreign[route]:
            scratch.likely_idle[kind] = route
            return route
        route = route + 1 if route + 1 < first + count else first
    return NONE


@inlined
def is_missing(state: State, visit: int) -> bool:
    """Whether the last accepted solution lacks a required visit that this worker might serve."""
    data = state.tables.visits[visit]
    is_excused = data.is_optional or data.is_impossible or state.scratch.notes[visit].is_foreign
    return state.accepted.slots[visit].route == NONE and not is_excused


@kernel
def offer_missing(state: State) -> None:
    """Offer the repair all missing visits. With too many vehicles, empty the route that has been easiest to place."""
    candidate = state.candidate
    if state.accepted.totals.excess[VEHICLES] > state.steering.allowance[VEHICLES]:
        easiest, least = NONE, NEVER
        for route in range(len(candidate.routes)):
            absence = 0
            for position in range(state.accepted.routes[route].size):
                absence += state.scratch.notes[state.accepted.stops[route, position].visit].absence
            if candidate.routes[route].size > 0 and 0 < absence < least:
                easiest, least = route, absence
        if easiest != NONE:
            remove_to_pool(state, easiest, 0, candidate.routes[easiest].size)
    for visit in range(len(candidate.slots)):
        if state.accepted.slots[visit].route == NONE and is_missing(state, visit):
            add_to_pool(state, visit)


@kernel
def offer_some_missing(state: State, count: int) -> None:
    size = len(state.candidate.slots)
    first = below(state.rng, size)
    for step in range(size):
        visit = (first + step) % size
        if count > 0 and is_missing(state, visit):
            add_to_pool(state, visit)
            count -= 1


@kernel
def count_absences(state: State) -> None:
    """A visit that stays out grows dearer, until the search leaves out others in its place."""
    for index in range(state.scratch.work.num_pooled):
        visit = state.scratch.pool[index].visit
        if is_missing(state, visit):
            state.scratch.notes[visit].absence += 1
            state.candidate.totals.excess[ABSENCE] += 1
            state.accepted.totals.excess[ABSENCE] += 1
