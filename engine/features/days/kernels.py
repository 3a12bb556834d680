"""The operators over several days by name, and the hooks through which the routing kernels call them."""

import math

import equiroute.operators.routing.timing.network.requests
import equiroute.operators.routing.timing.segments.requests  # noqa: F401  (both implement the scheduler's hooks)
from equiroute.engine.features.days.carers import keeps_carer_limits, may_care_for
from equiroute.engine.features.days.chains import insert_daily_chains, is_due
from equiroute.engine.features.days.edits import DEAREST, insert_bundle, remove_bundle
from equiroute.engine.features.days.measures import (
    count_bundle,
    count_daily_vehicles,
    spare_vehicles,
    update_status,
    vehicles_on,
    worth_of,
)
from equiroute.engine.features.days.removals import (
    RELATEDNESS,
    critical_row,
    offer_cluster,
    offer_missing,
    offer_optional,
    random_day,
    random_row,
    random_visit,
    remove_linked,
    remove_pooled_bundles,
    remove_random,
    remove_ranked,
    remove_related,
    remove_short_route,
)
from equiroute.engine.features.days.repair import LEAST_TRAVEL, SORTINGS, insert_jobs, list_jobs, mark_due_rows
from equiroute.engine.features.days.rerouting import reroute, restore_days
from equiroute.engine.features.days.state import Calendars, calendars_of, day_of, first_lead, lead_of, row_on, tables_of
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing import feature_hooks as hooks
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster
from equiroute.operators.routing.destroy.removals import remove_strings
from equiroute.operators.routing.moves import REGRET, SORTED
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.repair.pool import is_short
from equiroute.operators.routing.score import remember_if_best, total_breach
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import ABSENCE, DAILY_VEHICLES
from equiroute.operators.routing.timing.interface import begin_repair, finish_removals, finish_repair, rewire_at_gaps
from equiroute.operators.routing.undo import has_changed, keep_or_undo
from equiroute.operators.subset import shrink

DESTROYS = (
    *("strings", "crossed", "turned", "calendars", "critical", "route"),
    *("related", "random", "patterns", "sorted_worst", "sorted_shaw"),
)
STRINGS, CROSSED, TURNED, CALENDARS, CRITICAL, ROUTE, RELATED, ANY, PATTERNS, SORTED_WORST, SORTED_SHAW = range(11)

SECOND_DAY_RATE = 0.5  # of the moves of calendars, which then also make room on another day
LINKED_RATE = 0.5  # of removals that take linked visits along
MOST_RANDOM_CALENDARS = 5  # omega of Gandra Martins Santos (2023)
MOST_MISSING = 4  # bundles that are offered in one iteration


@inlined
def _remove(state: State, kind: int, variant: int, seed: int, size: int) -> None:
    rng = state.rng
    if kind <= TURNED or calendars_of(state).work.fixes_calendars:
        remove_strings(state, seed, size)
        if kind in (CROSSED, TURNED) and not tables_of(state).limits_carers:
            rewire_at_gaps(state, kind == TURNED)
    elif kind == ROUTE:
        remove_short_route(state, seed)
        remove_pooled_bundles(state, uniform(rng))
    elif kind <= CRITICAL:
        remove_strings(state, seed, 1 + below(rng, size))
        if uniform(rng) < SECOND_DAY_RATE:
            remove_strings(state, row_on(state, lead_of(state, seed), random_day(state)), 1 + below(rng, size))
        remove_pooled_bundles(state, 2 * uniform(rng))
    elif kind == RELATED:
        remove_related(state, seed, 1 + below(rng, size))
    elif kind in (ANY, PATTERNS):
        remove_random(state, 1 + below(rng, size if kind == ANY else MOST_RANDOM_CALENDARS), kind == PATTERNS)
    else:
        remove_ranked(state, variant if kind == SORTED_WORST else RELATEDNESS, seed, size)


@inlined
def _offer_unserved(state: State, kind: int, seed: int, size: int) -> None:
    rng = state.rng
    if state.scratch.chaining.has_cluster:
        offer_cluster(state, random_visit(state))
    if is_short(state):
        offer_missing(state, 1 + below(rng, MOST_MISSING))
    if tables_of(state).has_optional and kind > TURNED:
        offer_optional(state, seed if uniform(rng) < 0.5 else random_visit(state), 1 + below(rng, size))


@hooks.destroy.implement(Calendars)
def destroy(calendars: Calendars, state: State, kind: int, variant: int, size: int) -> None:
    chaining, tables = state.scratch.chaining, tables_of(state)
    draw_cluster(chaining, state.rng, len(tables.rules))
    seed = state.scratch.work.seed = critical_row(state) if kind in (CRITICAL, ROUTE) else random_row(state)
    _remove(state, kind, variant, seed, size)
    if len(tables.linked) > 0 and uniform(state.rng) < LINKED_RATE:
        remove_linked(state)
    if not calendars.work.fixes_calendars:
        _offer_unserved(state, kind, seed, size)
    mark_due_rows(state)
    if draw_chains(chaining, state.rng):
        insert_daily_chains(state)
    num_pooled = state.scratch.work.num_pooled
    finish_removals(state)
    if state.scratch.work.num_pooled > num_pooled:
        mark_due_rows(state)
    list_jobs(state)


