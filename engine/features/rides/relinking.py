"""Path relinking between solutions with rides (Parragh 2009, chapter 4). A solution on the way may break rules."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.rides.local_search import improve_touched, transfer
from equiroute.engine.features.rides.penalties import total_penalty
from equiroute.operators.front import times_dominated
from equiroute.operators.jit import entry, inlined, kernel
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import below
from equiroute.operators.routing.score import remember_if_best
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import FIRST_WEIGHTED_SUM
from equiroute.operators.routing.timing.line.totals import evaluate_route
from equiroute.operators.routing.tradeoffs import (
    MOVES_TRIED,
    ROUTE,
    draw_weights,
    list_strays,
    move_to_guide,
    note_candidate,
    offer_to_front,
    weighted_axes,
)
from equiroute.operators.routing.undo import keep_or_undo


@kernel
def _move(state: State, guide: NDArray[np.int64], visit: int) -> bool:
    """Its request goes to the guiding route; if it is there, the visit goes to its guiding position."""
    slots, lead = state.candidate.slots, state.tables.rides.ends[visit].lead + 0
    if slots[visit].route != guide[visit, ROUTE]:
        return transfer(state, lead, guide[visit, ROUTE])
    move_to_guide(state, guide, visit)
    if slots[lead].position > slots[state.tables.rides.ends[lead].partner].position:
        return False
    evaluate_route(state, guide[visit, ROUTE])
    return True


@inlined
def _price_axes(state: State, weights: NDArray[np.float64]) -> None:
    for term in range(FIRST_WEIGHTED_SUM):
        state.steering.price[term] = 0
    for axis in range(len(weights)):
        state.steering.price[state.front.axes[axis]] = weights[axis]


@inlined
def _best_move(state: State, guide: NDArray[np.int64], weights: NDArray[np.float64]) -> int:
    count, chosen, least = list_strays(state, guide), NONE, math.inf
    first = below(state.rng, max(1, count))
    for turn in range(min(count, MOVES_TRIED)):
        visit = state.scratch.ranking[(first + turn) % count].visit
        if _move(state, guide, visit):
            offer_to_front(state)
            score = weighted_axes(state, weights) + total_penalty(state)
            if score < least:
                chosen, least = visit, score
        keep_or_undo(state, False)
    return chosen


@entry
def relink_rides(
    state: State, guide: NDArray[np.int64], spans: NDArray[np.float64], weights: NDArray[np.float64], steps: int
) -> None:
    """As `relink`. A solution that at most one point of the front dominates is promising, and gets a local search."""
    state = by_reference(state)
    for _ in range(steps):
        draw_weights(state, spans, weights)
        _price_axes(state, weights)
        chosen = _best_move(state, guide, weights)
        if chosen == NONE:
            return
        _move(state, guide, chosen)
        note_candidate(state)
        if times_dominated(state.front) < 2:
            improve_touched(state)
            keep_or_undo(state, False)
            _move(state, guide, chosen)
        keep_or_undo(state, True)
        remember_if_best(state)
