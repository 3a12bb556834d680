"""The steps of a user's repair operator, for each scheduler. The scheduler's repair then inserts what is left."""

import math

import equiroute.operators.routing.timing.network.requests
import equiroute.operators.routing.timing.segments.requests  # noqa: F401  (both implement the scheduler's hooks)
from equiroute.operators.routing.edits import insert
from equiroute.operators.routing.repair.heuristics import DEAREST
from equiroute.operators.routing.repair.insertion import cheapest_insertion, cheapest_position
from equiroute.operators.routing.repair.pool import swap_entries
from equiroute.operators.routing.score import PROHIBITIVE, total_breach
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.line.insertion import find_insertion
from equiroute.operators.routing.timing.line.removals import has_broken_route
from equiroute.operators.routing.timing.line.repair import insert_cheapest
from equiroute.operators.routing.timing.line.state import Line
from equiroute.operators.routing.timing.network.repair import complete_chained_teams
from equiroute.operators.routing.timing.network.state import Network

# The bodies of the declarations are for `Segments`.


@interface.scheduler_hook
def begin_insertions(state: State) -> bool:
    """False if the iteration must be undone."""
    return interface.begin_repair(state)


@interface.scheduler_hook
def price_insertion(state: State, visit: int, route: int) -> tuple[float, int, int]:
    """As `interface.price_request`, in one route, or in any for NONE."""
    if route == NONE:
        return cheapest_insertion(state, visit, PROHIBITIVE / 2, 0.0, NONE)
    if state.candidate.routes[route].size >= state.tables.max_stops:
        return math.inf, NONE, NONE
    price, position = cheapest_position(state, visit, route, PROHIBITIVE / 2, 0.0)
    return math.inf if position == NONE else price, route, position


@interface.scheduler_hook
def make_insertion(state: State, visit: int, route: int, position: int) -> None:
    insert(state, visit, route, position)


@interface.scheduler_hook
def end_insertions(state: State) -> None:
    """Move the visits that have been inserted to the part of the pool that the repair skips."""
    pool, work = state.scratch.pool, state.scratch.work
    for index in range(work.num_settled, work.num_pooled):
        if state.candidate.slots[pool[index].visit].route != NONE:
            swap_entries(pool, index, work.num_settled)
            work.num_settled += 1


@begin_insertions.implement(Line)
def _begin_on_lines(state: State) -> bool:
    return not has_broken_route(state) and (total_breach(state) == 0 or state.tables.has.commitments)


@price_insertion.implement(Line)
def _price_on_lines(state: State, visit: int, route: int) -> tuple[float, int, int]:
    state.scratch.candidates[0], state.scratch.work.num_listed = route, route != NONE
    is_found = find_insertion(state, state.tables.rides.ends[visit].lead, DEAREST, 0.0, NONE)
    state.scratch.work.num_listed = 0
    return state.scheduler.cheapest.price if is_found else math.inf, route, NONE


@make_insertion.implement(Line)
def _insert_on_line(state: State, visit: int, route: int, position: int) -> None:
    insert_cheapest(state, state.tables.rides.ends[visit].lead)


@begin_insertions.implement(Network)
def _begin_in_network(state: State) -> bool:
    return interface.begin_repair(state) and complete_chained_teams(state)


@price_insertion.implement(Network)
def _price_in_network(state: State, visit: int, route: int) -> tuple[float, int, int]:
    state.scratch.candidates[0], state.scratch.work.num_listed = route, route != NONE
    found = interface.price_request(state, visit, DEAREST, 0.0)
    state.scratch.work.num_listed = 0
    return found


@make_insertion.implement(Network)
def _insert_in_network(state: State, visit: int, route: int, position: int) -> None:
    interface.insert_request(state, visit, route, position)


@end_insertions.implement(Network)
def _end_in_network(state: State) -> None:
    """Its repair passes over the visits that are placed."""
