"""Calendars that are drawn, not chosen by price: the three moves of Gandra Martins Santos (2023), section 4.4.

Each gives the days a preference, and takes the most preferred calendar among those that have an offer.
"""

import math

from equiroute.engine.features.days.choice import cheapest_calendar
from equiroute.engine.features.days.state import HELD, TRIED, Calendars, row_on
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.tables import NONE

FORWARD_RATE = 0.4
SHORT_STEP_RATE = 0.02
FEWEST_REMOVED, MOST_REMOVED = 0.05, 0.6  # shares of a variable calendar
WANTED, UNWANTED = -1.0, 2.0


@inlined
def _step(state: Calendars, longest: int) -> int:
    rng, shortest = state.routing.rng, (longest + 1) // 2
    return shortest + below(rng, longest - shortest + 1) if uniform(rng) < SHORT_STEP_RATE else longest


@inlined
def _want_forwards(state: Calendars, visit: int) -> None:
    """From a notional visit one longest gap before the last day for the first."""
    rule = state.tables.rules[visit]
    day = max(0, rule.first_by - rule.max_gap + _step(state, rule.max_gap))
    while day < state.tables.days:
        state.offers[TRIED, day].price = WANTED
        day += _step(state, rule.max_gap)


@inlined
def _want_backwards(state: Calendars, visit: int) -> None:
    """Most of the present visits, and a longest gap back from each of those or from the end."""
    rng, longest, days = state.routing.rng, state.tables.rules[visit].max_gap, state.tables.days
    share, due = FEWEST_REMOVED + uniform(rng) * (MOST_REMOVED - FEWEST_REMOVED), days - _step(state, longest)
    for day in range(days - 1, -1, -1):
        is_kept = state.routing.accepted.slots[row_on(state, visit, day)].route != NONE and uniform(rng) >= share
        if is_kept or day == due:
            state.offers[TRIED, day].price, due = WANTED, day - _step(state, longest)


@kernel
def drawn_calendar(state: Calendars, visit: int) -> float:
    """As `cheapest_calendar`, on the held offers."""
    rule, rng, days = state.tables.rules[visit], state.routing.rng, state.tables.days
    is_variable = rule.first_option == rule.end_option
    for day in range(days):
        state.offers[TRIED, day].price = UNWANTED + uniform(rng)
    if is_variable and uniform(rng) < FORWARD_RATE:
        _want_forwards(state, visit)
    elif is_variable:
        _want_backwards(state, visit)
    for day in range(days):
        if state.offers[HELD, day].price == math.inf:
            state.offers[TRIED, day].price = math.inf
    if cheapest_calendar(state, visit, TRIED) == math.inf:
        return math.inf
    price = 0.0
    for day in range(days):
        price += state.offers[HELD, day].price if state.is_made[day] else 0.0
    return price
