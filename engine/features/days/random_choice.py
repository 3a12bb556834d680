"""Calendars that are drawn, not chosen by price: the three moves of Gandra Martins Santos (2023), section 4.4.

Each gives the days a preference, and takes the most preferred calendar among the days on which the request fits.
"""

import math

from equiroute.engine.features.days.choice import cheapest_calendar
from equiroute.engine.features.days.state import CURRENT, TRIED, calendars_of, row_on, tables_of
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE

FORWARD_RATE = 0.4
SHORT_STEP_RATE = 0.02
FEWEST_REMOVED, MOST_REMOVED = 0.05, 0.6  # shares of a variable calendar
WANTED, UNWANTED = -1.0, 2.0


@inlined
def _step(state: State, longest: int) -> int:
    shortest = (longest + 1) // 2
    return shortest + below(state.rng, longest - shortest + 1) if uniform(state.rng) < SHORT_STEP_RATE else longest


@inlined
def _want_forwards(state: State, lead: int) -> None:
    """In longest gaps, from the last day on which the first visit may lie."""
    rule = tables_of(state).rules[lead]
    day = max(0, rule.first_by - rule.max_gap + _step(state, rule.max_gap))
    while day < tables_of(state).days:
        calendars_of(state).quotes[TRIED, day].price = WANTED
        day += _step(state, rule.max_gap)


@inlined
def _want_backwards(state: State, lead: int) -> None:
    """Most of the present visits, and a longest gap back from each of those or from the end."""
    rng, longest, days = state.rng, tables_of(state).rules[lead].max_gap, tables_of(state).days
    share, due = FEWEST_REMOVED + uniform(rng) * (MOST_REMOVED - FEWEST_REMOVED), days - _step(state, longest)
    for day in range(days - 1, -1, -1):
        is_kept = state.accepted.slots[row_on(state, lead, day)].route != NONE and uniform(rng) >= share
        if is_kept or day == due:
            calendars_of(state).quotes[TRIED, day].price, due = WANTED, day - _step(state, longest)


@kernel
def random_calendar(state: State, lead: int) -> float:
    """As `cheapest_calendar`, on the current quotes."""
    calendars = calendars_of(state)
    rule, quotes, days = tables_of(state).rules[lead], calendars.quotes, tables_of(state).days
    is_variable = rule.first_option == rule.end_option
    for day in range(days):
        quotes[TRIED, day].price = UNWANTED + uniform(state.rng)
    if is_variable and uniform(state.rng) < FORWARD_RATE:
        _want_forwards(state, lead)
    elif is_variable:
        _want_backwards(state, lead)
    for day in range(days):
        if quotes[CURRENT, day].price == math.inf:
            quotes[TRIED, day].price = math.inf
    if cheapest_calendar(state, lead, TRIED) == math.inf:
        return math.inf
    price = 0.0
    for day in range(days):
        price += quotes[CURRENT, day].price if calendars.is_chosen[day] else 0.0
    return price
