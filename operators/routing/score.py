"""The value of each measure, the score that steers the search, and the lexicographic best."""

import math

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.feature_hooks import best_found, measure_value
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import (
    BARRED,
    CARRIED,
    FIRST_WEIGHTED_SUM,
    MAX_RIDE,
    MEAN_RIDE,
    MTA,
    NUM_TERMS,
    OVERDISTANCE,
    OVERLOAD,
    OVERRUN,
    UNSERVED,
)
from equiroute.operators.routing.timing.interface import choice_of, largest_tardiness, longest_ride
from equiroute.operators.subset import shrink

PROHIBITIVE = 1e12
CAP_WEIGHT = 1e3  # in the raw score


@kernel
def _plain_value(state: State, term: int, rank: int) -> int:
    excess = state.candidate.totals.excess
    if term == MEAN_RIDE:  # the sum, as if all were made
        return math.ceil(excess[term] * (state.tables.rides.rules[0].num_rides / max(1, excess[CARRIED])))
    if term == MAX_RIDE:
        return longest_ride(state)
    if term == MTA:
        return largest_tardiness(state)
    value = measure_value(state, term, rank)
    return excess[term] if value == NONE else value


@kernel
def _weighted_sum_value(state: State, term: int) -> int:
    value = 0.5
    for index in range(state.steering.num_parts):
        part = state.steering.parts[index]
        factor = state.steering.weighted_sum[(term - FIRST_WEIGHTED_SUM) * NUM_TERMS + part]
        value += factor * _plain_value(state, part, 0) if factor > 0 else 0.0
    return int(min(value, NEVER // 2))


@inlined
def value_of(state: State, term: int) -> int:
    return _plain_value(state, term, 0) if term < FIRST_WEIGHTED_SUM else _weighted_sum_value(state, term)


@kernel
def _weighted_sum_score(state: State) -> float:
    steering, score = state.steering, 0.0
    for index in range(steering.num_parts):
        term = steering.parts[index]
        score += steering.peak[term] * _plain_value(state, term, 0) if steering.peak[term] > 0 else 0.0
    for term in range(FIRST_WEIGHTED_SUM, NUM_TERMS):
        if steering.weight[term] > 0:
            score += steering.weight[term] * max(0, value_of(state, term) - steering.allowance[term])
    return score


@inlined
def weighted_sum_score(state: State) -> float:
    """What weighted sums add to the smooth score: the maxima in the one being improved, and any held one's excess."""
    return _weighted_sum_score(state) if state.steering.has_weighted_sums else 0.0


@inlined
def level_value(state: State, level: int) -> int:
    """Levels must be asked for in their order."""
    row = state.levels[level]
    return value_of(state, row.term) if row.rank == 0 else _plain_value(state, row.term, row.rank)


@inlined
def smooth_score(state: State) -> float:
    """Most moves leave a maximum as it is, but they do change the total excess over a target just under it.

    The shortfall is left out, so that the figure also serves in the middle of a repair.
    """
    steering, excess = state.steering, state.candidate.totals.excess
    score = 0.0
    for index in range(steering.num_active):
        term = steering.active[index]
        score += steering.pull[term] * excess[term]
        score += steering.weight[term] * max(0, excess[term] - steering.allowance[term])
    return score


@inlined
def shortfall_score(state: State) -> float:
    steering = state.steering
    return steering.weight[UNSERVED] * max(0, state.candidate.totals.excess[UNSERVED] - steering.allowance[UNSERVED])


@inlined
def total_breach(state: State) -> int:
    excess = state.candidate.totals.excess
    return excess[OVERRUN] + excess[OVERLOAD] + excess[OVERDISTANCE] + excess[BARRED]


@inlined
def weighted_levels(state: State) -> float:
    """The weighted values of the leading objectives, in the user's units (Bonomi 2024, section 5.5.3)."""
    steering, score = state.steering, 0.0
    for level in range(1, steering.first_objective + steering.num_raw_levels):
        row = state.levels[level]
        weight = (
            CAP_WEIGHT if level < steering.first_objective else steering.level_weight[level - steering.first_objective]
        )
        score += weight * max(0, level_value(state, level) - row.cap) / steering.unit[row.term]
    return score


@inlined
def whole_score(state: State) -> float:
    if state.steering.num_raw_levels > 0:
        num_out = max(0, state.candidate.totals.excess[UNSERVED] - state.steering.allowance[UNSERVED])
        return PROHIBITIVE * ((total_breach(state) > 0) + num_out) + weighted_levels(state)
    return smooth_score(state) + weighted_sum_score(state) + shortfall_score(state)


@inlined
def _beats_best(state: State) -> bool:
    for level in range(state.steering.num_levels):
        row = state.levels[level]
        value, best = max(level_value(state, level), row.cap), max(row.best, row.cap)
        if value != best:
            return value < best
    return False


@inlined
def breaks_rule(totals: Record) -> bool:
    return totals.overrun + totals.overload + totals.overdistance + totals.barred > 0


@inlined
def _remember_route(state: State, route: int) -> None:
    stops = state.candidate.stops
    for position in range(state.candidate.routes[route].size):
        visit, legs = stops[route, position].visit, stops[route, position].length + stops[route, position + 1].length
        state.best[visit, 0], state.best[visit, 1] = route, position
        state.best[visit, 2] = state.candidate.starts[visit].time
        if state.tables.has.choices:
            state.best[visit, 3] = choice_of(state, visit)
        state.scratch.notes[visit].shortest_legs = min(state.scratch.notes[visit].shortest_legs, legs)


@kernel
def remember_if_best(state: State) -> bool:
    if total_breach(state) > 0 or not _beats_best(state):
        return False
    for level in range(state.steering.num_levels):
        state.levels[level].best = level_value(state, level)
    best_found(state)
    unsaved = state.scratch.unsaved
    for index in range(unsaved.fill.size):
        _remember_route(state, unsaved.members[index])
    shrink(unsaved, 0)
    if state.tables.has.optional_visits or state.candidate.totals.excess[UNSERVED] > 0:
        for visit in range(len(state.candidate.slots)):
            if state.candidate.slots[visit].route == NONE:
                for column in range(state.best.shape[1]):
                    state.best[visit, column] = NONE
    return True
