"""An iteration of `search=vns`, as the steps of the search loop (Parragh 2009, chapter 3)."""

from equiroute.engine.features.rides.local_search import improve_touched
from equiroute.engine.features.rides.penalties import adapt_penalties, plain_score, total_penalty
from equiroute.engine.features.rides.shaking import NUM_TURNS, shake
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.feature_hooks import solution_completed
from equiroute.operators.routing.score import total_breach
from equiroute.operators.routing.state import State

PROMISING, FAR_WORSE = 1.02, 1.05  # against the score before, penalties apart
SEARCH_RATE = 0.01  # of local search on any other solution


@inlined
def penalised_score(state: State) -> float:
    return plain_score(state) + total_penalty(state)


@kernel
def is_lowest(state: State) -> bool:
    """In a weighted run it is the score that makes a solution the best, not the ordering."""
    vns, score = state.scheduler.vns, plain_score(state)
    if total_breach(state) > 0 or score >= vns.least_score:
        return False
    vns.least_score = score
    return True


@inlined
def begin_turn(state: State) -> None:
    state.scheduler.vns.score_before = plain_score(state)
    is_lowest(state)
    state.scheduler.vns.is_complete = shake(state)


@inlined
def search_locally(state: State, threshold: float) -> bool:
    """Where that is promising, or where a far worse solution is about to be accepted."""
    vns = state.scheduler.vns
    if not vns.is_complete:
        return False
    solution_completed(state)
    score = plain_score(state)
    is_slipping = score >= FAR_WORSE * vns.score_before and score + total_penalty(state) <= threshold
    if score < PROMISING * vns.score_before or is_slipping or uniform(state.rng) < SEARCH_RATE:
        improve_touched(state)
        solution_completed(state)
    return True


@inlined
def end_turn(state: State, is_accepted: bool) -> None:
    state.scheduler.vns.turn = 0 if is_accepted else (state.scheduler.vns.turn + 1) % NUM_TURNS
    if is_accepted:
        adapt_penalties(state)
