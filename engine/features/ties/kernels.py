"""An iteration of the search on the network scheduler: its operators by name, and the hooks that call them."""

import math

from equiroute.conf.operator_names import TIED_DESTROYS, TIED_REPAIRS
from equiroute.engine.features.ties.penalties import penalty_score, update_penalties
from equiroute.engine.features.ties.regret import repair_by_rank
from equiroute.engine.features.ties.removals import (
    remove_alike,
    remove_flexible,
    remove_medoid_clusters,
    remove_subroute,
    remove_zone,
)
from equiroute.operators.hooks import CUSTOM
from equiroute.operators.jit import inlined
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing import moves
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster
from equiroute.operators.routing.destroy.removals import critical_visit, random_visit
from equiroute.operators.routing.fleet import MOST_OFFERED
from equiroute.operators.routing.moves import CRITICAL, REGRET, SORTED, offer_unserved
from equiroute.operators.routing.repair.chains import insert_chains
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.score import whole_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.network.groups import (
    complete_teams,
    remove_barred,
    remove_partners,
)
from equiroute.operators.routing.timing.network.repair import complete_chained_teams, repair_in_order
from equiroute.operators.routing.timing.network.scheduler import remove_from_routes
from equiroute.operators.routing.timing.network.state import Network
from equiroute.operators.routing.undo import keep_or_undo

DESTROYS, REPAIRS = (*moves.DESTROYS, *TIED_DESTROYS), (*moves.REPAIRS, *TIED_REPAIRS)
TIMES, PLACES, PLACES_TIMES, MEDOIDS, ZONE, SUBROUTE, FLEXIBLE = range(len(moves.DESTROYS), len(DESTROYS))
RANKED = len(moves.REPAIRS)

PARTNER_RATE = 0.5  # of removals that take linked visits along


@inlined
def _remove(state: State, kind: int, variant: int, seed: int, size: int) -> None:
    if kind < TIMES:
        remove_from_routes(state, kind, variant, seed, size)
    elif kind <= PLACES_TIMES:
        remove_alike(state, seed, size, 0.5 if kind == PLACES_TIMES else 1.0 * (kind == TIMES))
    elif kind == MEDOIDS:
        remove_medoid_clusters(state, size)
    elif kind == ZONE:
        remove_zone(state, seed, size)
    elif kind == SUBROUTE:
        remove_subroute(state, seed, size)
    else:
        remove_flexible(state, size)


@interface.destroy.implement(Network)
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    guide = state.scheduler.guide
    if guide.is_on:
        size = guide.fewest_removed + below(state.rng, guide.most_removed - guide.fewest_removed + 1)
    draw_cluster(state.scratch.chaining, state.rng, state.scratch.work.num_free)
    state.scratch.work.seed = critical_visit(state) if kind == CRITICAL else random_visit(state)
    _remove(state, kind, variant, state.scratch.work.seed, size)
    if state.tables.has.barred_visits:
        remove_barred(state)
    if not guide.is_on and uniform(state.rng) < PARTNER_RATE:
        remove_partners(state)
    offer_unserved(state, size if guide.is_on else MOST_OFFERED, size)
    complete_teams(state)
    if draw_chains(state.scratch.chaining, state.rng):
        insert_chains(state)
    interface.finish_removals(state)


@interface.repair.implement(Network)
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    if kind != CUSTOM and not (interface.begin_repair(state) and complete_chained_teams(state)):
        return False
    if kind in (REGRET, RANKED):
        repair_by_rank(state, variant if kind == RANKED else 2)
    elif not repair_in_order(
        state, RANDOM if kind in (SORTED, CUSTOM) else kind, math.inf if state.scheduler.guide.is_on else threshold
    ):
        return False
    return interface.finish_repair(state)


@interface.score.implement(Network)
def score(state: State) -> float:
    return whole_score(state) + (penalty_score(state) if state.scheduler.guide.is_on else 0.0)


@interface.settle.implement(Network)
def settle(state: State, keep: bool) -> None:
    guide = state.scheduler.guide
    keep_or_undo(state, keep)
    guide.iterations += 1
    if guide.is_on and guide.iterations % guide.period == 0:
        update_penalties(state)
