"""Bringing the card up to date with the routes."""

from equiroute.engine.families.teams.kernels import objectives as terms
from equiroute.engine.families.teams.kernels.objectives import (
    NAC,
    VEHICLES,
    add_work,
    card_score,
    clear_route_loads,
    is_tracked,
)
from equiroute.engine.features.days.state import Calendars, route_on
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing import terms as routing_terms
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import BARRED, OVERDISTANCE, OVERLOAD, OVERRUN


@inlined
def delay_on(rule: Record, day: int) -> int:
    return max(0, day - rule.due) * rule.delay_cost


@inlined
def first_day(state: Calendars, visit: int) -> int:
    """The number of days if it is out."""
    day = 0
    while day < state.tables.days and route_on(state, visit, day) == NONE:
        day += 1
    return day


@kernel
def mark_carers(state: Calendars, client: int) -> int:
    """Allow just those whom the client sees. Returns their number."""
    tables, count = state.tables, 0
    for person in range(len(state.is_allowed)):
        state.is_allowed[person] = False
    for member in range(tables.clients[client].first_member, tables.clients[client].end_member):
        for day in range(tables.days):
            route = route_on(state, tables.members[member], day)
            if route != NONE:
                count += not state.is_allowed[tables.shifts[route].person]
                state.is_allowed[tables.shifts[route].person] = True
    return count


@kernel
def account_for(state: Calendars, bundle: int) -> None:
    """After it has come, gone or changed its days."""
    tables, tally, status = state.tables, state.card.tally, state.status[bundle]
    data, is_out, delay = tables.bundles[bundle], True, 0
    for member in range(data.first_member, data.end_member):
        day = first_day(state, tables.members[member])
        is_out &= day == tables.days
        delay += delay_on(tables.rules[tables.members[member]], min(day, tables.days - 1))
    change = (1 if is_out else 0) - (1 if status.is_out else 0)
    missing = change * (0 if data.is_optional else data.end_member - data.first_member)
    tally.sums[terms.LOST_PRIZES] += change * data.prize
    tally.sums[terms.DELAY] += delay - status.delay
    tally.shortfall += missing
    tally.absence += missing * status.absence
    status.is_out, status.delay = is_out, delay


@inlined
def count_carers(state: Calendars, visit: int) -> None:
    if is_tracked(state.card, NAC):
        client = state.tables.rules[visit].client
        state.card.loads[NAC, client] = mark_carers(state, client)


@kernel
def count_loads(state: Calendars) -> None:
    card, routes = state.card, state.routing.candidate.routes
    clear_route_loads(card)
    for route in range(len(routes)):
        shift = state.tables.shifts[route]
        add_work(card, shift.person, routes[route].service, routes[route].travel)
        if is_tracked(card, VEHICLES):
            card.loads[VEHICLES, shift.day] += routes[route].is_used


@inlined
def copy_sums(state: Calendars) -> None:
    sums, excess = state.card.tally.sums, state.routing.candidate.totals.excess
    sums[terms.TTT], sums[terms.DISTANCE] = excess[routing_terms.TTT], excess[routing_terms.DISTANCE]
    sums[terms.DURATION], sums[terms.ROUTES] = excess[routing_terms.DURATION], excess[routing_terms.VEHICLES]
    sums[terms.COST] = excess[routing_terms.COST] + sums[terms.LOST_PRIZES] + sums[terms.DELAY]


@kernel
def plan_score(state: Calendars) -> float:
    """The loads must be up to date."""
    excess, price = state.routing.candidate.totals.excess, state.routing.steering.price
    copy_sums(state)
    score = card_score(state.card)
    for rule in (OVERRUN, OVERLOAD, OVERDISTANCE, BARRED):
        score += price[rule] * excess[rule]
    return score
