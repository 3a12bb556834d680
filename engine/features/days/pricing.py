"""What it costs to make a request on each day, and with which carers."""

import math

from equiroute.engine.features.days.carers import ANYBODY, allow_carers, is_from_depot
from equiroute.engine.features.days.choice import cheapest_calendar, note_past
from equiroute.engine.features.days.measures import DELAY
from equiroute.engine.features.days.random_choice import random_calendar
from equiroute.engine.features.days.state import (
    BEST,
    CURRENT,
    TRIED,
    calendars_of,
    day_of,
    lead_of,
    next_row,
    num_rows,
    route_on,
    row_on,
    tables_of,
)
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.pricing import forgone_price
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import COST
from equiroute.operators.routing.timing.interface import price_request


@inlined
def _list_route(state: State, route: int) -> None:
    state.scratch.candidates[state.scratch.work.num_listed] = route
    state.scratch.work.num_listed += 1


@inlined
def _list_allowed_routes(state: State, day: int, most_routes: int) -> None:
    """Of like idle vehicles, only as many as the request can take."""
    calendars, idle_kind, num_idle = calendars_of(state), NONE, 0
    for route in range(state.tables.first_route[day], state.tables.first_route[day + 1]):
        vehicle = state.tables.vehicles[route]
        is_barred = calendars.work.num_carers != ANYBODY and not calendars.is_allowed[vehicle.person]
        if is_barred or not is_from_depot(state, route, calendars.work.depot):
            continue
        if state.candidate.routes[route].size == 0 and not tables_of(state).tells_people_apart:
            num_idle, idle_kind = 1 + num_idle * (vehicle.kind == idle_kind), vehicle.kind + 0
            if num_idle > most_routes:
                continue
        _list_route(state, route)


@inlined
def has_wishes(state: State) -> bool:
    """Whether a stop can lower the score, by a preference or by keeping a promise."""
    return len(state.tracks.visit_terms) > 0


@kernel
def _wishes_of(state: State, row: int) -> float:
    """The most that the request's rows can take off the score. A scheduler's price counts from there."""
    worth = 0.0
    for _ in range(num_rows(state, row)):
        worth += forgone_price(state, row)
        row = next_row(state, row)
    return worth


@kernel
def price_row(state: State, row: int, route: int, bound: float, blink_rate: float) -> tuple[float, int, int]:
    """The cheapest insertion under `bound` of a lead's row with its request, as `price_request` gives it.

    Unless `route` is NONE, only that is looked at, beside the allowed carers' if the request may take several.
    """
    most_routes, work = tables_of(state).rules[lead_of(state, row)].most_routes, state.scratch.work
    work.num_listed = 0
    if route == NONE or most_routes > 1:
        _list_allowed_routes(state, day_of(state, row), most_routes)
    if route != NONE and is_from_depot(state, route, calendars_of(state).work.depot):
        _list_route(state, route)
    if work.num_listed == 0:
        return math.inf, NONE, NONE
    wishes = _wishes_of(state, row) if has_wishes(state) else 0.0
    price, route, position = price_request(state, row, bound + wishes, blink_rate)
    return price - wishes, route, position


@kernel
def _quote_days(state: State, lead: int, quotes: int, person: int, bound: float) -> None:
    """With the allowed carers, or else the cheaper of the current quotes and those with one more person."""
    calendars, tables = calendars_of(state), tables_of(state)
    rule, delay_price = tables.rules[lead], state.steering.price[DELAY] + state.steering.price[COST]
    takes_cheapest_day = rule.is_once and person == ANYBODY and not calendars.status[rule.bundle].is_random
    for day in range(tables.days):
        row, quote = row_on(state, lead, day), calendars.quotes[quotes, day]
        if person == ANYBODY:
            is_done = day < tables.today and route_on(state, lead, day) != NONE
            quote.price, quote.route, route = 0.0 if is_done else math.inf, NONE, NONE
        else:
            calendars.quotes[quotes, day], route = calendars.quotes[CURRENT, day], tables.route_of[day, person]
        is_off = person != ANYBODY and route == NONE
        if day < tables.today or is_off or state.tables.visits[row].is_impossible:
            continue
        delay = delay_price * tables.rows[row].delay
        price, route, position = price_row(
            state, row, route, min(bound, quote.price) - delay, calendars.work.blink_rate
        )
        if route != NONE:
            quote.price, quote.route, quote.position = price + delay, route, position
        if takes_cheapest_day and day <= rule.first_by:
            bound = min(bound, quote.price)


@inlined
def _copy_quotes(state: State, source: int, destination: int) -> None:
    for day in range(tables_of(state).days):
        calendars_of(state).quotes[destination, day] = calendars_of(state).quotes[source, day]


@kernel
def _add_carer(state: State, lead: int, bound: float) -> None:
    """Allow the one more person who makes the request cheapest, and make the quotes with them the current ones."""
    work, is_allowed, chosen = calendars_of(state).work, calendars_of(state).is_allowed, NONE
    first, least, work.runner_up = below(state.rng, len(is_allowed)), math.inf, math.inf
    for turn in range(len(is_allowed)):
        person = (first + turn) % len(is_allowed)
        if is_allowed[person] or (least < math.inf and uniform(state.rng) < work.blink_rate):
            continue
        _quote_days(state, lead, TRIED, person, bound)
        price = cheapest_calendar(state, lead, TRIED)
        work.runner_up = min(work.runner_up, max(price, least))
        if price < least or chosen == NONE:
            least, chosen = price, person
            _copy_quotes(state, TRIED, BEST)
    is_allowed[chosen] = True
    work.num_carers += 1
    _copy_quotes(state, BEST, CURRENT)


@kernel
def _price_from_depot(state: State, lead: int, bound: float, depot: int) -> float:
    """With NONE, from the depot that its client has kept so far, if any."""
    calendars = calendars_of(state)
    rule, calendars.work.runner_up = tables_of(state).rules[lead], math.inf
    num_new_carers = allow_carers(state, lead, 1 if rule.is_once else tables_of(state).days)
    calendars.work.depot = calendars.work.depot if depot == NONE else depot
    note_past(state, lead)
    _quote_days(state, lead, CURRENT, ANYBODY, bound)
    for _ in range(num_new_carers):
        _add_carer(state, lead, bound)
    if calendars.status[rule.bundle].is_random:
        return random_calendar(state, lead)
    return cheapest_calendar(state, lead, CURRENT)


@kernel
def price_calendar(state: State, lead: int, bound: float) -> float:
    """Of a request that is out from today on. `is_chosen` and the current quotes then say where it goes."""
    tables, work, chosen, least = tables_of(state), calendars_of(state).work, NONE, math.inf
    if tables.keeps_depot[state.tables.visits[lead].client]:
        allow_carers(state, lead, 1)
        for index in range(len(tables.depots) if work.depot == NONE else 0):
            depot = tables.depots[index]
            if least == math.inf or uniform(state.rng) >= work.blink_rate:
                price = _price_from_depot(state, lead, bound, depot)
                if price < least or chosen == NONE:
                    chosen, least = depot, price
    return _price_from_depot(state, lead, bound, chosen)
