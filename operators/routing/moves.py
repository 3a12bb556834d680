"""The routing operators by name, and the hooks through which the search loop calls them."""

import math

from equiroute.operators import hooks
from equiroute.operators.jit import inlined
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster, pool_cluster
from equiroute.operators.routing.destroy.removals import (
    critical_visit,
    random_visit,
    remove_clusters,
    remove_misfits,
    remove_random_clients,
    remove_related,
    remove_route,
    remove_strings,
)
from equiroute.operators.routing.destroy.rewire import (
    change_vehicle,
    cross_at_gaps,
    exchange_tails,
    exchange_vehicles,
    reverse_piece,
    split_at_gap,
    turn_at_gap,
)
from equiroute.operators.routing.destroy.sortings import remove_sorted, repair_sorted
from equiroute.operators.routing.fleet import offer_missing, offer_some_missing
from equiroute.operators.routing.repair.chains import insert_chains
from equiroute.operators.routing.repair.descent import descend
from equiroute.operators.routing.repair.heuristics import ORDERS, repair_by_regret, repair_greedily
from equiroute.operators.routing.repair.pool import is_short, leave_out_allowed, num_to_trade, offer_optional
from equiroute.operators.routing.route_collector import gather_touched
from equiroute.operators.routing.score import weighted_sum_score, whole_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing.segments.waits import retime, shake_waits
from equiroute.operators.routing.tradeoffs import offer_plan
from equiroute.operators.routing.undo import has_changed, keep_or_undo

# The operators whose names begin with "sorted" come in one variant for each sorting.
DESTROYS = (
    *("strings", "critical", "crossed", "turned", "split", "refleet"),
    *("related", "random", "worst", "history", "cluster", "route"),
    *("tails", "reverse", "vehicles", "sorted_worst", "sorted_shaw"),
)
STRINGS, CRITICAL, CROSSED, TURNED, SPLIT, REFLEET, RELATED, RANDOM, WORST, HISTORY, CLUSTER, ROUTE = range(12)
TAILS, REVERSE, VEHICLES, SORTED_WORST, SORTED_SHAW = range(12, len(DESTROYS))
REPAIRS = (*ORDERS, "regret", "sorted")
REGRET, SORTED = range(len(ORDERS), len(REPAIRS))


@inlined
def remove_by_kind(state: State, kind: int, variant: int, seed: int, size: int) -> None:
    if kind <= REFLEET:
        remove_strings(state, seed, size)
        if kind == TURNED:
            turn_at_gap(state)
        if kind in (CROSSED, TURNED):
            cross_at_gaps(state)
        elif kind == SPLIT:
            split_at_gap(state)
        elif kind == REFLEET:
            change_vehicle(state)
    elif kind == RELATED:
        remove_related(state, seed, 1 + below(state.rng, 2 * size - 1))
    elif kind == RANDOM:
        remove_random_clients(state, 1 + below(state.rng, size))
    elif kind in (WORST, HISTORY):
        remove_misfits(state, seed, 1 + below(state.rng, 2 * size - 1), kind == HISTORY)
    elif kind == CLUSTER:
        remove_clusters(state, seed, size)
    elif kind == ROUTE:
        remove_route(state, seed)
    elif kind == TAILS:
        exchange_tails(state, seed, size)
    elif kind == REVERSE:
        reverse_piece(state, seed, size)
    elif kind == VEHICLES:
        exchange_vehicles(state, seed, size)
    else:
        remove_sorted(state, variant, size, kind == SORTED_SHAW)


@inlined
def offer_unserved(state: State, num_missing: int, size: int) -> None:
    """Pool some of the visits that are out: a cluster, or so many required ones and the optional ones nearby."""
    if state.scratch.chaining.has_cluster:
        pool_cluster(state)
        return
    if state.steering.keeps_rules:
        offer_missing(state)
    elif is_short(state):
        offer_some_missing(state, num_missing)
    if state.tables.has.optional_visits:
        offer_optional(state, 1 + below(state.rng, size + size // 2))


@hooks.DESTROY.implement(State)
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    draw_cluster(state.scratch.chaining, state.rng, state.scratch.work.num_free)
    state.scratch.work.seed = critical_visit(state) if kind == CRITICAL else random_visit(state)
    remove_by_kind(state, kind, variant, state.scratch.work.seed, size)
    trades = is_short(state) and not state.steering.keeps_rules
    offer_unserved(state, num_to_trade(state) if trades else 0, size)
    if draw_chains(state.scratch.chaining, state.rng):
        insert_chains(state)
    if trades:
        leave_out_allowed(state)


@hooks.REPAIR.implement(State)
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    if state.tracks.timing:
        shake_waits(state)
    rate = state.scratch.work.descent_rate
    descends = rate > 0 and uniform(state.rng) < rate
    if kind == SORTED:
        complete = repair_sorted(state, variant)
    elif kind == REGRET:
        complete = repair_by_regret(state)
    else:
        complete = repair_greedily(state, kind, math.inf if descends else threshold - weighted_sum_score(state))
    if complete and descends:
        descend(state)
    if complete and state.tracks.timing:
        retime(state)
    return complete


@hooks.SCORE.implement(State)
def score(state: State) -> float:
    return whole_score(state)


@hooks.DIFFERS.implement(State)
def differs(state: State) -> bool:
    return has_changed(state)


@hooks.RECORD_IF_BEST.implement(State)
def record_if_best(state: State) -> bool:
    return offer_plan(state)


@hooks.SETTLE.implement(State)
def settle(state: State, keep: bool) -> None:
    if keep and state.collector.control.ceiling > -math.inf:
        gather_touched(state)
    keep_or_undo(state, keep)
