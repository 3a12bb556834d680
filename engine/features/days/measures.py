"""The terms that only several days have, and those that count a bundle once, whatever its number of stops."""

from equiroute.engine.features.days.state import calendars_of, first_lead, route_on, row_on, tables_of
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import ABSENCE, COST, DAILY_VEHICLES, LOST_PRIZES, UNSERVED, term_of

DELAY = term_of("delay")


@inlined
def first_day(state: State, visit: int) -> int:
    """The number of days if it is out."""
    day = 0
    while day < tables_of(state).days and route_on(state, visit, day) == NONE:
        day += 1
    return day


@kernel
def update_status(state: State, bundle: int) -> None:
    """A request that is out is as late as the last day."""
    tables, status = tables_of(state), calendars_of(state).status[bundle]
    status.is_out, status.delay = True, 0
    for index in range(tables.bundles[bundle].first_lead, tables.bundles[bundle].end_lead):
        day = first_day(state, tables.leads[index])
        status.is_out &= day == tables.days
        status.delay += tables.rows[row_on(state, tables.leads[index], min(day, tables.days - 1))].delay


@inlined
def absence_of(state: State, bundle: int) -> int:
    """What a bundle that is out adds to that term."""
    iterations = state.scratch.notes[first_lead(state, bundle)].absence
    return tables_of(state).bundles[bundle].num_required * iterations * state.steering.keeps_rules


@inlined
def count_bundle(state: State, bundle: int, sign: int) -> None:
    """Add its status to the totals with 1, and take it off with -1."""
    data, status = tables_of(state).bundles[bundle], calendars_of(state).status[bundle]
    excess = state.candidate.totals.excess
    excess[DELAY] += sign * status.delay
    excess[COST] += sign * status.delay
    if status.is_out:
        excess[LOST_PRIZES] += sign * data.prize
        excess[COST] += sign * data.prize
        excess[UNSERVED] += sign * data.num_required
        excess[ABSENCE] += sign * absence_of(state, bundle)


@kernel
def recount_bundle(state: State, bundle: int) -> None:
    """After it has come, gone or changed its days."""
    count_bundle(state, bundle, -1)
    update_status(state, bundle)
    count_bundle(state, bundle, 1)


@inlined
def worth_of(state: State, bundle: int) -> float:
    """What it adds to the score while it is out, beside the shortfall."""
    price, status = state.steering.price, calendars_of(state).status[bundle]
    if not status.is_out:
        return 0.0
    prize = (price[LOST_PRIZES] + price[COST]) * tables_of(state).bundles[bundle].prize
    return prize + (price[DELAY] + price[COST]) * status.delay + price[ABSENCE] * absence_of(state, bundle)


@kernel
def vehicles_on(state: State, day: int) -> int:
    count = 0
    for route in range(state.tables.first_route[day], state.tables.first_route[day + 1]):
        count += state.candidate.routes[route].size > 0
    return count


@inlined
def spare_vehicles(state: State, day: int) -> int:
    """How many more the day may use within the target. Positive if the most vehicles on a day have no price."""
    is_priced = state.steering.price[DAILY_VEHICLES] > 0
    return state.steering.target[DAILY_VEHICLES] - vehicles_on(state, day) if is_priced else 1


@kernel
def count_daily_vehicles(state: State) -> None:
    excess = 0
    for day in range(tables_of(state).days if calendars_of(state).work.counts_vehicles else 0):
        excess += max(0, vehicles_on(state, day) - state.steering.target[DAILY_VEHICLES])
    state.candidate.totals.excess[DAILY_VEHICLES] = excess
