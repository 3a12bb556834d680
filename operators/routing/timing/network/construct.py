"""First plans for tied routes."""

import math

from equiroute.engine.features.ties.regret import most_regretted, place_team
from equiroute.operators.jit import Records, entry, inlined
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.edits import add_to_pool
from equiroute.operators.routing.feature_hooks import solution_completed
from equiroute.operators.routing.fleet import is_missing
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.score import remember_if_best
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.network.groups import clear_pooled, complete_teams
from equiroute.operators.routing.timing.network.repair import repair_in_order
from equiroute.operators.routing.undo import keep_or_undo


@inlined
def _pool_missing(state: State) -> None:
    for visit in range(len(state.candidate.slots)):
        if is_missing(state, visit):
            add_to_pool(state, visit)
    complete_teams(state)
    clear_pooled(state)


@inlined
def _finish(state: State) -> None:
    solution_completed(state)
    keep_or_undo(state, True)
    remember_if_best(state)


@inlined
def place_missing(state: State) -> None:
    """In random order, each group where it is cheapest."""
    _pool_missing(state)
    repair_in_order(state, RANDOM, math.inf)
    _finish(state)


@entry
def place_by_regret(state: State, seed: int, rank: int, first_picks: Records) -> None:
    """`seed` first, then by regret. `first_picks` gets the openings of the first visits placed after it."""
    state = by_reference(state)
    _pool_missing(state)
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
    _finish(state)
