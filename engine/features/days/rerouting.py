"""A short search on each day that a move has changed, before the move is judged (Gandra Martins Santos 2023).

It is undone from the routes' stops alone, so it suits only independent routes without chosen waits.
"""

from equiroute.engine.features.days.measures import count_daily_vehicles, recount_bundle
from equiroute.engine.features.days.removals import random_visit
from equiroute.engine.features.days.repair import add_job, insert_jobs
from equiroute.engine.features.days.state import calendars_of, row_on
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below
from equiroute.operators.routing.destroy.removals import remove_strings
from equiroute.operators.routing.edits import add_to_pool, rebuild, remove
from equiroute.operators.routing.repair.heuristics import ORDERS
from equiroute.operators.routing.score import whole_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.undo import keep_or_undo
from equiroute.operators.subset import add

NUM_REMOVED = 10  # stops, on average


@inlined
def _save_changed_days(state: State) -> None:
    calendars, touched = calendars_of(state), state.scratch.touched
    for index in range(touched.fill.size):
        day = state.tables.vehicles[touched.members[index]].day + 0
        if add(calendars.changed_days, day):
            for row in range(row_on(state, 0, day), row_on(state, 0, day + 1)):
                calendars.saved_slots[row] = state.accepted.slots[row]


@kernel
def _improve_once(state: State, day: int) -> None:
    before = whole_score(state)
    remove_strings(state, row_on(state, random_visit(state), day), NUM_REMOVED)
    calendars_of(state).work.num_jobs = 0
    for index in range(state.scratch.work.num_pooled):
        add_job(state, state.scratch.pool[index].visit)
    is_complete = insert_jobs(state, below(state.rng, len(ORDERS)), False, before)
    keep_or_undo(state, is_complete and whole_score(state) <= before)


@kernel
def reroute(state: State) -> None:
    """Never makes the score worse. `keep_or_undo` cannot undo the move after this; `restore_days` can."""
    calendars = calendars_of(state)
    _save_changed_days(state)
    keep_or_undo(state, True)
    calendars.work.is_rerouted = True
    for index in range(calendars.changed_days.fill.size):
        for _ in range(calendars.work.rerouting):
            _improve_once(state, calendars.changed_days.members[index])


@inlined
def _restore_day(state: State, day: int) -> None:
    first, end = state.tables.first_route[day], state.tables.first_route[day + 1]
    for route in range(first, end):
        remove(state, route, 0, state.candidate.routes[route].size)
    for row in range(row_on(state, 0, day), row_on(state, 0, day + 1)):
        saved = calendars_of(state).saved_slots[row]
        add_to_pool(state, row)
        if saved.route != NONE:
            state.candidate.stops[saved.route, saved.position].visit = row
            state.candidate.routes[saved.route].size += 1
    for route in range(first, end):
        rebuild(state, route, 0)


@kernel
def restore_days(state: State) -> None:
    calendars = calendars_of(state)
    for index in range(calendars.changed_days.fill.size):
        _restore_day(state, calendars.changed_days.members[index])
    for index in range(calendars.removed.fill.size):
        recount_bundle(state, calendars.removed.members[index])
    count_daily_vehicles(state)
    keep_or_undo(state, True)
