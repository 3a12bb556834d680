"""How a change to a visit reaches the totals of the solution, and the features."""

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.feature_hooks import start_changed, visit_assigned, visit_value
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import TTA


@inlined
def excess_change(steering: Record, term: int, old: int, new: int) -> int:
    """How the excess of a maximum changes when one route, client or visit goes from `old` to `new`."""
    target = steering.target[term]
    return max(new, target) - max(old, target)


@inlined
def update_excess(state: State, term: int, old: int, new: int) -> None:
    state.candidate.totals.excess[term] += excess_change(state.steering, term, old, new)


@inlined
def _set_lateness(state: State, visit: int, lateness: int) -> None:
    if state.tracks.lateness or state.tracks.timing:
        start = state.candidate.starts[visit]
        added = lateness - start.lateness if state.tracks.lateness else 0
        state.candidate.totals.excess[TTA] += added
        start.lateness += added
        start_changed(state, visit, added)


@inlined
def note_start(state: State, visit: int, start: int) -> None:
    state.candidate.starts[visit].time = start
    _set_lateness(state, visit, max(0, start - state.tables.visits[visit].deadline))


@kernel
def forget_visit(state: State, visit: int) -> None:
    """Account for a visit that leaves its route."""
    if state.tracks.assignment:
        visit_assigned(state, visit, NONE)
    state.candidate.slots[visit].route = NONE
    _set_lateness(state, visit, 0)


@kernel
def update_visit_sums(state: State, route: int) -> None:
    """The route's shares of the measures that are declared `by_visit`."""
    candidate = state.candidate
    for index in range(len(state.tracks.visit_terms)):
        term, total = state.tracks.visit_terms[index], 0
        for position in range(candidate.routes[route].size):
            visit = candidate.stops[route, position].visit
            total += visit_value(state, term, visit, route, candidate.starts[visit].time)
        candidate.totals.excess[term] += total - candidate.visit_sums[route, index]
        candidate.visit_sums[route, index] = total
