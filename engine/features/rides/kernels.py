"""An iteration of the search on the line scheduler: a removal and a repair, or a step of the VNS."""

import math

from equiroute.engine.features.rides.vns import begin_turn, end_turn, is_lowest, penalised_score, search_locally
from equiroute.operators.hooks import CUSTOM
from equiroute.operators.jit import inlined
from equiroute.operators.routing import moves
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster
from equiroute.operators.routing.destroy.removals import (
    critical_visit,
    random_visit,
)
from equiroute.operators.routing.feature_hooks import solution_completed
from equiroute.operators.routing.fleet import MOST_OFFERED
from equiroute.operators.routing.repair.chains import insert_chains
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.route_collector import gather_touched
from equiroute.operators.routing.score import total_breach, whole_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.line.removals import (
    has_broken_route,
    pool_partners,
    remove_from_routes,
    shed_until_feasible,
)
from equiroute.operators.routing.timing.line.repair import repair_by_regret, repair_in_order
from equiroute.operators.routing.timing.line.state import Line
from equiroute.operators.routing.undo import keep_or_undo


@inlined
def _shakes(state: State) -> bool:
    """Whether the iteration is one of the VNS, which takes up its clusters as the other searches do."""
    return state.scheduler.vns.is_on and not state.scratch.chaining.has_cluster


@interface.destroy.implement(Line)
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    chaining = state.scratch.chaining
    chaining.has_cluster = draw_cluster(chaining, state.rng, state.scratch.work.num_free) and total_breach(state) == 0
    if _shakes(state):
        begin_turn(state)
        return
    state.scratch.work.seed = critical_visit(state) if kind == moves.CRITICAL else random_visit(state)
    remove_from_routes(state, kind, variant, state.scratch.work.seed, size)
    moves.offer_unserved(state, MOST_OFFERED, size)
    pool_partners(state)
    if draw_chains(chaining, state.rng):
        insert_chains(state)
    shed_until_feasible(state)


@interface.repair.implement(Line)
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    if _shakes(state):
        return search_locally(state, threshold)
    state.scratch.work.repairs += 1
    if has_broken_route(state) or (total_breach(state) > 0 and not state.tables.has.commitments):  # or a short crew
        return False
    if kind == moves.REGRET:
        repair_by_regret(state)
    elif not repair_in_order(state, RANDOM if kind in (moves.SORTED, CUSTOM) else kind, threshold):
        return False
    solution_completed(state)
    return total_breach(state) == 0


@interface.score.implement(Line)
def score(state: State) -> float:
    return penalised_score(state) if state.scheduler.vns.is_on else whole_score(state)


@interface.counts_as_best.implement(Line)
def counts_as_best(state: State, is_best: bool) -> bool:
    return is_lowest(state) if state.scheduler.vns.is_on and state.steering.num_raw_levels > 0 else is_best


@interface.settle.implement(Line)
def settle(state: State, keep: bool) -> None:
    if keep and state.collector.control.ceiling > -math.inf:
        gather_touched(state)
    keep_or_undo(state, keep)
    if state.scheduler.vns.is_on:
        end_turn(state, keep)
