"""Keeping or undoing an iteration, at the cost of the routes that it touched."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing import feature_hooks
from equiroute.operators.routing.fleet import count_absences
from equiroute.operators.routing.state import Routes, State
from equiroute.operators.routing.terms import FIRST_WEIGHTED_SUM
from equiroute.operators.routing.timing.interface import copy_changes, has_new_choice
from equiroute.operators.subset import shrink


@inlined
def _copy_visit(state: State, source: Routes, destination: Routes, visit: int) -> None:
    destination.slots[visit] = source.slots[visit]
    if state.tracks.starts:
        destination.starts[visit] = source.starts[visit]


@inlined
def _copy_route(state: State, source: Routes, destination: Routes, route: int) -> None:
    size = source.routes[route].size
    destination.routes[route] = source.routes[route]
    for position in range(size + 1):
        destination.stops[route, position] = source.stops[route, position]
    for position in range(size + 1 if state.tracks.stop_times else 0):
        destination.times[route, position] = source.times[route, position]
    for position in range(size):
        _copy_visit(state, source, destination, source.stops[route, position].visit)
    for dimension in range(source.more_loads.shape[1]):
        destination.more_loads[route, dimension] = source.more_loads[route, dimension]
    for index in range(source.visit_sums.shape[1]):
        destination.visit_sums[route, index] = source.visit_sums[route, index]


@kernel
def keep_or_undo(state: State, keep: bool) -> None:
    source, destination = (state.candidate, state.accepted) if keep else (state.accepted, state.candidate)
    scratch, work = state.scratch, state.scratch.work
    for index in range(scratch.touched.fill.size):
        _copy_route(state, source, destination, scratch.touched.members[index])
    for index in range(work.num_pooled):
        _copy_visit(state, source, destination, scratch.pool[index].visit)
    copy_changes(state, keep)
    feature_hooks.copy_changes(state, keep)
    for term in range(FIRST_WEIGHTED_SUM):
        destination.totals.excess[term] = source.totals.excess[term]
    if state.steering.keeps_rules:
        count_absences(state)
    shrink(scratch.touched, 0)
    work.num_pooled = work.num_settled = work.num_gaps = 0


@inlined
def has_changed(state: State) -> bool:
    candidate, accepted, touched = state.candidate, state.accepted, state.scratch.touched
    for index in range(touched.fill.size):
        route = touched.members[index]
        if candidate.routes[route].size != accepted.routes[route].size:
            return True
        for position in range(candidate.routes[route].size):
            visit = candidate.stops[route, position].visit
            if visit != accepted.stops[route, position].visit:
                return True
            if state.tracks.holds and candidate.starts[visit].time != accepted.starts[visit].time:
                return True
            if has_new_choice(state, visit):
                return True
    return False
