"""Gathering the routes of good solutions, which set partitioning can recombine."""

import numpy as np

from equiroute.operators.jit import entry, inlined, kernel
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.score import breaks_rule, smooth_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import COST, LOST_PRIZES, STAFF
from equiroute.operators.routing.timing.interface import route_share

KIND_TAG = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _gather(state: State, route: int, score: float) -> None:
    """Of routes with the same visits and kind, the cheapest is kept. The kind also counts half-days of attendants."""
    control, table, size = state.collector.control, state.collector.routes, state.candidate.routes[route].size
    is_full = 2 * control.num_routes >= len(table) or control.num_visits + size > len(state.collector.visits)
    if size == 0 or is_full or breaks_rule(state.candidate.routes[route]):
        return
    halves = route_share(state, route, STAFF) - 1
    kind = state.tables.vehicles[route].kind + halves * len(state.tables.kinds)
    tag, prizes = KIND_TAG * np.uint64(kind + 1), 0
    for position in range(size):
        data = state.tables.visits[state.candidate.stops[route, position].visit]
        tag, prizes = tag + data.tag, prizes + data.prize
    # The cost counts against a solution that serves nothing, and so loses every prize.
    cost = route_share(state, route, control.term) - prizes * (control.term in (COST, LOST_PRIZES))
    row = np.int64(tag % np.uint64(len(table)))
    while table[row].size > 0 and table[row].tag != tag:
        row = (row + 1) % len(table)
    found = table[row]
    if found.size == 0:
        found.tag, found.kind, found.size, found.first = tag, kind, size, control.num_visits
        found.cost, found.merit = cost + 1, score
        control.num_routes, control.num_visits = control.num_routes + 1, control.num_visits + size
    found.merit = min(found.merit, score)
    if cost < found.cost:
        found.cost = cost
        for position in range(size):
            state.collector.visits[found.first + position] = state.candidate.stops[route, position].visit


@inlined
def gather_touched(state: State) -> None:
    score, touched = smooth_score(state), state.scratch.touched
    for index in range(touched.fill.size if score <= state.collector.control.ceiling else 0):
        _gather(state, touched.members[index], score)


@entry
def gather_all(state: State) -> None:
    state = by_reference(state)
    for route in range(len(state.candidate.routes)):
        _gather(state, route, smooth_score(state))
