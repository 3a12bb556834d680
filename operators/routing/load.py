"""Building the state of a plan from nothing but its code."""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import entry, inlined
from equiroute.operators.reference import by_reference
from equiroute.operators.routing.schedule import leaving, reschedule
from equiroute.operators.routing.score import remember_if_best
from equiroute.operators.routing.state import NUM_TERMS, UNSERVED, State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.undo import keep_or_undo


@entry
def load_plan(state: State, code: NDArray[np.int64]) -> None:
    """Make `code` the current plan, with every total computed anew for the present targets."""
    state = by_reference(state)
    plan, work = state.plan, state.scratch.work
    _clear(state)
    for visit in range(len(code)):
        route, position = code[visit, 0], code[visit, 1]
        state.scratch.pool[visit].visit = visit
        if route == NONE:
            plan.totals.excess[UNSERVED] += 1
        else:
            plan.stops[route, position].visit = visit
            plan.routes[route].size += 1
    for route in range(len(plan.routes)):
        if state.steering.tracks_timing:
            _read_waits(state, code, route)
        reschedule(state, route, 0)
    work.num_touched, work.num_pooled = len(plan.routes), len(code)
    keep_or_undo(state, True)
    remember_if_best(state)


@inlined
def _clear(state: State) -> None:
    plan = state.plan
    for term in range(NUM_TERMS):
        plan.totals.excess[term] = 0
    for route in range(len(plan.routes)):
        totals = plan.routes[route]
        totals.size = totals.delay = totals.travel = totals.service = totals.finish = totals.overrun = 0
        totals.homeward = 0
    for visit in range(len(plan.slots)):
        slot = plan.slots[visit]
        slot.route, slot.hold, slot.lateness = NONE, 0, 0
    for client in range(len(plan.care)):
        care = plan.care[client]
        care.lateness = care.deviation = care.waiting = care.carers = care.adequacy_gap = 0


@inlined
def _read_waits(state: State, code: NDArray[np.int64], route: int) -> None:
    tables = state.tables
    place, clock = leaving(state, route, 0)
    for position in range(state.plan.routes[route].size):
        visit = state.plan.stops[route, position].visit
        start = code[visit, 2]
        wait = start - clock - tables.travel[place, tables.visits[visit].place]
        if wait > 0 and tables.waits_on_the_way:
            state.plan.slots[visit].hold = start
        elif wait > 0 and position == 0:
            state.plan.routes[route].delay = wait
        place, clock = tables.visits[visit].place, start + tables.visits[visit].duration


def current_code(state: State) -> NDArray[np.int64]:
    slots = state.plan.slots
    code = np.stack([slots["route"], slots["position"], slots["start"]], axis=1)
    code[slots["route"] == NONE] = NONE
    return code
