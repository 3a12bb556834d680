"""Keeping or undoing an iteration, at the cost of the routes that it touched."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.state import NUM_TERMS, Routes, State


@inlined
def _copy_visit(state: State, source: Routes, destination: Routes, visit: int) -> None:
    client = state.tables.visits[visit].client
    destination.slots[visit] = source.slots[visit]
    destination.care[client] = source.care[client]


@inlined
def _copy_changes(state: State, source: Routes, destination: Routes) -> None:
    scratch = state.scratch
    for index in range(scratch.work.num_touched):
        route = scratch.touched[index]
        size = source.routes[route].size
        destination.routes[route] = source.routes[route]
        for position in range(size + 1):
            destination.stops[route, position] = source.stops[route, position]
        for position in range(size):
            _copy_visit(state, source, destination, source.stops[route, position].visit)
    for index in range(scratch.work.num_pooled):
        _copy_visit(state, source, destination, scratch.pool[index].visit)
    for term in range(NUM_TERMS):
        destination.totals.excess[term] = source.totals.excess[term]


@kernel
def keep_or_undo(state: State, keep: bool) -> None:
    if keep:
        _copy_changes(state, state.plan, state.kept)
    else:
        _copy_changes(state, state.kept, state.plan)
    work = state.scratch.work
    work.num_touched = work.num_pooled = work.num_left_out = 0


@inlined
def has_changed(state: State) -> bool:
    for index in range(state.scratch.work.num_touched):
        route = state.scratch.touched[index]
        for position in range(state.plan.routes[route].size + 1):
            new, old = state.plan.stops[route, position], state.kept.stops[route, position]
            if new.visit != old.visit or new.start != old.start:
                return True
    return False
