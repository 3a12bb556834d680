"""The cheapest calendar of a visit, given a price for each day: a shortest path over the days."""

import math

from equiroute.engine.features.days.state import Calendars, route_on
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.tables import NONE


@kernel
def note_past(state: Calendars, visit: int) -> None:
    """No calendar may pass over a day on which the visit is made already."""
    days = state.tables.days
    state.next_made[days] = days
    for day in range(days - 1, -1, -1):
        is_made = day < state.tables.today and route_on(state, visit, day) != NONE
        state.next_made[day] = day if is_made else state.next_made[day + 1]


@inlined
def _may_begin(state: Calendars, rule: Record, day: int) -> bool:
    return day <= min(rule.first_by, state.next_made[0])


@inlined
def _may_end(state: Calendars, day: int) -> bool:
    return state.next_made[day + 1] == state.tables.days


@inlined
def _extend(state: Calendars, rule: Record, step: Record, turn: int, day: int, first: int, last: int) -> None:
    """From the cheapest of the steps of `turn` between two days."""
    for before in range(max(first, day - rule.max_gap), min(last, day - rule.min_gap) + 1):
        if state.steps[turn, before].price < step.price and state.next_made[before + 1] >= day:
            step.price, step.before = state.steps[turn, before].price, before


@inlined
def _mark(state: Calendars, turn: int, day: int, descent: int) -> None:
    for each in range(state.tables.days):
        state.is_made[each] = False
    while day != NONE:
        state.is_made[day] = True
        day, turn = state.steps[turn, day].before, turn - descent


@kernel
def _cheapest_variable(state: Calendars, rule: Record, offers: int) -> float:
    days, least, end = state.tables.days, math.inf, NONE
    for day in range(days):
        step = state.steps[0, day]
        step.price, step.before = 0.0 if _may_begin(state, rule, day) else math.inf, NONE
        _extend(state, rule, step, 0, day, 0, days)
        step.price += state.offers[offers, day].price
        if day + rule.max_gap >= days and _may_end(state, day) and step.price < least:
            least, end = step.price, day
    _mark(state, 0, end, 0)
    return least


@kernel
def _cheapest_option(state: Calendars, rule: Record, option: Record, offers: int, least: float) -> float:
    """Marks its days only if it is under `least`."""
    slots, turns, end = state.tables.slots, option.end_slot - option.first_slot, NONE
    for turn in range(turns):
        slot, is_reached = slots[option.first_slot + turn], False
        for day in range(slot.first, slot.last + 1):
            step = state.steps[turn, day]
            step.price, step.before = 0.0 if turn == 0 and _may_begin(state, rule, day) else math.inf, NONE
            if turn > 0:
                earlier = slots[option.first_slot + turn - 1]
                _extend(state, rule, step, turn - 1, day, earlier.first, earlier.last)
            step.price += state.offers[offers, day].price
            is_reached |= step.price < math.inf
            if turn == turns - 1 and _may_end(state, day) and step.price < least:
                least, end = step.price, day
        if not is_reached:
            return least
    if end != NONE:
        _mark(state, turns - 1, end, 1)
    return least


@kernel
def cheapest_calendar(state: Calendars, visit: int, offers: int) -> float:
    """Its price, or infinity. Its days are marked in `is_made`."""
    rule, least = state.tables.rules[visit], math.inf
    if rule.first_option == rule.end_option:
        return _cheapest_variable(state, rule, offers)
    for option in range(rule.first_option, rule.end_option):
        least = _cheapest_option(state, rule, state.tables.options[option], offers, least)
    return least
