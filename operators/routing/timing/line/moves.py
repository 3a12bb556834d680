"""The operators for routes with rides, and the hooks through which the search loop calls them."""

import math
from typing import NamedTuple

from equiroute.conf.operator_names import INTRA_ROUTE, SHAKE
from equiroute.operators import hooks
from equiroute.operators.jit import inlined
from equiroute.operators.rng import below
from equiroute.operators.routing import moves
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster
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
from equiroute.operators.routing.fleet import MOST_OFFERED
from equiroute.operators.routing.repair.chains import insert_chains
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.route_collector import gather_touched
from equiroute.operators.routing.score import total_breach, whole_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing.line.removals import (
    book_and_mend,
    cross_routes,
    has_broken_route,
    pool_partners,
)
from equiroute.operators.routing.timing.line.repair import repair_by_regret, repair_in_order
from equiroute.operators.routing.timing.line.vns import begin_turn, end_turn, is_lowest, penalised_score, search_locally
from equiroute.operators.routing.timing.network import moves as tied_moves
from equiroute.operators.routing.timing.network.mirror import aim_at_ranges, update_ranges
from equiroute.operators.routing.tradeoffs import offer_plan
from equiroute.operators.routing.undo import has_changed, keep_or_undo

DESTROYS, REPAIRS = (*tied_moves.DESTROYS, SHAKE), (*tied_moves.REPAIRS, INTRA_ROUTE)


class Paired(NamedTuple):
    """Its class selects these hooks, so that other problems neither compile nor run any of this."""

    state: State


@inlined
def _remove(state: State, kind: int, seed: int, size: int) -> None:
    """A piece of a route with rides cannot be turned round, so the operators that do so take strings."""
    count = 1 + below(state.rng, 2 * size - 1)
    if kind in (moves.CROSSED, moves.TAILS, moves.SPLIT, moves.REFLEET, moves.VEHICLES):
        with_idle = kind == moves.SPLIT or (kind == moves.REFLEET and below(state.rng, 2) == 0)
        cross_routes(state, seed, with_idle, kind in (moves.REFLEET, moves.VEHICLES))
        remove_related(state, seed, count // 2)
    elif kind in (moves.RELATED, moves.SORTED_SHAW):
        remove_related(state, seed, count)
    elif kind == moves.RANDOM:
        remove_random_clients(state, count)
    elif kind in (moves.WORST, moves.HISTORY, moves.SORTED_WORST):
        remove_misfits(state, seed, count, kind == moves.HISTORY)
    elif kind == moves.CLUSTER:
        remove_clusters(state, seed, size)
    elif kind == moves.ROUTE:
        remove_route(state, seed)
    else:
        remove_strings(state, seed, size)


@inlined
def _shakes(state: State) -> bool:
    """Whether the iteration is one of the VNS, which takes up its clusters as the other searches do."""
    return state.cabin.vns.is_on and not state.scratch.chaining.has_cluster


@hooks.DESTROY.implement(Paired)
def destroy(paired: Paired, kind: int, variant: int, size: int) -> None:
    state = paired.state
    chaining = state.scratch.chaining
    chaining.has_cluster = draw_cluster(chaining, state.rng, state.scratch.work.num_free) and total_breach(state) == 0
    if _shakes(state):
        begin_turn(state)
        return
    state.scratch.work.seed = critical_visit(state) if kind == moves.CRITICAL else random_visit(state)
    _remove(state, kind, state.scratch.work.seed, size)
    moves.offer_unserved(state, MOST_OFFERED, size)
    pool_partners(state)
    if draw_chains(chaining, state.rng):
        insert_chains(state)
    book_and_mend(state)


@hooks.REPAIR.implement(Paired)
def repair(paired: Paired, kind: int, variant: int, threshold: float) -> bool:
    state = paired.state
    if _shakes(state):
        return search_locally(state, threshold)
    state.workshop.trial.repairs += 1
    if has_broken_route(state) or (total_breach(state) > 0 and not state.tables.has.commitments):  # or a short crew
        return False
    if state.tracks.ranges:
        aim_at_ranges(state)
    if kind == moves.REGRET:
        repair_by_regret(state)
    elif not repair_in_order(state, RANDOM if kind == moves.SORTED else kind, threshold):
        return False
    if state.tracks.ranges:
        update_ranges(state)
    return total_breach(state) == 0


@hooks.SCORE.implement(Paired)
def score(paired: Paired) -> float:
    return penalised_score(paired.state) if paired.state.cabin.vns.is_on else whole_score(paired.state)


@hooks.DIFFERS.implement(Paired)
def differs(paired: Paired) -> bool:
    return has_changed(paired.state)


@hooks.RECORD_IF_BEST.implement(Paired)
def record_if_best(paired: Paired) -> bool:
    state, is_best = paired.state, offer_plan(paired.state)
    return is_lowest(state) if state.cabin.vns.is_on and state.steering.num_raw_levels > 0 else is_best


@hooks.SETTLE.implement(Paired)
def settle(paired: Paired, keep: bool) -> None:
    if keep and paired.state.collector.control.ceiling > -math.inf:
        gather_touched(paired.state)
    keep_or_undo(paired.state, keep)
    if paired.state.cabin.vns.is_on:
        end_turn(paired.state, keep)
