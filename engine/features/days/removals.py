"""Removal operators. Each leaves jobs for the repair: stops that keep their days, and bundles that choose anew."""

from equiroute.engine.families.teams.kernels.objectives import NAC, VEHICLES, load_price, work_price
from equiroute.engine.features.days.edits import add_job, take_bundle
from equiroute.engine.features.days.measures import first_day
from equiroute.engine.features.days.state import Calendars, day_of, route_on, row_on, visit_of
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.clusters import REBUILD_RATE, draw_nearest, span_between
from equiroute.operators.routing.edits import remove_to_pool
from equiroute.operators.routing.legs import distance, minutes
from equiroute.operators.routing.repair.pool import set_key, take_least
from equiroute.operators.routing.score import breaks_rule
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.segments.schedule import place_before

SEED_DRAWS, CRITICAL_DRAWS = 30, 20
TOURNAMENT = 3  # routes drawn for the one that is emptied
OFFER_RATE = 0.7
RANKINGS = ("saving", "visits", "service")  # Bonomi 2024, section 6.4: d3 to d5
SAVING, VISITS, SERVICE, RELATEDNESS = range(4)
SERVICE_LIKENESS = 0.1
NOISE = 0.3  # on a rank's key, or the same bundles would go every time


@kernel
def random_row(state: Calendars) -> int:
    """One that is on a route, if any turns up."""
    rng, row = state.routing.rng, 0
    for _ in range(SEED_DRAWS):
        day = state.own_days[below(rng, state.desk.num_own_days)]
        row = row_on(state, below(rng, len(state.tables.rules)), day)
        if state.routing.candidate.slots[row].route != NONE:
            break
    return row


@inlined
def _is_critical(state: Calendars, row: int) -> bool:
    card, route = state.card, state.routing.candidate.slots[row].route
    if route == NONE or breaks_rule(state.routing.candidate.routes[route]):
        return route != NONE
    shift, client = state.tables.shifts[route], state.tables.rules[visit_of(state, row)].client
    relief = work_price(card, shift.person, -1, 0) + load_price(card, VEHICLES, shift.day, -1)
    return relief + load_price(card, NAC, client, -1) < 0


@kernel
def critical_row(state: Calendars) -> int:
    """One whose route breaks a rule, or whose day, carer or client is over a target; any if none turns up."""
    row = random_row(state)
    for _ in range(CRITICAL_DRAWS):
        if _is_critical(state, row):
            break
        row = random_row(state)
    return row


@kernel
def remove_short_route(state: Calendars, seed: int) -> None:
    """On the seed's day."""
    routing, day = state.routing, day_of(state, seed)
    shortest, first = routing.candidate.slots[seed].route + 0, state.tables.first_route[day]
    for _ in range(below(routing.rng, 2 * TOURNAMENT) if shortest != NONE else 0):
        route = first + below(routing.rng, state.tables.first_route[day + 1] - first)
        shortest = (
            route if 0 < routing.candidate.routes[route].size < routing.candidate.routes[shortest].size else shortest
        )
    if shortest != NONE:
        remove_to_pool(routing, shortest, 0, routing.candidate.routes[shortest].size)


@inlined
def _bundle_of(state: Calendars, row: int) -> int:
    return state.tables.rules[visit_of(state, row)].bundle


@kernel
def list_jobs(state: Calendars, rate: float) -> None:
    """For the pooled rows. That share of those that have a choice take their whole bundle along."""
    scratch, keeps_rules = state.routing.scratch, state.card.aim.keeps_rules
    count = scratch.work.num_pooled
    for index in range(count if rate > 0 else 0):
        bundle = _bundle_of(state, scratch.pool[index].visit)
        if (keeps_rules or state.tables.bundles[bundle].has_choice) and uniform(state.routing.rng) < rate:
            take_bundle(state, bundle)
    for index in range(count):
        if not state.taken.holds[_bundle_of(state, scratch.pool[index].visit)]:
            add_job(state, scratch.pool[index].visit)


@kernel
def take_related(state: Calendars, seed: int, count: int) -> None:
    """The bundles nearest to the seed, on whichever days they are (Shaw 1998)."""
    neighbours = state.routing.tables.neighbours
    for rank in range(min(count, neighbours.shape[1])):
        take_bundle(state, _bundle_of(state, neighbours[seed, rank]))


