"""Removal operators over several days. A stop that leaves alone keeps its day; a bundle chooses its days anew."""

from equiroute.engine.features.days.edits import remove_bundle, remove_request
from equiroute.engine.features.days.measures import first_day, spare_vehicles
from equiroute.engine.features.days.state import (
    bundle_of,
    calendars_of,
    day_of,
    first_lead,
    lead_of,
    route_on,
    row_on,
    tables_of,
)
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.clusters import REBUILD_RATE, draw_nearest, span_between
from equiroute.operators.routing.destroy.removals import is_critical_visit, misfit_of
from equiroute.operators.routing.edits import remove_to_pool
from equiroute.operators.routing.legs import travel_time
from equiroute.operators.routing.repair.pool import OFFER_RATE, set_key, take_least
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import UNSERVED

SEED_DRAWS, CRITICAL_DRAWS = 30, 20
TOURNAMENT = 3  # routes drawn for the one that is emptied
RANKINGS = ("saving", "visits", "service")  # Bonomi 2024, section 6.4: d3 to d5
SAVING, VISITS, SERVICE, RELATEDNESS = range(4)
SERVICE_WEIGHT = 0.1  # of a difference in service time, against travel time
NOISE = 0.3  # on a rank's key, or the same bundles would go every time


@inlined
def random_day(state: State) -> int:
    return calendars_of(state).free_days[below(state.rng, calendars_of(state).work.num_free_days)]


@inlined
def random_visit(state: State) -> int:
    """Which is also its row on the first day."""
    return below(state.rng, len(tables_of(state).rules))


@kernel
def random_row(state: State) -> int:
    """One that is on a route, if any turns up."""
    row = 0
    for _ in range(SEED_DRAWS):
        row = row_on(state, random_visit(state), random_day(state))
        if state.candidate.slots[row].route != NONE:
            break
    return row


@kernel
def critical_row(state: State) -> int:
    """One whose route breaks a rule, or whose day, carer or client is over a target; any if none turns up."""
    row = random_row(state)
    for _ in range(CRITICAL_DRAWS):
        if is_critical_visit(state, row) or spare_vehicles(state, day_of(state, row)) < 0:
            break
        row = random_row(state)
    return row


@kernel
def remove_short_route(state: State, seed: int) -> None:
    """On the seed's day."""
    routes, day, shortest = state.candidate.routes, day_of(state, seed), state.candidate.slots[seed].route + 0
    if shortest == NONE:
        return
    first, end = state.tables.first_route[day], state.tables.first_route[day + 1]
    for _ in range(below(state.rng, 2 * TOURNAMENT)):
        route = first + below(state.rng, end - first)
        if 0 < routes[route].size < routes[shortest].size:
            shortest = route
    remove_to_pool(state, shortest, 0, routes[shortest].size)


@kernel
def remove_pooled_bundles(state: State, rate: float) -> None:
    """That share of the pooled rows that have a choice take their whole bundles along."""
    may_stay_out = state.accepted.totals.excess[UNSERVED] > state.tables.num_impossible
    for index in range(state.scratch.work.num_pooled):
        bundle = bundle_of(state, state.scratch.pool[index].visit)
        if (may_stay_out or tables_of(state).bundles[bundle].has_choice) and uniform(state.rng) < rate:
            remove_bundle(state, bundle)


@kernel
def remove_linked(state: State) -> None:
    """A removed bundle takes along those that are linked to it, and a pooled row the linked rows of its day."""
    calendars, tables = calendars_of(state), tables_of(state)
    for index in range(state.scratch.work.num_pooled):
        row = state.scratch.pool[index].visit
        rule = tables.rules[lead_of(state, row)]
        for link in range(rule.first_link, rule.end_link):
            if calendars.removed.holds[rule.bundle]:
                remove_bundle(state, bundle_of(state, tables.linked[link]))
            else:
                remove_request(state, row_on(state, tables.linked[link], day_of(state, row)))


