"""Regret insertion as in Jungwirth (2020): the k-th least price over all gaps and places, less the least."""

import math

from equiroute.engine.features.ties.penalties import violation_price
from equiroute.operators.jit import Record, Records, entry, inlined, kernel
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.fleet import is_missing
from equiroute.operators.routing.repair.pool import swap_entries
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.network.groups import (
    gather_team,
    is_waiting,
    mark_tried,
)
from equiroute.operators.routing.timing.network.insertion import cheapest_places, place_best, rank_places
from equiroute.operators.routing.timing.network.repair import DEAREST, group_worth
from equiroute.operators.routing.timing.network.scheduler import pool_missing_teams
from equiroute.operators.routing.timing.network.state import UNLINKED
from equiroute.operators.routing.timing.repairs import accept_construction

REGRET, LEAST, LEAST_ROUTE = range(3)  # what the key of a pooled visit holds


@inlined
def _assess(state: State, entry: Record, rank: int) -> None:
    least = rank_places(state, entry.visit, DEAREST, rank)
    entry.key[LEAST] = min(least, DEAREST)
    entry.key[REGRET] = min(state.scheduler.least_prices[rank - 1], DEAREST) - entry.key[LEAST]
    entry.key[LEAST_ROUTE] = state.scheduler.picks[1, 0].route if least < math.inf else NONE


@kernel
def most_regretted(state: State, first: int, rank: int, changed: int) -> int:
    """Bring the visit of greatest regret, on a tie the cheapest, to the pool's row `first`. NONE if none waits.

    Only the visits whose best route is `changed` are assessed again, or for NONE all.
    """
    pool, chosen = state.scratch.pool, NONE
    for index in range(first, state.scratch.work.num_pooled):
        key = pool[index].key
        if is_waiting(state, pool[index].visit):
            if changed in (NONE, int(key[LEAST_ROUTE])):
                _assess(state, pool[index], rank)
            best = pool[max(0, chosen)].key
            if chosen == NONE or (key[REGRET], -key[LEAST]) > (best[REGRET], -best[LEAST]):
                chosen = index
    if chosen == NONE:
        return NONE
    swap_entries(pool, first, chosen)
    return pool[first].visit


@kernel
def place_team(state: State, visit: int, may_violate: bool) -> int:
    """Insert the visit's team, and return its route or NONE. It may ignore its links if the penalty is cheaper."""
    size, node, tie = gather_team(state, visit), state.scheduler.nodes[visit], state.tables.ties.visits[visit]
    worth, required = group_worth(state, size)
    price = cheapest_places(state, size, DEAREST if required > 0 else worth, 0.0)
    penalty = violation_price(state, visit, UNLINKED)
    if may_violate and size == required == 1 and tie.first_edge < tie.end_edge and price > penalty:
        node.ignores_links = True
        unlinked_price = cheapest_places(state, 1, min(price, DEAREST) - penalty, 0.0)
        node.ignores_links, price = unlinked_price < math.inf, min(price, unlinked_price)
    mark_tried(state, size)
    if price == math.inf:
        return NONE
    place_best(state, size)
    return node.route


@kernel
def repair_by_rank(state: State, rank: int) -> None:
    """With rank 1 no visit has a regret, so the cheapest comes first."""
    changed = NONE
    for index in range(state.scratch.work.num_pooled):
        visit = most_regretted(state, index, rank, changed)
        if visit != NONE:
            route = place_team(state, visit, state.scheduler.guide.is_on and not state.tables.has.rides)
            changed = len(state.candidate.routes) if route == NONE else route


@entry
def place_by_regret(state: State, seed: int, rank: int, first_picks: Records) -> None:
    """Insert `seed` first, then the rest by regret. `first_picks` gets the gaps of the first visits after it."""
    state = by_reference(state)
    pool_missing_teams(state)
    if is_missing(state, seed):
        place_team(state, seed, False)
    changed = NONE
    for index in range(state.scratch.work.num_pooled):
        visit = most_regretted(state, index, rank, changed)
        if visit != NONE:
            route = place_team(state, visit, False)
            changed = len(state.candidate.routes) if route == NONE else route
            if index < len(first_picks):
                first_picks[index] = state.scheduler.picks[1, 0]
    accept_construction(state)
