"""The cheapest calendar of a request, given a price for each day: a shortest path over the days."""

import math

from equiroute.engine.features.days.state import calendars_of, route_on, tables_of
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE


@kernel
def note_past(state: State, lead: int) -> None:
    """No calendar may pass over a day on which the request is made already."""
    days, next_made = tables_of(state).days, calendars_of(state).next_made
    next_made[days] = days
    for day in range(days - 1, -1, -1):
        is_made = day < tables_of(state).today and route_on(state, lead, day) != NONE
        next_made[day] = day if is_made else next_made[day + 1]


@inlined
def _may_begin(state: State, rule: Record, day: int) -> bool:
    return day <= min(rule.first_by, calendars_of(state).next_made[0])


@inlined
def _may_end(state: State, day: int) -> bool:
    return calendars_of(state).next_made[day + 1] == tables_of(state).days


@inlined
def _extend(state: State, rule: Record, label: Record, turn: int, day: int, first: int, last: int) -> None:
    """From the cheapest of the labels of `turn` between two days."""
    labels = calendars_of(state).labels
    for before in range(max(first, day - rule.max_gap), min(last, day - rule.min_gap) + 1):
        if labels[turn, before].price < label.price and calendars_of(state).next_made[before + 1] >= day:
            label.price, label.before = labels[turn, before].price, before


@inlined
def _choose_path(state: State, turn: int, day: int, descent: int) -> None:
    """That ends with this label. The turn falls by `descent` from one label to the one before."""
    is_chosen = calendars_of(state).is_chosen
    for each in range(len(is_chosen)):
        is_chosen[each] = False
    while day != NONE:
        is_chosen[day] = True
        day, turn = calendars_of(state).labels[turn, day].before, turn - descent


@kernel
def _cheapest_variable(state: State, rule: Record, quotes: int) -> float:
    calendars = calendars_of(state)
    days, least, end = tables_of(state).days, math.inf, NONE
    for day in range(days):
        label = calendars.labels[0, day]
        label.price, label.before = 0.0 if _may_begin(state, rule, day) else math.inf, NONE
        _extend(state, rule, label, 0, day, 0, days)
        label.price += calendars.quotes[quotes, day].price
        if day + rule.max_gap >= days and _may_end(state, day) and label.price < least:
            least, end = label.price, day
    _choose_path(state, 0, end, 0)
    return least


@kernel
def _cheapest_option(state: State, rule: Record, option: Record, quotes: int, least: float) -> float:
    """Its days are chosen only if it is under `least`."""
    calendars = calendars_of(state)
    spans, turns, end = tables_of(state).spans, option.end_span - option.first_span, NONE
    for turn in range(turns):
        span, is_reached = spans[option.first_span + turn], False
        for day in range(span.first, span.last + 1):
            label = calendars.labels[turn, day]
            label.price, label.before = 0.0 if turn == 0 and _may_begin(state, rule, day) else math.inf, NONE
            if turn > 0:
                earlier = spans[option.first_span + turn - 1]
                _extend(state, rule, label, turn - 1, day, earlier.first, earlier.last)
            label.price += calendars.quotes[quotes, day].price
            is_reached |= label.price < math.inf
            if turn == turns - 1 and _may_end(state, day) and label.price < least:
                least, end = label.price, day
        if not is_reached:
            return least
    if end != NONE:
        _choose_path(state, turns - 1, end, 1)
    return least


@kernel
def cheapest_calendar(state: State, lead: int, quotes: int) -> float:
    """Its price by that row of the quotes, or infinity. Its days are marked in `is_chosen`."""
    tables = tables_of(state)
    rule, least = tables.rules[lead], math.inf
    if rule.first_option == rule.end_option:
        return _cheapest_variable(state, rule, quotes)
    for option in range(rule.first_option, rule.end_option):
        least = _cheapest_option(state, rule, tables.options[option], quotes, least)
    return least
