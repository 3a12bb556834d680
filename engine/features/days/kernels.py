"""The operators on calendars by name, the hooks through which the search loop calls them, and what Python calls."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.teams.kernels.objectives import NAC, is_tracked, level_value, row_in_front, takes_lead
from equiroute.engine.features.days.edits import place_bundle, take_bundle, worth_of
from equiroute.engine.features.days.measures import account_for, copy_sums, count_carers, count_loads, plan_score
from equiroute.engine.features.days.removals import (
    RELATEDNESS,
    critical_row,
    list_jobs,
    offer_missing,
    offer_optional,
    random_row,
    remove_short_route,
    take_cluster,
    take_random,
    take_ranked,
    take_related,
)
from equiroute.engine.features.days.repair import (
    CHAINED,
    DEAREST,
    LEAST_TRAVEL,
    ORDERS,
    RANDOM,
    SORTINGS,
    repair_in_order,
)
from equiroute.engine.features.days.rerouting import forget_days, reroute, restore_days
from equiroute.engine.features.days.state import Calendars, row_on, visit_of
from equiroute.operators import hooks
from equiroute.operators.front import COVERED
from equiroute.operators.jit import entry, inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster
from equiroute.operators.routing.destroy.removals import remove_strings
from equiroute.operators.routing.destroy.rewire import cross_at_gaps, turn_at_gap
from equiroute.operators.routing.score import total_breach
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.undo import has_changed, keep_or_undo
from equiroute.operators.subset import shrink

DESTROYS = (
    *("strings", "crossed", "turned", "calendars", "critical", "route"),
    *("related", "random", "patterns", "sorted_worst", "sorted_shaw"),
)
STRINGS, CROSSED, TURNED, CALENDARS, CRITICAL, ROUTE, RELATED, ANY, PATTERNS, SORTED_WORST, SORTED_SHAW = range(11)
REPAIRS = (*ORDERS, "regret", "sorted")
REGRET, SORTED = range(len(ORDERS), len(REPAIRS))

SECOND_DAY_RATE = 0.5  # of the moves of calendars, which then also make room on another day
MOST_DRAWN = 5  # omega of Gandra Martins Santos (2023)
MOST_MISSING = 4  # that are offered in one iteration
ROUTE_SHIFT = 2**20  # a code has a column of route * ROUTE_SHIFT + position, or NONE


@inlined
def _remove_on_day(state: Calendars, kind: int, seed: int, size: int) -> None:
    """Crossing would hand clients to other carers unseen."""
    remove_strings(state.routing, seed, size)
    if kind in (CROSSED, TURNED) and not state.tables.knows_people:
        if kind == TURNED:
            turn_at_gap(state.routing)
        cross_at_gaps(state.routing)


@inlined
def _remove_by_kind(state: Calendars, kind: int, variant: int, seed: int, size: int) -> None:
    rng, is_fixed = state.routing.rng, state.desk.fixes_choices
    if kind <= TURNED or is_fixed:
        _remove_on_day(state, kind, seed, size)
        list_jobs(state, 0.0)
    elif kind == ROUTE:
        remove_short_route(state, seed)
        list_jobs(state, uniform(rng))
    elif kind <= CRITICAL:
        remove_strings(state.routing, seed, 1 + below(rng, size))
        if uniform(rng) < SECOND_DAY_RATE:
            day = state.own_days[below(rng, state.desk.num_own_days)]
            remove_strings(state.routing, row_on(state, visit_of(state, seed), day), 1 + below(rng, size))
        list_jobs(state, min(1.0, 2 * uniform(rng)))
    elif kind == RELATED:
        take_related(state, seed, 1 + below(rng, size))
    elif kind in (ANY, PATTERNS):
        take_random(state, 1 + below(rng, size if kind == ANY else MOST_DRAWN), kind == PATTERNS)
    else:
        take_ranked(state, variant if kind == SORTED_WORST else RELATEDNESS, seed, size)


@inlined
def _offer_unserved(state: Calendars, kind: int, seed: int, size: int, is_short: bool) -> None:
    rng, num_visits = state.routing.rng, len(state.tables.rules)
    if is_short:
        offer_missing(state, 1 + below(rng, MOST_MISSING))
    if state.desk.has_optional and kind > TURNED:
        offer_optional(state, seed if uniform(rng) < 0.5 else below(rng, num_visits), 1 + below(rng, size))


@hooks.DESTROY.implement(Calendars)
def destroy(state: Calendars, kind: int, variant: int, size: int) -> None:
    is_short = state.card.tally.shortfall > state.tables.num_impossible
    seed = critical_row(state) if kind in (CRITICAL, ROUTE) else random_row(state)
    rng, num_visits = state.routing.rng, len(state.tables.rules)
    if draw_cluster(state.routing.scratch.chaining, rng, num_visits) and not state.desk.fixes_choices:
        take_cluster(state, below(rng, num_visits))  # first, or a stop of one of its bundles could become a job too
    _remove_by_kind(state, kind, variant, seed, size)
    if not state.desk.fixes_choices:
        _offer_unserved(state, kind, seed, size, is_short)
    if state.card.aim.has_maxima:
        count_loads(state)


@hooks.REPAIR.implement(Calendars)
def repair(state: Calendars, kind: int, variant: int, threshold: float) -> bool:
    order, by_regret = kind if kind < REGRET else RANDOM, kind == REGRET
    if kind == SORTED:
        sorting, by_regret = variant % len(SORTINGS), variant >= len(SORTINGS)
        order = RANDOM if sorting == 0 else LEAST_TRAVEL + sorting - 1
    if draw_chains(state.routing.scratch.chaining, state.routing.rng):
        order, by_regret = CHAINED, False
    reroutes = state.desk.rerouting > 0 and not state.desk.fixes_choices
    if not repair_in_order(state, order, by_regret, math.inf if reroutes else threshold):
        return False
    if reroutes and has_changed(state.routing):
        reroute(state)
    _count_carers(state, state.routing.scratch.work.num_pooled)
    return True


@kernel
def _count_carers(state: Calendars, num_pooled: int) -> None:
    """Of the clients whose stops have moved."""
    if is_tracked(state.card, NAC):
        for index in range(len(state.tables.rules) if state.desk.is_rerouted else num_pooled):
            row = index if state.desk.is_rerouted else state.routing.scratch.pool[index].visit
            count_carers(state, visit_of(state, row))


@hooks.SCORE.implement(Calendars)
def score(state: Calendars) -> float:
    return plan_score(state)


@hooks.DIFFERS.implement(Calendars)
def differs(state: Calendars) -> bool:
    return state.desk.is_rerouted or has_changed(state.routing)


@kernel
def _write_code(state: Calendars, code: NDArray[np.int64]) -> None:
    slots = state.routing.candidate.slots
    for row in range(len(slots)):
        code[row, 0] = NONE if slots[row].route == NONE else slots[row].route * ROUTE_SHIFT + slots[row].position


@kernel
def _record_if_best(state: Calendars) -> bool:
    if total_breach(state.routing) > 0:
        return False
    copy_sums(state)
    row = row_in_front(state.card)
    if row != COVERED:
        _write_code(state, row_of(state.card.front.codes, row))
    if not takes_lead(state.card):
        return False
    _write_code(state, state.card.best)
    return True


@hooks.RECORD_IF_BEST.implement(Calendars)
def record_if_best(state: Calendars) -> bool:
    return _record_if_best(state)


@kernel
def _settle(state: Calendars, keep: bool) -> None:
    card, num_pooled = state.card, state.routing.scratch.work.num_pooled
    if state.desk.is_rerouted and not keep:
        restore_days(state)
    keep_or_undo(state.routing, keep)
    for index in range(state.taken.fill.size):
        bundle = state.taken.members[index]
        account_for(state, bundle)
        data, status = state.tables.bundles[bundle], state.status[bundle]
        if card.aim.counts_absences and status.is_out and not data.is_optional:
            status.absence += 1  # it grows dearer, until the search leaves out others in its place
            card.tally.absence += data.end_member - data.first_member
    if card.aim.has_maxima and not keep:
        count_loads(state)
        _count_carers(state, num_pooled)
    shrink(state.taken, 0)
    forget_days(state)
    state.desk.num_jobs = 0


@hooks.SETTLE.implement(Calendars)
def settle(state: Calendars, keep: bool) -> None:
    _settle(state, keep)


@entry
def take_stock(state: Calendars, values: NDArray[np.int64]) -> None:
    """Bring the card up to date with routes that were loaded, and give the value of each level."""
    state = by_reference(state)
    for bundle in range(len(state.status)):
        account_for(state, bundle)
    for visit in range(len(state.tables.rules)):
        count_carers(state, visit)
    count_loads(state)
    copy_sums(state)
    _record_if_best(state)
    for level in range(len(values)):
        values[level] = level_value(state.card, level)


@inlined
def _turn_of(state: Calendars, bundle: int) -> int:
    return 0 if state.status[bundle].is_unfinished else 2 if state.tables.bundles[bundle].is_optional else 1


@entry
def place_missing(state: Calendars) -> bool:
    """In random order, each where it is cheapest. One that only fits by force stays out; False if that has begun."""
    state = by_reference(state)
    order, count, state.desk.blink_rate = state.ranking, 0, 0.0
    for bundle in range(len(state.status)):
        if state.status[bundle].is_out or state.status[bundle].is_unfinished:
            other = below(state.routing.rng, count + 1)
            order[count].visit = order[other].visit
            order[other].visit, count = bundle, count + 1
    for turn in range(3):
        for index in range(count):
            bundle = order[index].visit
            if _turn_of(state, bundle) == turn and not state.tables.bundles[bundle].is_impossible:
                take_bundle(state, bundle)
                price = place_bundle(state, bundle, worth_of(state, bundle) if turn == 2 else DEAREST)
                _count_carers(state, state.routing.scratch.work.num_pooled)
                is_placed = price < math.inf and total_breach(state.routing) == 0  # a price can be an estimate
                _settle(state, is_placed)
                if turn == 0 and not is_placed:
                    return False
    _record_if_best(state)
    return True
