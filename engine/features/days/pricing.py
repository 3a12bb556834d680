"""What it costs to make a visit on each day, and with which carers."""

import math

from equiroute.engine.families.teams.kernels import objectives as terms
from equiroute.engine.families.teams.kernels.objectives import NAC, VEHICLES, load_price, work_price
from equiroute.engine.features.days.choice import cheapest_calendar, note_past
from equiroute.engine.features.days.measures import delay_on, mark_carers
from equiroute.engine.features.days.random_choice import drawn_calendar
from equiroute.engine.features.days.state import CHOSEN, HELD, TRIED, Calendars, route_on, row_on
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import OVERLOAD, TTT
from equiroute.operators.routing.timing.segments.detours import cheapest_detour, shortest_detour

ANYBODY = NONE
KIND_BLINK_RATE = 0.3  # when a route is opened: a dearer vehicle may be the one that pays once it is full
CARER_TARGET_RATE = 0.9  # of insertions keep to the steered number of carers, and not just to the client's own limit


@inlined
def _position_in(state: Calendars, row: int, route: int, bound: float) -> tuple[float, int]:
    if state.routing.tracks.only_distance:
        return shortest_detour(state.routing, row, route, bound, state.desk.blink_rate)
    return cheapest_detour(state.routing, row, route, bound, state.desk.blink_rate)


@kernel
def _offer_route(state: Calendars, row: int, route: int, offer: Record) -> None:
    """Where somebody is at their target of work, all further travel is excess."""
    card, routing, fixed = state.card, state.routing, 0.0
    if state.desk.opens_routes and (routing.candidate.routes[route].size > 0 or uniform(routing.rng) < KIND_BLINK_RATE):
        return
    travel_price = routing.steering.price[TTT]
    if card.aim.has_maxima:
        shift, service = state.tables.shifts[route], routing.tables.visits[row].duration
        fixed = work_price(card, shift.person, service, 0)
        routing.steering.price[TTT] += work_price(card, shift.person, service, 1) - fixed
        fixed += load_price(card, VEHICLES, shift.day, 1 - routing.candidate.routes[route].is_used)
    price, position = _position_in(state, row, route, offer.price - fixed)
    routing.steering.price[TTT] = travel_price
    if position != NONE:
        offer.price, offer.route, offer.position = price + fixed, route, position


@inlined
def _may_take(state: Calendars, row: int, route: int, bound: float) -> bool:
    routing = state.routing
    totals, demand = routing.candidate.routes[route], routing.tables.visits[row].demand
    overload = min(demand, demand - totals.room) * routing.steering.price[OVERLOAD]
    return totals.size < routing.tables.max_stops and (overload <= 0 or overload < bound)


@kernel
def offer_day(state: Calendars, row: int, day: int, offer: Record) -> None:
    """Among the allowed carers. `offer` comes with the bound as its price, and keeps that if nothing is cheaper."""
    tables, routing, idle_kind = state.tables, state.routing, NONE
    for route in range(tables.first_route[day], tables.first_route[day + 1]):
        if state.desk.num_carers != ANYBODY and not state.is_allowed[tables.shifts[route].person]:
            continue
        if routing.candidate.routes[route].size == 0 and not tables.knows_people:
            if routing.tables.vehicles[route].kind == idle_kind:
                continue
            idle_kind = routing.tables.vehicles[route].kind + 0
        if _may_take(state, row, route, offer.price):
            _offer_route(state, row, route, offer)


@kernel
def _offer_days(state: Calendars, visit: int, offers: int, person: int, bound: float) -> None:
    """With the allowed carers, or with one person in addition to the held offers."""
    tables, rule, price = state.tables, state.tables.rules[visit], state.card.aim.price
    takes_cheapest_day = rule.is_once and person == ANYBODY and not state.status[rule.bundle].is_drawn
    for day in range(tables.days):
        row, offer, held = row_on(state, visit, day), state.offers[offers, day], state.offers[HELD, day]
        delay = (price[terms.DELAY] + price[terms.COST]) * delay_on(rule, day)
        offer.price, offer.route = (bound if person == ANYBODY else min(bound, held.price)) - delay, NONE
        if day < tables.today:
            offer.price = math.inf if route_on(state, visit, day) == NONE else 0.0
            continue
        if not state.routing.tables.visits[row].is_impossible:
            if person == ANYBODY:
                offer_day(state, row, day, offer)
            elif tables.route_of[day, person] != NONE and _may_take(state, row, tables.route_of[day, person], bound):
                _offer_route(state, row, tables.route_of[day, person], offer)
        offer.price = math.inf if offer.route == NONE else offer.price + delay
        if offer.route == NONE and person != ANYBODY:
            state.offers[offers, day] = held
        if takes_cheapest_day and day <= rule.first_by:
            bound = min(bound, offer.price)


@inlined
def _copy_offers(state: Calendars, source: int, destination: int) -> None:
    for day in range(state.tables.days):
        state.offers[destination, day] = state.offers[source, day]


@kernel
def _add_carer(state: Calendars, visit: int, bound: float) -> None:
    """Allow the one more person who makes the visit cheapest, and hold the offers with them."""
    desk, size, chosen = state.desk, len(state.is_allowed), NONE
    first, least, desk.runner_up = below(state.routing.rng, size), math.inf, math.inf
    for turn in range(size):
        person = (first + turn) % size
        if state.is_allowed[person] or (least < math.inf and uniform(state.routing.rng) < desk.blink_rate):
            continue
        _offer_days(state, visit, TRIED, person, bound)
        price = cheapest_calendar(state, visit, TRIED)
        desk.runner_up = min(desk.runner_up, max(price, least))
        if price < least or chosen == NONE:
            least, chosen = price, person
            _copy_offers(state, TRIED, CHOSEN)
    state.is_allowed[chosen] = True
    desk.num_carers += 1
    _copy_offers(state, CHOSEN, HELD)


@kernel
def allow_carers(state: Calendars, visit: int, num_stops: int) -> int:
    """Allow anybody if so many more stops cannot pass the client's limit. Else returns how many may be added."""
    client, card = state.tables.rules[visit].client, state.card
    limit, state.desk.num_carers = state.tables.clients[client].max_carers, ANYBODY
    if card.aim.price[NAC] > 0 and uniform(state.routing.rng) < CARER_TARGET_RATE:
        limit = min(limit, max(1, card.targets[NAC, client]))
    if limit >= len(state.is_allowed):
        return 0
    count = mark_carers(state, client)
    if count + num_stops <= limit:
        return 0
    state.desk.num_carers = count
    return max(0, limit - count)


@kernel
def price_visit(state: Calendars, visit: int, bound: float) -> float:
    """Of a visit that is out from today on. `is_made` and the held offers then say where it goes."""
    rule = state.tables.rules[visit]
    room, state.desk.runner_up = allow_carers(state, visit, 1 if rule.is_once else state.tables.days), math.inf
    note_past(state, visit)
    _offer_days(state, visit, HELD, ANYBODY, bound)
    for _ in range(room):
        _add_carer(state, visit, bound)
    if state.status[rule.bundle].is_drawn:
        return drawn_calendar(state, visit)
    return cheapest_calendar(state, visit, HELD)
