"""The hooks of the scheduler for routes with lags between them. Those of an iteration are in the feature `ties`."""

import math

from equiroute.operators.jit import inlined
from equiroute.operators.rng import uniform
from equiroute.operators.routing.feature_hooks import solution_completed
from equiroute.operators.routing.moves import remove_by_kind
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.score import total_breach
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import MTA, OVERRUN
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.network.groups import (
    clear_chained,
    clear_pooled,
    complete_teams,
)
from equiroute.operators.routing.timing.network.journal import chooses_waits
from equiroute.operators.routing.timing.network.loading import find_loaded_starts, read_nodes
from equiroute.operators.routing.timing.network.repair import repair_in_order
from equiroute.operators.routing.timing.network.state import FORGET, KEEP, PIN, Network, new_network
from equiroute.operators.routing.timing.network.sync import follow_routes
from equiroute.operators.routing.timing.network.waits import choose_waits
from equiroute.operators.routing.timing.repairs import accept_construction, pool_missing
from equiroute.operators.routing.totals import update_totals

PIN_RATE = 0.1  # moving up can lose a visit its room, so now and then all stay where they are
KEEP_RATE = 0.7  # of chosen waits

allocate = new_network
interface.read_code.implement(Network)(read_nodes)
interface.update_totals.implement(Network)(update_totals)


@interface.scheduler_hook
def remove_from_routes(state: State, kind: int, variant: int, seed: int, size: int) -> None:
    """Apply one of the destroy operators that all schedulers have."""
    remove_by_kind(state, kind, variant, seed, size)


@inlined
def _releases(state: State) -> int:
    if state.tables.has.rooms and uniform(state.rng) < PIN_RATE:
        return PIN
    return KEEP if chooses_waits(state) and uniform(state.rng) < KEEP_RATE else FORGET


@inlined
def _keeps_rules(state: State) -> bool:
    """The network keeps the rules of time, or guided search prices them. It never does so for lines."""
    return total_breach(state) == (0 if state.tables.has.rides else state.candidate.totals.excess[OVERRUN])


@interface.begin_repair.implement(Network)
def begin_repair(state: State) -> bool:
    clear_chained(state)
    if not follow_routes(state, _releases(state)):
        return False
    clear_pooled(state)
    return True


@interface.finish_repair.implement(Network)
def finish_repair(state: State) -> bool:
    for index in range(state.scratch.touched.fill.size if chooses_waits(state) else 0):
        choose_waits(state, state.scratch.touched.members[index])
    solution_completed(state)
    return _keeps_rules(state)


@inlined
def pool_missing_teams(state: State) -> None:
    pool_missing(state)
    complete_teams(state)
    clear_pooled(state)


@interface.insert_missing.implement(Network)
def insert_missing(state: State) -> None:
    pool_missing_teams(state)
    repair_in_order(state, RANDOM, math.inf)
    accept_construction(state)


@interface.time_loaded_routes.implement(Network)
@inlined
def time_loaded_routes(state: State) -> bool:
    has_schedule = find_loaded_starts(state)
    state.candidate.totals.excess[OVERRUN] += not has_schedule
    return has_schedule


@interface.copy_changes.implement(Network)
@inlined
def copy_changes(state: State, keep: bool) -> None:
    network, scratch = state.scheduler, state.scratch
    nodes, node_copies = (network.nodes, network.accepted_nodes) if keep else (network.accepted_nodes, network.nodes)
    route_sums, copies = (
        (network.route_sums, network.accepted_route_sums) if keep else (network.accepted_route_sums, network.route_sums)
    )
    for index in range(scratch.touched.fill.size):
        route = scratch.touched.members[index]
        copies[route] = route_sums[route]
        for position in range(state.candidate.routes[route].size):
            visit = state.candidate.stops[route, position].visit
            node_copies[visit] = nodes[visit]
    for index in range(scratch.work.num_pooled):
        node_copies[scratch.pool[index].visit] = nodes[scratch.pool[index].visit]


@interface.place_of.implement(Network)
def place_of(state: State, visit: int) -> int:
    return state.scheduler.nodes[visit].place if state.tables.has.choices else state.tables.visits[visit].place


@interface.choice_of.implement(Network)
def choice_of(state: State, visit: int) -> int:
    return state.scheduler.nodes[visit].choice if state.tables.has.choices else visit


@interface.has_new_choice.implement(Network)
def has_new_choice(state: State, visit: int) -> bool:
    network = state.scheduler
    return state.tables.has.choices and network.nodes[visit].choice != network.accepted_nodes[visit].choice


@interface.set_choice.implement(Network)
def set_choice(state: State, visit: int, choice: int) -> None:
    node = state.scheduler.nodes[visit]
    node.choice, node.place = choice, state.tables.ties.choices[choice].place


@interface.largest_tardiness.implement(Network)
def largest_tardiness(state: State) -> int:
    largest = 0
    for route in range(len(state.scheduler.route_sums)):
        largest = max(largest, state.scheduler.route_sums[route].tardiness)
    return largest


@interface.is_over_target.implement(Network)
def is_over_target(state: State, visit: int, route: int) -> bool:
    return state.candidate.starts[visit].time - state.tables.visits[visit].deadline > state.steering.target[MTA]