@kernel
def take_random(state: Calendars, count: int, are_drawn: bool) -> None:
    for _ in range(count):
        bundle = state.tables.rules[below(state.routing.rng, len(state.tables.rules))].bundle
        take_bundle(state, bundle)
        state.status[bundle].is_drawn = are_drawn


@inlined
def _saving(state: Calendars, visit: int) -> int:
    routing, saving = state.routing, 0
    for day in range(state.tables.today, state.tables.days):
        slot = routing.candidate.slots[row_on(state, visit, day)]
        if slot.route != NONE:
            own, after = (
                routing.candidate.stops[slot.route, slot.position],
                routing.candidate.stops[slot.route, slot.position + 1],
            )
            direct = distance(routing.tables, place_before(routing, slot.route, slot.position), after.place)
            saving += own.length + after.length - direct
    return saving


@inlined
def _carer(state: Calendars, visit: int) -> int:
    day = first_day(state, visit)
    return NONE if day == state.tables.days else state.tables.shifts[route_on(state, visit, day)].person


@inlined
def _rank_key(state: Calendars, bundle: int, ranking: int, seed: int) -> float:
    """The least goes first."""
    data, tables = state.tables.bundles[bundle], state.routing.tables
    visit = state.tables.members[data.first_member]
    if ranking != RELATEDNESS:
        return -float(
            _saving(state, visit) if ranking == SAVING else data.num_stops if ranking == VISITS else data.service
        )
    own, other = tables.visits[visit], tables.visits[seed]
    apart = minutes(tables, own.place, other.place) + SERVICE_LIKENESS * abs(own.duration - other.duration)
    return apart + tables.scale * (_carer(state, visit) != _carer(state, seed))


@kernel
def take_ranked(state: Calendars, ranking: int, seed: int, count: int) -> None:
    size = 0
    for bundle in range(len(state.status)):
        if not state.status[bundle].is_out:
            key = _rank_key(state, bundle, ranking, visit_of(state, seed))
            state.ranking[size].visit, state.ranking[size].key[0] = (
                bundle,
                key * (1 + NOISE * uniform(state.routing.rng)),
            )
            size += 1
    for index in range(min(count, size)):
        take_bundle(state, take_least(state.ranking, index, size))


@kernel
def offer_optional(state: Calendars, seed: int, count: int) -> None:
    """Those that are out, from the nearest to the seed."""
    neighbours = state.routing.tables.neighbours
    for rank in range(neighbours.shape[1]):
        bundle = _bundle_of(state, neighbours[seed, rank])
        data, is_out = state.tables.bundles[bundle], state.status[bundle].is_out and not state.taken.holds[bundle]
        if (
            count > 0
            and is_out
            and data.is_optional
            and not data.is_impossible
            and uniform(state.routing.rng) < OFFER_RATE
        ):
            take_bundle(state, bundle)
            count -= 1


@kernel
def take_cluster(state: Calendars, seed: int) -> None:
    """Any number of the bundles that are out, from those nearest to the seed. See `routing.clusters`."""
    routing, tables, count = state.routing, state.tables, 0
    rebuilds = uniform(routing.rng) < REBUILD_RATE
    for bundle in range(len(state.status)):
        if state.status[bundle].is_out or (rebuilds and tables.bundles[bundle].is_optional):
            span = span_between(routing.tables, seed, tables.members[tables.bundles[bundle].first_member])
            state.ranking[count].visit = bundle
            set_key(state.ranking[count], span, uniform(routing.rng))
            count += 1
    for rank in range(draw_nearest(state.ranking, count, routing.rng)):
        take_bundle(state, state.ranking[rank].visit)


@kernel
def offer_missing(state: Calendars, count: int) -> None:
    size = len(state.status)
    first = below(state.routing.rng, size)
    for step in range(size):
        bundle = (first + step) % size
        data, is_out = state.tables.bundles[bundle], state.status[bundle].is_out and not state.taken.holds[bundle]
        if count > 0 and is_out and not (data.is_optional or data.is_impossible):
            take_bundle(state, bundle)
            count -= 1
