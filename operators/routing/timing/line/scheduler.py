"""The hooks of the scheduler for routes with rides. Those of an iteration are in the feature `rides`."""

import math

from equiroute.operators.jit import inlined
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import MAX_RIDE, MTA
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.line.repair import repair_in_order
from equiroute.operators.routing.timing.line.state import Line, new_line
from equiroute.operators.routing.timing.line.totals import evaluate_loaded_routes
from equiroute.operators.routing.timing.repairs import accept_construction, pool_missing

allocate = new_line


@interface.insert_missing.implement(Line)
def insert_missing(state: State) -> None:
    pool_missing(state)
    repair_in_order(state, RANDOM, math.inf)
    accept_construction(state)


@interface.time_loaded_routes.implement(Line)
def time_loaded_routes(state: State) -> bool:
    evaluate_loaded_routes(state)
    return True


@interface.copy_changes.implement(Line)
@inlined
def copy_changes(state: State, keep: bool) -> None:
    line = state.scheduler
    nodes, node_copies = (line.lines, line.accepted_lines) if keep else (line.accepted_lines, line.lines)
    free_capacity, capacity_copies = (
        (line.free_capacity, line.accepted_free_capacity) if keep else (line.accepted_free_capacity, line.free_capacity)
    )
    summaries, summary_copies = (
        (line.summaries, line.accepted_summaries) if keep else (line.accepted_summaries, line.summaries)
    )
    crews, crew_copies = (line.crews, line.accepted_crews) if keep else (line.accepted_crews, line.crews)
    for day in range(len(crews)):
        crew_copies[day] = crews[day]
    for index in range(state.scratch.touched.fill.size):
        route = state.scratch.touched.members[index]
        summary_copies[route] = summaries[route]
        for node in range(state.candidate.routes[route].size + 2):
            node_copies[route, node] = nodes[route, node]
            for row in range(free_capacity.shape[2]):
                capacity_copies[route, node, row] = free_capacity[route, node, row]


@interface.largest_tardiness.implement(Line)
def largest_tardiness(state: State) -> int:
    largest = 0
    for route in range(len(state.scheduler.summaries)):
        largest = max(largest, state.scheduler.summaries[route].tardiness)
    return largest


@interface.longest_ride.implement(Line)
def longest_ride(state: State) -> int:
    longest = 0
    for route in range(len(state.scheduler.summaries)):
        longest = max(longest, state.scheduler.summaries[route].longest_ride)
    return longest


@interface.is_over_target.implement(Line)
def is_over_target(state: State, visit: int, route: int) -> bool:
    return state.scheduler.summaries[route].share[MTA] + state.scheduler.summaries[route].share[MAX_RIDE] > 0


@interface.route_share.implement(Line)
def route_share(state: State, route: int, term: int) -> int:
    return state.scheduler.summaries[route].share[term]
