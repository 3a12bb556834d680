"""The value of each measure, the score that steers the search, and the lexicographic best."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.state import (
    LST,
    NAC,
    NAL,
    NQL,
    NUM_TERMS,
    OVERRUN,
    PWZ,
    STW,
    SUMS,
    TLV,
    TTW,
    UNSERVED,
    VTW,
    State,
)
from equiroute.operators.routing.tables import NONE

FORBIDDING = 1e12


@inlined
def _largest_of_routes(state: State, term: int) -> int:
    largest = 0
    for route in range(len(state.plan.routes)):
        totals = state.plan.routes[route]
        workload = totals.service if term == STW else totals.service + totals.travel
        largest = max(largest, totals.finish if term == TLV else workload)
    return largest


@inlined
def _largest_of_visits(state: State, term: int) -> int:
    largest = 0
    for visit in range(len(state.plan.slots)):
        route = state.plan.slots[visit].route
        if route != NONE:
            fit = state.tables.fit[route, visit]
            largest = max(largest, fit.zone_rank if term == PWZ else fit.qualification_gap)
    return largest


@inlined
def _largest_of_clients(state: State, term: int) -> int:
    largest = 0
    for client in range(len(state.plan.care)):
        care = state.plan.care[client]
        if term == LST:
            largest = max(largest, care.lateness)
        elif term in (NAC, NAL):
            largest = max(largest, care.carers if term == NAC else care.adequacy_gap)
        else:
            largest = max(largest, care.deviation if term == VTW else care.waiting)
    return largest


@kernel
def value_of(state: State, term: int) -> int:
    if term in SUMS:
        return state.plan.totals.excess[term]
    if term in (TLV, TTW, STW):
        return _largest_of_routes(state, term)
    if term in (PWZ, NQL):
        return _largest_of_visits(state, term)
    return _largest_of_clients(state, term)


@inlined
def smooth_score(state: State) -> float:
    """Most moves leave a maximum as it is, but they do change the total excess over a target just under it."""
    steering, excess = state.steering, state.plan.totals.excess
    score = 0.0
    for term in range(NUM_TERMS):
        score += steering.pull[term] * excess[term]
        score += steering.weight[term] * max(0, excess[term] - steering.allowance[term])
    return score


@inlined
def raw_score(state: State) -> float:
    """The weighted values of the leading objectives, in the user's units (Bonomi 2024, section 5.5.3)."""
    steering, excess = state.steering, state.plan.totals.excess
    score = FORBIDDING * ((excess[OVERRUN] > 0) + max(0, excess[UNSERVED] - steering.allowance[UNSERVED]))
    for objective in range(steering.num_raw_levels):
        term = steering.levels[objective + 1]
        score += steering.level_weight[objective] * value_of(state, term) / steering.unit[term]
    return score


@inlined
def _beats_best(state: State) -> bool:
    steering = state.steering
    for level in range(steering.num_levels):
        value = value_of(state, steering.levels[level])
        if value != steering.best[level]:
            return value < steering.best[level]
    return False


@kernel
def remember_if_best(state: State) -> bool:
    if state.plan.totals.excess[OVERRUN] > 0 or not _beats_best(state):
        return False
    for level in range(state.steering.num_levels):
        state.steering.best[level] = value_of(state, state.steering.levels[level])
    for visit in range(len(state.plan.slots)):
        slot = state.plan.slots[visit]
        is_out = slot.route == NONE
        state.best[visit, 0] = slot.route
        state.best[visit, 1] = NONE if is_out else slot.position
        state.best[visit, 2] = NONE if is_out else slot.start
    return True