@hooks.repair.implement(Calendars)
def repair(calendars: Calendars, state: State, kind: int, variant: int, threshold: float) -> bool:
    work, order, by_regret = calendars.work, kind if kind < REGRET else RANDOM, kind == REGRET
    if kind == SORTED:
        sorting, by_regret = variant % len(SORTINGS), variant >= len(SORTINGS)
        order = RANDOM if sorting == 0 else LEAST_TRAVEL + sorting - 1
    reroutes = work.rerouting > 0 and not work.fixes_calendars
    if not (begin_repair(state) and insert_jobs(state, order, by_regret, math.inf if reroutes else threshold)):
        return False
    if not (keeps_carer_limits(state) and finish_repair(state)):
        return False
    if reroutes and has_changed(state):
        reroute(state)
    return True


@hooks.has_kept_changes.implement(Calendars)
def has_kept_changes(calendars: Calendars, state: State) -> bool:
    return calendars.work.is_rerouted


@inlined
def _count_absence(state: State, bundle: int) -> None:
    """A bundle that stays out grows dearer, until the search leaves out others in its place."""
    state.scratch.notes[first_lead(state, bundle)].absence += 1
    state.candidate.totals.excess[ABSENCE] += tables_of(state).bundles[bundle].num_required
    state.accepted.totals.excess[ABSENCE] = state.candidate.totals.excess[ABSENCE]


@kernel
def _settle(state: State, keep: bool) -> None:
    calendars = calendars_of(state)
    if calendars.work.is_rerouted and not keep:
        restore_days(state)
    keep_or_undo(state, keep)
    for index in range(calendars.removed.fill.size):
        bundle = calendars.removed.members[index]
        update_status(state, bundle)
        if state.steering.keeps_rules and calendars.status[bundle].is_out:
            _count_absence(state, bundle)
    shrink(calendars.removed, 0)
    shrink(calendars.entering, 0)
    shrink(calendars.changed_days, 0)
    calendars.work.is_rerouted = calendars.work.is_broken = False


@hooks.settle.implement(Calendars)
def settle(calendars: Calendars, state: State, keep: bool) -> None:
    _settle(state, keep)


@hooks.solution_completed.implement(Calendars)
def solution_completed(calendars: Calendars, state: State) -> None:
    for bundle in range(len(calendars.status) if calendars.work.is_loading else 0):
        update_status(state, bundle)
        count_bundle(state, bundle, 1)
    calendars.work.is_loading = False
    count_daily_vehicles(state)


@inlined
def _turn_of(state: State, bundle: int) -> int:
    """Bundles that have begun come first, and optional ones last."""
    if calendars_of(state).status[bundle].is_unfinished:
        return 0
    return 1 if tables_of(state).bundles[bundle].num_required > 0 else 2


@kernel
def _try_bundle(state: State, bundle: int, bound: float) -> bool:
    remove_bundle(state, bundle)
    fits = begin_repair(state) and insert_bundle(state, bundle, bound) < math.inf
    fits = fits and keeps_carer_limits(state) and finish_repair(state)
    fits = fits and total_breach(state) == 0  # the price of a duration can be an estimate
    _settle(state, fits)
    return fits


@hooks.insert_missing.implement(Calendars)
def insert_missing(calendars: Calendars, state: State) -> None:
    """In random order, each where it is cheapest. An unfinished bundle that does not fit stays marked as such."""
    status, order, count = calendars.status, calendars.jobs, 0
    calendars.work.blink_rate = 0.0
    for bundle in range(len(status)):
        if status[bundle].is_out or status[bundle].is_unfinished:
            other = below(state.rng, count + 1)
            order[count].visit = order[other].visit
            order[other].visit, count = bundle, count + 1
    for turn in range(3):
        for index in range(count):
            bundle = order[index].visit
            if _turn_of(state, bundle) != turn or tables_of(state).bundles[bundle].is_impossible:
                continue
            if not _try_bundle(state, bundle, worth_of(state, bundle) if turn == 2 else DEAREST) and turn == 0:
                return
    for bundle in range(len(status)):
        status[bundle].is_unfinished = False
    remember_if_best(state)


@hooks.measure_value.implement(Calendars)
def measure_value(calendars: Calendars, state: State, term: int, rank: int) -> int:
    if term != DAILY_VEHICLES:
        return NONE
    most = 0
    for day in range(tables_of(state).days):
        most = max(most, vehicles_on(state, day))
    return most


@hooks.opening_cost.implement(Calendars)
def opening_cost(calendars: Calendars, state: State, route: int) -> float:
    return state.steering.price[DAILY_VEHICLES] * (spare_vehicles(state, state.tables.vehicles[route].day + 0) <= 0)


@hooks.bars_from_chain.implement(Calendars)
def bars_from_chain(calendars: Calendars, state: State, visit: int, route: int) -> bool:
    is_its_day = day_of(state, visit) == state.tables.vehicles[route].day
    return not (is_its_day and is_due(state, visit) and may_care_for(state, visit, route))
