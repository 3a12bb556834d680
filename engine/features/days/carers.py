"""Who may make a request, so that its client sees no more carers than allowed over all days, and keeps any depot."""

from equiroute.engine.features.days.state import calendars_of, tables_of
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import term_of

NAC = term_of("nac")
ANYBODY, SEVERAL = NONE, NONE - 1
TARGET_RATE = 0.9  # of insertions keep to the target for `nac`, and not just to the client's limit


@kernel
def _mark_carers(state: State, client: int) -> int:
    """Allow just those whom the client sees. Returns their number."""
    is_allowed, count, row = calendars_of(state).is_allowed, 0, state.tables.clients[client].first_visit + 0
    for person in range(len(is_allowed)):
        is_allowed[person] = False
    while row != NONE:
        route = state.candidate.slots[row].route
        if route != NONE:
            count += not is_allowed[state.tables.vehicles[route].person]
            is_allowed[state.tables.vehicles[route].person] = True
        row = state.tables.visits[row].sibling + 0
    return count


@kernel
def _depot_of(state: State, client: int) -> int:
    """The one that the client keeps. NONE if it keeps none or has no stop, and SEVERAL if it is served from several."""
    depot, row = NONE, state.tables.clients[client].first_visit + 0 if tables_of(state).keeps_depot[client] else NONE
    while row != NONE:
        route = state.candidate.slots[row].route
        if route != NONE and state.tables.vehicles[route].start != depot:
            depot = state.tables.vehicles[route].start + 0 if depot == NONE else SEVERAL
        row = state.tables.visits[row].sibling + 0
    return depot


@inlined
def is_from_depot(state: State, route: int, depot: int) -> bool:
    return depot in (NONE, state.tables.vehicles[route].start + 0)


@kernel
def allow_carers(state: State, lead: int, num_days: int) -> int:
    """Allow anybody if so many more days cannot pass the client's limit. Else returns how many carers may be added."""
    calendars, client = calendars_of(state), state.tables.visits[lead].client
    limit, calendars.work.num_carers = tables_of(state).max_carers[client], ANYBODY
    calendars.work.depot = _depot_of(state, client)
    if state.steering.price[NAC] > 0 and uniform(state.rng) < TARGET_RATE:
        limit = min(limit, max(tables_of(state).rules[lead].most_routes, state.steering.target[NAC]))
    if limit >= len(calendars.is_allowed):
        return 0
    count = _mark_carers(state, client)
    if count + num_days * tables_of(state).rules[lead].most_routes <= limit:
        return 0
    calendars.work.num_carers = count
    return max(0, limit - count)


@inlined
def may_care_for(state: State, row: int, route: int) -> bool:
    calendars, client = calendars_of(state), state.tables.visits[row].client
    limit = tables_of(state).max_carers[client]
    if not is_from_depot(state, route, _depot_of(state, client)):
        return False
    if limit >= len(calendars.is_allowed) or _mark_carers(state, client) < limit:
        return True
    return calendars.is_allowed[state.tables.vehicles[route].person]


@kernel
def keeps_carer_limits(state: State) -> bool:
    """For the clients of the pooled rows. An insertion minds only the limit of the lead's client."""
    tables = tables_of(state)
    for index in range(state.scratch.work.num_pooled if tables.limits_carers else 0):
        row = state.scratch.pool[index].visit
        client = state.tables.visits[row].client
        if tables.rows[row].count > 1 and (
            _mark_carers(state, client) > tables.max_carers[client] or _depot_of(state, client) == SEVERAL
        ):
            return False
    return True