@kernel
def remove_related(state: State, seed: int, count: int) -> None:
    """The bundles nearest to the seed, on whichever days they are (Shaw 1998)."""
    for rank in range(min(count, state.tables.neighbours.shape[1])):
        remove_bundle(state, bundle_of(state, state.tables.neighbours[seed, rank]))


@kernel
def remove_random(state: State, count: int, with_random_calendars: bool) -> None:
    for _ in range(count):
        bundle = bundle_of(state, random_visit(state))
        remove_bundle(state, bundle)
        calendars_of(state).status[bundle].is_random = with_random_calendars


@inlined
def _total_saving(state: State, lead: int) -> int:
    saving = 0
    for day in range(tables_of(state).today, tables_of(state).days):
        if route_on(state, lead, day) != NONE:
            saving += misfit_of(state, row_on(state, lead, day), False)
    return saving


@inlined
def _first_carer(state: State, lead: int) -> int:
    day = first_day(state, lead)
    return NONE if day == tables_of(state).days else state.tables.vehicles[route_on(state, lead, day)].person + 0


@inlined
def _rank_key(state: State, bundle: int, ranking: int, seed: int) -> float:
    """The least goes first."""
    data, tables, lead = tables_of(state).bundles[bundle], state.tables, first_lead(state, bundle)
    if ranking == SAVING:
        return -float(_total_saving(state, lead))
    if ranking != RELATEDNESS:
        return -float(data.num_stops if ranking == VISITS else data.service)
    visit, other = tables.visits[lead], tables.visits[seed]
    apart = travel_time(tables, visit.place, other.place) + SERVICE_WEIGHT * abs(visit.duration - other.duration)
    return apart + tables.scale * (_first_carer(state, lead) != _first_carer(state, seed))


@kernel
def remove_ranked(state: State, ranking: int, seed: int, count: int) -> None:
    entries, size = state.scratch.ranking, 0
    for bundle in range(len(calendars_of(state).status)):
        if not calendars_of(state).status[bundle].is_out:
            key = _rank_key(state, bundle, ranking, lead_of(state, seed))
            entries[size].visit, entries[size].key[0] = bundle, key * (1 + NOISE * uniform(state.rng))
            size += 1
    for index in range(min(count, size)):
        remove_bundle(state, take_least(entries, index, size))


@inlined
def _can_be_offered(state: State, bundle: int) -> bool:
    calendars = calendars_of(state)
    is_out = calendars.status[bundle].is_out and not calendars.removed.holds[bundle]
    return is_out and not tables_of(state).bundles[bundle].is_impossible


@kernel
def offer_optional(state: State, seed: int, count: int) -> None:
    """Those that are out, from the nearest to the seed."""
    for rank in range(state.tables.neighbours.shape[1]):
        bundle = bundle_of(state, state.tables.neighbours[seed, rank])
        is_optional = tables_of(state).bundles[bundle].num_required == 0
        if count > 0 and is_optional and _can_be_offered(state, bundle) and uniform(state.rng) < OFFER_RATE:
            remove_bundle(state, bundle)
            count -= 1


@kernel
def offer_missing(state: State, count: int) -> None:
    size = len(calendars_of(state).status)
    first = below(state.rng, size)
    for step in range(size):
        bundle = (first + step) % size
        if count > 0 and tables_of(state).bundles[bundle].num_required > 0 and _can_be_offered(state, bundle):
            remove_bundle(state, bundle)
            count -= 1


@kernel
def offer_cluster(state: State, seed: int) -> None:
    """Any number of the bundles that are out, from those nearest to the seed. See `routing.destroy.clusters`."""
    calendars, entries, count = calendars_of(state), state.scratch.ranking, 0
    rebuilds = uniform(state.rng) < REBUILD_RATE
    for bundle in range(len(calendars.status)):
        if calendars.status[bundle].is_out or (rebuilds and tables_of(state).bundles[bundle].num_required == 0):
            entries[count].visit = bundle
            set_key(entries[count], span_between(state.tables, seed, first_lead(state, bundle)), uniform(state.rng))
            count += 1
    for rank in range(draw_nearest(entries, count, state.rng)):
        remove_bundle(state, entries[rank].visit)
