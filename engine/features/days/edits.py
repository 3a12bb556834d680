"""Taking bundles and single stops out of the plan, and putting them back."""

import math

from equiroute.engine.families.teams.kernels import objectives as terms
from equiroute.engine.families.teams.kernels.objectives import VEHICLES, add_work, is_tracked
from equiroute.engine.features.days.measures import account_for, count_loads
from equiroute.engine.features.days.pricing import allow_carers, offer_day, price_visit
from equiroute.engine.features.days.state import HELD, Calendars, day_of, row_on, visit_of
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.edits import add_to_pool, insert, remove, remove_to_pool
from equiroute.operators.routing.tables import NONE
from equiroute.operators.subset import add


@inlined
def add_job(state: Calendars, job: int) -> None:
    state.jobs[state.desk.num_jobs].visit = job
    state.desk.num_jobs += 1


@kernel
def _clear(state: Calendars, bundle: int, is_pooled: bool) -> None:
    """Remove its stops from today on."""
    tables, routing = state.tables, state.routing
    for member in range(tables.bundles[bundle].first_member, tables.bundles[bundle].end_member):
        for day in range(tables.today, tables.days):
            slot = routing.candidate.slots[row_on(state, tables.members[member], day)]
            if slot.route != NONE and is_pooled:
                remove(routing, slot.route, slot.position, 1)
            elif slot.route != NONE:
                remove_to_pool(routing, slot.route, slot.position, 1)
    account_for(state, bundle)


@kernel
def take_bundle(state: Calendars, bundle: int) -> None:
    """For the repair to place anew, whether it was served or not."""
    if not state.tables.bundles[bundle].is_impossible and add(state.taken, bundle):
        state.status[bundle].is_drawn = False
        _clear(state, bundle, False)
        add_job(state, ~bundle)


@inlined
def has_begun(state: Calendars, bundle: int) -> bool:
    """For one that has been taken."""
    return not state.status[bundle].is_out


@inlined
def worth_of(state: Calendars, bundle: int) -> float:
    """What it adds to the score while it is out."""
    data, status, aim = state.tables.bundles[bundle], state.status[bundle], state.card.aim
    if has_begun(state, bundle):
        return 0.0
    worth = (aim.price[terms.LOST_PRIZES] + aim.price[terms.COST]) * data.prize
    worth += (aim.price[terms.DELAY] + aim.price[terms.COST]) * status.delay
    return worth + (
        0.0 if data.is_optional else aim.absence_price * status.absence * (data.end_member - data.first_member)
    )


@kernel
def _insert(state: Calendars, row: int, offer: Record) -> None:
    card, totals, shift = state.card, state.routing.candidate.routes[offer.route], state.tables.shifts[offer.route]
    service, travel, was_used = totals.service, totals.travel, totals.is_used
    insert(state.routing, row, offer.route, offer.position)
    if card.aim.has_maxima:
        add_work(card, shift.person, totals.service - service, totals.travel - travel)
        if is_tracked(card, VEHICLES):
            card.loads[VEHICLES, shift.day] += 1 - was_used


@kernel
def place_row(state: Calendars, row: int, bound: float) -> float:
    """On its own day. Returns the price, or infinity if nothing is under the bound."""
    offer = state.offers[HELD, 0]
    offer.price, offer.route = bound, NONE
    allow_carers(state, visit_of(state, row), 1)
    offer_day(state, row, day_of(state, row), offer)
    if offer.route == NONE:
        return math.inf
    _insert(state, row, offer)
    return offer.price


@kernel
def place_bundle(state: Calendars, bundle: int, bound: float) -> float:
    """Each of its visits with its cheapest calendar. Returns the price, or infinity if that is not under the bound."""
    tables, data, total = state.tables, state.tables.bundles[bundle], 0.0
    for member in range(data.first_member, data.end_member):
        visit = tables.members[member]
        total += price_visit(state, visit, bound - total)
        if not total < bound:
            if member > data.first_member:
                _clear(state, bundle, True)
                count_loads(state)
            return math.inf
        for day in range(tables.today, tables.days):
            if state.is_made[day]:
                add_to_pool(state.routing, row_on(state, visit, day))
                _insert(state, row_on(state, visit, day), state.offers[HELD, day])
    account_for(state, bundle)
    return total
