"""Chains over several days, for visits that fit or pay only together. The walk itself is that of a single day."""

import math

from equiroute.engine.features.days.choice import cheapest_calendar, note_past
from equiroute.engine.features.days.edits import pool_request
from equiroute.engine.features.days.measures import recount_bundle
from equiroute.engine.features.days.state import (
    BEST,
    TRIED,
    bundle_of,
    calendars_of,
    day_of,
    lead_of,
    route_on,
    row_on,
    tables_of,
)
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.repair.chains import insert_chains
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.subset import add, shrink

NOISE_RATE = 0.3  # of the requests, which do not share the others' preference for days


@kernel
def _choose_days(state: State, lead: int) -> bool:
    """The most preferred calendar among the open days, whether it fits or not."""
    calendars, tables = calendars_of(state), tables_of(state)
    is_noisy = uniform(state.rng) < NOISE_RATE
    note_past(state, lead)
    for day in range(tables.days):
        if day < tables.today:
            is_open = route_on(state, lead, day) != NONE
        else:
            is_open = not state.tables.visits[row_on(state, lead, day)].is_impossible
        price = uniform(state.rng) if is_noisy else calendars.quotes[BEST, day].price
        calendars.quotes[TRIED, day].price = price if is_open else math.inf
    return cheapest_calendar(state, lead, TRIED) < math.inf


@inlined
def _set_days(state: State, bundle: int) -> None:
    """Make its rows due on the days of a calendar for each request; none if one request has no calendar."""
    calendars, tables = calendars_of(state), tables_of(state)
    first, end = tables.bundles[bundle].first_lead, tables.bundles[bundle].end_lead
    for index in range(first, end):
        if not _choose_days(state, tables.leads[index]):
            return
    for index in range(first, end):
        _choose_days(state, tables.leads[index])
        for day in range(tables.today, tables.days):
            if calendars.is_chosen[day]:
                calendars.is_due[row_on(state, tables.leads[index], day)] = True
                pool_request(state, row_on(state, tables.leads[index], day))


@inlined
def is_due(state: State, row: int) -> bool:
    return calendars_of(state).is_due[row_on(state, lead_of(state, row), day_of(state, row))]


@kernel
def insert_daily_chains(state: State) -> None:
    """The removed bundles get like calendars, and each day its chains. A bundle that no chain takes chooses again."""
    calendars, pool, work = calendars_of(state), state.scratch.pool, state.scratch.work
    for day in range(tables_of(state).days):
        calendars.quotes[BEST, day].price = uniform(state.rng)
    for index in range(calendars.removed.fill.size):
        _set_days(state, calendars.removed.members[index])
    for index in range(work.num_pooled):
        if is_due(state, pool[index].visit):
            add(calendars.changed_days, day_of(state, pool[index].visit))
    seed = lead_of(state, work.seed)
    for index in range(calendars.changed_days.fill.size):
        work.seed = row_on(state, seed, calendars.changed_days.members[index])
        insert_chains(state)
    shrink(calendars.changed_days, 0)
    for index in range(work.num_settled):
        bundle = bundle_of(state, pool[index].visit)
        calendars.status[bundle].has_days = True
    for index in range(work.num_pooled):
        bundle = bundle_of(state, pool[index].visit)
        if calendars.removed.holds[bundle] and not calendars.status[bundle].has_days:
            calendars.is_due[pool[index].visit] = False
    for index in range(calendars.removed.fill.size):
        recount_bundle(state, calendars.removed.members[index])
