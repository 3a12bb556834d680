"""Taking requests and bundles out of the solution, and putting them back."""

import math

from equiroute.engine.features.days.carers import ANYBODY, allow_carers
from equiroute.engine.features.days.measures import recount_bundle
from equiroute.engine.features.days.pricing import price_calendar, price_row
from equiroute.engine.features.days.state import CURRENT, calendars_of, lead_of, next_row, num_rows, row_on, tables_of
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.destroy.removals import remove_visit
from equiroute.operators.routing.edits import add_to_pool, remove
from equiroute.operators.routing.score import PROHIBITIVE
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.interface import follow_removals, insert_request
from equiroute.operators.subset import add

DEAREST = PROHIBITIVE / 2  # a price from here on stands for a broken rule


@kernel
def remove_request(state: State, row: int) -> None:
    """The row, and the others of its request on that day."""
    for _ in range(num_rows(state, row)):
        remove_visit(state, row)
        row = next_row(state, row)


@kernel
def pool_request(state: State, row: int) -> None:
    """For one that is out, so that undoing the iteration takes it out again. Rows that have left are in the pool."""
    for _ in range(num_rows(state, row)):
        if state.accepted.slots[row].route == NONE and add(calendars_of(state).entering, row):
            add_to_pool(state, row)
        row = next_row(state, row)


@kernel
def remove_bundle(state: State, bundle: int) -> None:
    """Its stops from today on, if it has any. The repair chooses its calendars anew."""
    calendars, tables = calendars_of(state), tables_of(state)
    if tables.bundles[bundle].is_impossible or not add(calendars.removed, bundle):
        return
    calendars.status[bundle].is_random = calendars.status[bundle].has_days = False
    for index in range(tables.bundles[bundle].first_lead, tables.bundles[bundle].end_lead):
        for day in range(tables.today, tables.days):
            remove_request(state, row_on(state, tables.leads[index], day))
    recount_bundle(state, bundle)


@inlined
def _withdraw_request(state: State, row: int) -> None:
    while state.candidate.slots[row].route != NONE:
        remove(state, state.candidate.slots[row].route, state.candidate.slots[row].position, 1)
        row = next_row(state, row)


@kernel
def _withdraw_bundle(state: State, bundle: int) -> None:
    """Take back the stops that this repair has inserted for it."""
    tables = tables_of(state)
    for index in range(tables.bundles[bundle].first_lead, tables.bundles[bundle].end_lead):
        for day in range(tables.today, tables.days):
            _withdraw_request(state, row_on(state, tables.leads[index], day))
    calendars_of(state).work.is_broken |= not follow_removals(state)


@kernel
def insert_row(state: State, row: int, bound: float) -> float:
    """A lead's row with its request, on its day. Returns the price, or infinity if that is not under the bound."""
    if allow_carers(state, lead_of(state, row), 1) > 0:  # `keeps_carer_limits` finds out if it takes too many new ones
        calendars_of(state).work.num_carers = ANYBODY
    price, route, position = price_row(state, row, NONE, bound, calendars_of(state).work.blink_rate)
    if route != NONE:
        insert_request(state, row, route, position)
    return price


@kernel
def _insert_calendar(state: State, lead: int) -> bool:
    """The one that was last chosen. An insertion that only the scheduler remembers is looked up again."""
    calendars = calendars_of(state)
    takes_one_route = tables_of(state).rules[lead].most_routes == 1
    for day in range(tables_of(state).today, tables_of(state).days):
        if calendars.is_chosen[day]:
            row, quote = row_on(state, lead, day), calendars.quotes[CURRENT, day]
            route, position = quote.route, quote.position
            if position == NONE:
                route = price_row(state, row, route if takes_one_route else NONE, DEAREST, 0.0)[1]
            if route == NONE:
                return False
            pool_request(state, row)
            insert_request(state, row, route, position)
    return True


@kernel
def insert_bundle(state: State, bundle: int, bound: float) -> float:
    """Each request with its cheapest calendar. Returns the price, or infinity if that is not under the bound."""
    tables, total = tables_of(state), 0.0
    first, end = tables.bundles[bundle].first_lead, tables.bundles[bundle].end_lead
    for index in range(first, end):
        total += price_calendar(state, tables.leads[index], bound - total)
        if not total < bound and index == first:
            return math.inf
        if not (total < bound and _insert_calendar(state, tables.leads[index])):
            _withdraw_bundle(state, bundle)
            return math.inf
    recount_bundle(state, bundle)
    return total
