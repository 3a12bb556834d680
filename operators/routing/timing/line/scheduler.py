"""The scheduler for independent routes with rides: its operators by name, and its hooks."""

import math

from equiroute.conf.operator_names import INTRA_ROUTE, SHAKE
from equiroute.engine.features.rides.vns import begin_turn, end_turn, is_lowest, penalised_score, search_locally
from equiroute.operators.jit import inlined
from equiroute.operators.rng import below
from equiroute.operators.routing import moves
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster
from equiroute.operators.routing.destroy.removals import (
    critical_visit,
    random_visit,
    remove_clusters,
    remove_misfits,
    remove_random_clients,
    remove_related,
    remove_route,
    remove_strings,
)
from equiroute.operators.routing.edits import add_to_pool
from equiroute.operators.routing.feature_hooks import solution_completed
from equiroute.operators.routing.fleet import MOST_OFFERED, is_missing
from equiroute.operators.routing.repair.chains import insert_chains
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.route_collector import gather_touched
from equiroute.operators.routing.score import remember_if_best, total_breach, whole_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import MAX_RIDE, MTA
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.line.removals import (
    book_and_mend,
    cross_routes,
    has_broken_route,
    pool_partners,
)
from equiroute.operators.routing.timing.line.repair import repair_by_regret, repair_in_order
from equiroute.operators.routing.timing.line.state import Line, new_line
from equiroute.operators.routing.timing.line.totals import book_loaded_routes
from equiroute.operators.routing.timing.network import scheduler as network
from equiroute.operators.routing.undo import keep_or_undo

DESTROYS, REPAIRS = (*network.DESTROYS, SHAKE), (*network.REPAIRS, INTRA_ROUTE)

allocate = new_line


@inlined
def remove_from_routes(state: State, kind: int, variant: int, seed: int, size: int) -> None:
    """A piece of a route with rides cannot be turned round, so the operators that do so take strings."""
    count = 1 + below(state.rng, 2 * size - 1)
    if kind in (moves.CROSSED, moves.TAILS, moves.SPLIT, moves.REFLEET, moves.VEHICLES):
        with_idle = kind == moves.SPLIT or (kind == moves.REFLEET and below(state.rng, 2) == 0)
        cross_routes(state, seed, with_idle, kind in (moves.REFLEET, moves.VEHICLES))
        remove_related(state, seed, count // 2)
    elif kind in (moves.RELATED, moves.SORTED_SHAW):
        remove_related(state, seed, count)
    elif kind == moves.RANDOM:
        remove_random_clients(state, count)
    elif kind in (moves.WORST, moves.HISTORY, moves.SORTED_WORST):
        remove_misfits(state, seed, count, kind == moves.HISTORY)
    elif kind == moves.CLUSTER:
        remove_clusters(state, seed, size)
    elif kind == moves.ROUTE:
        remove_route(state, seed)
    else:
        remove_strings(state, seed, size)


@inlined
def _shakes(state: State) -> bool:
    """Whether the iteration is one of the VNS, which takes up its clusters as the other searches do."""
    return state.scheduler.vns.is_on and not state.scratch.chaining.has_cluster


@interface.destroy.implement(Line)
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    chaining = state.scratch.chaining
    chaining.has_cluster = draw_cluster(chaining, state.rng, state.scratch.work.num_free) and total_breach(state) == 0
    if _shakes(state):
        begin_turn(state)
        return
    state.scratch.work.seed = critical_visit(state) if kind == moves.CRITICAL else random_visit(state)
    remove_from_routes(state, kind, variant, state.scratch.work.seed, size)
    moves.offer_unserved(state, MOST_OFFERED, size)
    pool_partners(state)
    if draw_chains(chaining, state.rng):
        insert_chains(state)
    book_and_mend(state)


@interface.repair.implement(Line)
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    if _shakes(state):
        return search_locally(state, threshold)
    state.scratch.work.repairs += 1
    if has_broken_route(state) or (total_breach(state) > 0 and not state.tables.has.commitments):  # or a short crew
        return False
    if kind == moves.REGRET:
        repair_by_regret(state)
    elif not repair_in_order(state, RANDOM if kind == moves.SORTED else kind, threshold):
        return False
    solution_completed(state)
    return total_breach(state) == 0


@interface.score.implement(Line)
def score(state: State) -> float:
    return penalised_score(state) if state.scheduler.vns.is_on else whole_score(state)


@interface.counts_as_best.implement(Line)
def counts_as_best(state: State, is_best: bool) -> bool:
    return is_lowest(state) if state.scheduler.vns.is_on and state.steering.num_raw_levels > 0 else is_best


@interface.settle.implement(Line)
def settle(state: State, keep: bool) -> None:
    if keep and state.collector.control.ceiling > -math.inf:
        gather_touched(state)
    keep_or_undo(state, keep)
    if state.scheduler.vns.is_on:
        end_turn(state, keep)


@interface.insert_missing.implement(Line)
def insert_missing(state: State) -> None:
    for visit in range(len(state.candidate.slots)):
        if is_missing(state, visit):
            add_to_pool(state, visit)
    repair_in_order(state, RANDOM, math.inf)
    solution_completed(state)
    keep_or_undo(state, True)
    remember_if_best(state)


@interface.time_loaded_routes.implement(Line)
def time_loaded_routes(state: State) -> bool:
    book_loaded_routes(state)
    return True


@interface.copy_changes.implement(Line)
@inlined
def copy_changes(state: State, keep: bool) -> None:
    line = state.scheduler
    nodes, node_copies = (line.lines, line.accepted_lines) if keep else (line.accepted_lines, line.lines)
    rooms, room_copies = (line.rooms, line.accepted_rooms) if keep else (line.accepted_rooms, line.rooms)
    figures, figure_copies = (line.figures, line.accepted_figures) if keep else (line.accepted_figures, line.figures)
    crews, crew_copies = (line.crews, line.accepted_crews) if keep else (line.accepted_crews, line.crews)
    for day in range(len(crews)):
        crew_copies[day] = crews[day]
    for index in range(state.scratch.touched.fill.size):
        route = state.scratch.touched.members[index]
        figure_copies[route] = figures[route]
        for node in range(state.candidate.routes[route].size + 2):
            node_copies[route, node] = nodes[route, node]
            for row in range(rooms.shape[2]):
                room_copies[route, node, row] = rooms[route, node, row]


@interface.largest_tardiness.implement(Line)
def largest_tardiness(state: State) -> int:
    largest = 0
    for route in range(len(state.scheduler.figures)):
        largest = max(largest, state.scheduler.figures[route].tardiness)
    return largest


@interface.longest_ride.implement(Line)
def longest_ride(state: State) -> int:
    longest = 0
    for route in range(len(state.scheduler.figures)):
        longest = max(longest, state.scheduler.figures[route].longest_ride)
    return longest


@interface.is_over_target.implement(Line)
def is_over_target(state: State, visit: int, route: int) -> bool:
    return state.scheduler.figures[route].share[MTA] + state.scheduler.figures[route].share[MAX_RIDE] > 0


@interface.route_share.implement(Line)
def route_share(state: State, route: int, term: int) -> int:
    return state.scheduler.figures[route].share[term]
