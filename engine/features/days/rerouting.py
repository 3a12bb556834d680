"""A short search on each day that a move has changed, before the move is judged (Gandra Martins Santos 2023)."""

from equiroute.engine.features.days.edits import add_job
from equiroute.engine.features.days.measures import count_loads, plan_score
from equiroute.engine.features.days.repair import ORDERS, repair_in_order
from equiroute.engine.features.days.state import Calendars, row_on
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below
from equiroute.operators.routing.destroy.removals import remove_strings
from equiroute.operators.routing.edits import add_to_pool, rebuild
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.undo import keep_or_undo
from equiroute.operators.subset import add, shrink

REMOVED = 10  # stops, on average


@inlined
def _save_changed_days(state: Calendars) -> None:
    routing, touched = state.routing, state.routing.scratch.touched
    for index in range(touched.fill.size):
        day = state.tables.shifts[touched.members[index]].day
        for visit in range(len(state.tables.rules) if add(state.changed_days, day) else 0):
            state.saved[row_on(state, visit, day)] = routing.accepted.slots[row_on(state, visit, day)]


@inlined
def _refresh(state: Calendars) -> None:
    if state.card.aim.has_maxima:
        count_loads(state)


@kernel
def _improve_once(state: Calendars, day: int) -> None:
    routing, before = state.routing, plan_score(state)
    remove_strings(routing, row_on(state, below(routing.rng, len(state.tables.rules)), day), REMOVED)
    state.desk.num_jobs = 0
    for index in range(routing.scratch.work.num_pooled):
        add_job(state, routing.scratch.pool[index].visit)
    _refresh(state)
    is_whole = repair_in_order(state, below(routing.rng, len(ORDERS)), False, before)
    keep_or_undo(routing, is_whole and plan_score(state) <= before)
    _refresh(state)


@kernel
def reroute(state: Calendars) -> None:
    """Never makes the score worse. The routing kernels cannot undo the move after this; `restore_days` can."""
    _save_changed_days(state)
    keep_or_undo(state.routing, True)
    state.desk.is_rerouted = True
    for index in range(state.changed_days.fill.size):
        for _ in range(state.desk.rerouting):
            _improve_once(state, state.changed_days.members[index])


@kernel
def restore_days(state: Calendars) -> None:
    routing, tables = state.routing, state.tables
    for index in range(state.changed_days.fill.size):
        day = state.changed_days.members[index]
        for route in range(tables.first_route[day], tables.first_route[day + 1]):
            routing.candidate.routes[route].size = 0
        for row in range(row_on(state, 0, day), row_on(state, 0, day + 1)):
            saved, routing.candidate.slots[row].route = state.saved[row], NONE
            add_to_pool(routing, row)
            if saved.route != NONE:
                routing.candidate.stops[saved.route, saved.position].visit = row
                routing.candidate.routes[saved.route].size += 1
        for route in range(tables.first_route[day], tables.first_route[day + 1]):
            rebuild(routing, route, 0)
    keep_or_undo(routing, True)


@inlined
def forget_days(state: Calendars) -> None:
    shrink(state.changed_days, 0)
    state.desk.is_rerouted = False
