"""Building the state of a solution from nothing but its code."""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.chain import links_of
from equiroute.operators.jit import entry, inlined
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.records import zero_out
from equiroute.operators.routing.edits import add_to_pool, count_as_out, rebuild
from equiroute.operators.routing.feature_hooks import least_visit_value, solution_completed
from equiroute.operators.routing.score import level_value, remember_if_best, value_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import NUM_TERMS
from equiroute.operators.routing.timing.interface import read_code, read_waits, time_loaded_routes
from equiroute.operators.routing.undo import keep_or_undo


def load_solution(state: State, code: NDArray[np.int64]) -> bool:
    """Make `code` the current solution, with every total computed anew for the present targets.

    Visits of another worker's region do not count. False if tied routes have no schedule: the search cannot go on then.
    """
    zero_out(state.candidate.routes)
    zero_out(state.candidate.starts)
    for part in (state.scheduler, *links_of(state.features)):
        part.clear()
    code = np.array(code)  # a copy: from Ray it is read-only, which numba would compile anew for
    return bool(_load(state, code))


@entry
def _load(state: State, code: NDArray[np.int64]) -> bool:
    state = by_reference(state)
    read_code(state, code)
    _lay_out(state, code)
    has_schedule = time_loaded_routes(state)
    solution_completed(state)
    keep_or_undo(state, True)
    remember_if_best(state)
    return has_schedule


@inlined
def _lay_out(state: State, code: NDArray[np.int64]) -> None:
    candidate = state.candidate
    for term in range(NUM_TERMS):
        candidate.totals.excess[term] = 0
    for route in range(len(candidate.routes)):
        for index in range(len(state.tracks.visit_terms)):
            candidate.visit_sums[route, index] = 0
    for visit in range(len(code)):
        candidate.slots[visit].route = NONE
        add_to_pool(state, visit)
        if state.scratch.notes[visit].is_foreign:
            continue
        for index in range(len(state.tracks.visit_terms)):
            term = state.tracks.visit_terms[index]
            candidate.totals.excess[term] -= least_visit_value(state, term, visit)
        route, position = code[visit, 0], code[visit, 1]
        if route == NONE:
            count_as_out(state, visit, 1)
        else:
            candidate.stops[route, position].visit = visit
            candidate.routes[route].size += 1
    for route in range(len(candidate.routes)):
        read_waits(state, code, route)
        rebuild(state, route, 0)


def current_code(state: State) -> NDArray[np.int64]:
    slots, code = state.candidate.slots, np.empty_like(state.best)
    code[:, 0], code[:, 1], code[:, 2] = slots["route"], slots["position"], state.candidate.starts["time"]
    if state.tables.has.choices:
        code[:, 3] = state.scheduler.nodes["choice"]
    code[code[:, 0] == NONE] = NONE
    return code


@entry
def read_levels(state: State, values: NDArray[np.int64]) -> None:
    """The current solution's value on each level."""
    state = by_reference(state)
    for level in range(len(values)):
        values[level] = level_value(state, level)


@entry
def read_term(state: State, term: int) -> int:
    return value_of(by_reference(state), term)
