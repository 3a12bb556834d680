"""The steps of a repair one at a time, for a feature that brings its operators. A request is a single visit."""

import math

from equiroute.operators.jit import inlined
from equiroute.operators.routing.destroy.rewire import cross_at_gaps, turn_at_gap
from equiroute.operators.routing.edits import insert
from equiroute.operators.routing.feature_hooks import solution_completed
from equiroute.operators.routing.repair.insertion import cheapest_position
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import OVERLOAD
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.segments.scheduler import Segments
from equiroute.operators.routing.timing.segments.waits import retime, shake_waits


@interface.rewire_at_gaps.implement(Segments)
def _rewire_at_gaps(state: State, turns: bool) -> None:
    if turns:
        turn_at_gap(state)
    cross_at_gaps(state)


@interface.begin_repair.implement(Segments)
def _begin_repair(state: State) -> bool:
    if state.tracks.timing:
        shake_waits(state)
    return True


@inlined
def _has_room(state: State, visit: int, route: int, bound: float) -> bool:
    """False if the overload alone costs more than the bound. That rules out most routes of a well-filled fleet."""
    totals, demand = state.candidate.routes[route], state.tables.visits[visit].demand
    overload = min(demand, demand - totals.room) * state.steering.price[OVERLOAD]
    return totals.size < state.tables.max_stops and (overload <= 0 or overload < bound)


@interface.price_request.implement(Segments)
def _price_request(state: State, visit: int, bound: float, blink_rate: float) -> tuple[float, int, int]:
    best_route, best_position = NONE, NONE
    for index in range(state.scratch.work.num_listed):
        route = state.scratch.candidates[index]
        if _has_room(state, visit, route, bound):
            bound, position = cheapest_position(state, visit, route, bound, blink_rate)
            if position != NONE:
                best_route, best_position = route, position
    return math.inf if best_route == NONE else bound, best_route, best_position


@interface.insert_request.implement(Segments)
def _insert_request(state: State, visit: int, route: int, position: int) -> None:
    insert(state, visit, route, position)


@interface.finish_repair.implement(Segments)
def _finish_repair(state: State) -> bool:
    if state.tracks.timing:
        retime(state)
    solution_completed(state)
    return True
