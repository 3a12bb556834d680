"""The value of each measure, the score that steers the search, and the lexicographic best."""

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.care import fit_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import (
    BARRED,
    LST,
    NAC,
    NAL,
    NQL,
    OVERDISTANCE,
    OVERLOAD,
    OVERRUN,
    PWZ,
    STW,
    SUMS,
    TLV,
    TTW,
    UNSERVED,
    VTW,
)
from equiroute.operators.subset import shrink

PROHIBITIVE = 1e12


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
            fit = fit_of(state, route, visit)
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
    """Most moves leave a maximum as it is, but they do change the total excess over a target just under it.

    The shortfall is left out, so that the figure also serves in the middle of a repair.
    """
    steering, excess = state.steering, state.plan.totals.excess
    score = 0.0
    for index in range(steering.num_active):
        term = steering.active[index]
        score += steering.pull[term] * excess[term]
        score += steering.weight[term] * max(0, excess[term] - steering.allowance[term])
    return score


@inlined
def shortfall_score(state: State) -> float:
    steering = state.steering
    return steering.weight[UNSERVED] * max(0, state.plan.totals.excess[UNSERVED] - steering.allowance[UNSERVED])


@inlined
def total_breach(state: State) -> int:
    excess = state.plan.totals.excess
    return excess[OVERRUN] + excess[OVERLOAD] + excess[OVERDISTANCE] + excess[BARRED]


@inlined
def raw_score(state: State) -> float:
    """The weighted values of the leading objectives, in the user's units (Bonomi 2024, section 5.5.3)."""
    steering, excess = state.steering, state.plan.totals.excess
    score = PROHIBITIVE * ((total_breach(state) > 0) + max(0, excess[UNSERVED] - steering.allowance[UNSERVED]))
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


@inlined
def breaks_rule(totals: Record) -> bool:
    return totals.overrun + totals.overload + totals.overdistance + totals.barred > 0


@inlined
def _remember_route(state: State, route: int) -> None:
    stops = state.plan.stops
    for position in range(state.plan.routes[route].size):
        visit, legs = stops[route, position].visit, stops[route, position].length + stops[route, position + 1].length
        state.best[visit, 0], state.best[visit, 1] = route, position
        state.best[visit, 2] = state.plan.starts[visit].time
        state.scratch.notes[visit].shortest_legs = min(state.scratch.notes[visit].shortest_legs, legs)


@kernel
def remember_if_best(state: State) -> bool:
    if total_breach(state) > 0 or not _beats_best(state):
        return False
    for level in range(state.steering.num_levels):
        state.steering.best[level] = value_of(state, state.steering.levels[level])
    unsaved = state.scratch.unsaved
    for index in range(unsaved.fill.size):
        _remember_route(state, unsaved.members[index])
    shrink(unsaved, 0)
    if state.tables.has.optional_visits or state.plan.totals.excess[UNSERVED] > 0:
        for visit in range(len(state.plan.slots)):
            if state.plan.slots[visit].route == NONE:
                state.best[visit, 0] = state.best[visit, 1] = state.best[visit, 2] = NONE
    return True
