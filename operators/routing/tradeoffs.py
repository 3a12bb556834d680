"""Offering solutions to the front, and walking from one solution towards another (Parragh 2009, chapter 4)."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.front import COVERED, admit
from equiroute.operators.jit import entry, inlined, kernel
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.edits import add_to_pool, insert, remove_to_pool
from equiroute.operators.routing.score import level_value, remember_if_best, total_breach, value_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import OVERDISTANCE, OVERLOAD, OVERRUN
from equiroute.operators.routing.timing.interface import choice_of
from equiroute.operators.routing.undo import keep_or_undo

MOVES_TRIED = 12  # for each step of a path
BREACH_WEIGHT = 0.01  # of a unit of the score, against the whole span of an objective

# The columns of a guide, by visit.
ROUTE, POSITION, BEFORE = range(3)


@inlined
def note_candidate(state: State) -> None:
    for axis in range(len(state.front.axes)):
        state.front.candidate[axis] = value_of(state, state.front.axes[axis])


@kernel
def offer_to_front(state: State) -> None:
    front, candidate = state.front, state.candidate
    if total_breach(state) > 0:
        return
    for level in range(len(front.gate)):
        if level_value(state, level) > front.gate[level]:
            return
    note_candidate(state)
    row = admit(front)
    for visit in range(0 if row == COVERED else len(candidate.slots)):
        slot = candidate.slots[visit]
        front.codes[row, visit, 0] = slot.route
        front.codes[row, visit, 1] = NONE if slot.route == NONE else slot.position
        front.codes[row, visit, 2] = NONE if slot.route == NONE else candidate.starts[visit].time
        if state.tables.has.choices:
            front.codes[row, visit, 3] = NONE if slot.route == NONE else choice_of(state, visit)


@inlined
def offer_solution(state: State) -> bool:
    """To the front, if one is kept, and as the best solution. True if it is that."""
    if len(state.front.axes) > 0:
        offer_to_front(state)
    return remember_if_best(state)


@inlined
def list_strays(state: State, guide: NDArray[np.int64]) -> int:
    """The visits on a wrong route; if there are none, each route's first that is missing from its position."""
    candidate, strays, count = state.candidate, state.scratch.ranking, 0
    for visit in range(len(guide)):
        if candidate.slots[visit].route != guide[visit, ROUTE]:
            strays[count].visit, count = visit, count + 1
    for visit in range(len(guide) if count == 0 else 0):
        before = guide[visit, BEFORE]
        is_due = before == NONE or candidate.slots[before].position == guide[before, POSITION]
        if guide[visit, ROUTE] != NONE and is_due and candidate.slots[visit].position != guide[visit, POSITION]:
            strays[count].visit, count = visit, count + 1
    return count


@kernel
def move_to_guide(state: State, guide: NDArray[np.int64], visit: int) -> bool:
    """Put the visit behind the nearest of its guiding predecessors that is on its route. False if that is full."""
    slots, route, before = state.candidate.slots, guide[visit, ROUTE], guide[visit, BEFORE]
    if slots[visit].route == NONE:
        add_to_pool(state, visit)
    else:
        remove_to_pool(state, slots[visit].route, slots[visit].position, 1)
    if route == NONE:
        return True
    if state.candidate.routes[route].size == state.tables.max_stops:
        return False
    while before != NONE and slots[before].route != route:
        before = guide[before, BEFORE]
    insert(state, visit, route, 0 if before == NONE else slots[before].position + 1)
    return True


@inlined
def draw_weights(state: State, spans: NDArray[np.float64], weights: NDArray[np.float64]) -> None:
    for axis in range(len(weights)):
        weights[axis] = -math.log(1 - uniform(state.rng)) / spans[axis]


@inlined
def weighted_axes(state: State, weights: NDArray[np.float64]) -> float:
    total = 0.0
    for axis in range(len(weights)):
        total += weights[axis] * value_of(state, state.front.axes[axis])
    return total


@inlined
def _weighted(state: State, weights: NDArray[np.float64]) -> float:
    price, excess = state.steering.price, state.candidate.totals.excess
    breach = price[OVERRUN] * excess[OVERRUN] + price[OVERLOAD] * excess[OVERLOAD]
    return BREACH_WEIGHT * (breach + price[OVERDISTANCE] * excess[OVERDISTANCE]) + weighted_axes(state, weights)


@entry
def relink(
    state: State, guide: NDArray[np.int64], spans: NDArray[np.float64], weights: NDArray[np.float64], steps: int
) -> None:
    """Each step makes the best of some moves towards the guide, under new random `weights`, and offers them all."""
    state = by_reference(state)
    for _ in range(steps):
        draw_weights(state, spans, weights)
        count, chosen, least = list_strays(state, guide), NONE, math.inf
        first = below(state.rng, max(1, count))
        for turn in range(min(count, MOVES_TRIED)):
            visit = state.scratch.ranking[(first + turn) % count].visit
            if move_to_guide(state, guide, visit):
                offer_to_front(state)
                if _weighted(state, weights) < least:
                    chosen, least = visit, _weighted(state, weights)
            keep_or_undo(state, False)
        if chosen == NONE:
            return
        move_to_guide(state, guide, chosen)
        keep_or_undo(state, True)
        remember_if_best(state)
