"""Keeping the network and the routes in step. Removals edit the routes first, and insertions the network."""

import numpy as np

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.edits import touch
from equiroute.operators.routing.legs import travel_time
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import COST, DURATION, MTA, OVERRUN, PLACE_COST
from equiroute.operators.routing.timing.interface import largest_tardiness, scheduler_hook
from equiroute.operators.routing.timing.network.breaks import best_break
from equiroute.operators.routing.timing.network.journal import begin_trial, edit_node, roll_back, save
from equiroute.operators.routing.timing.network.longest_paths import (
    enqueue,
    has_backward_lags,
    retime,
    retime_partners,
    suits_links,
)
from equiroute.operators.routing.timing.network.rooms import retime_waiters
from equiroute.operators.routing.timing.network.starts import find_starts, fit_routes
from equiroute.operators.routing.timing.network.state import FORGET
from equiroute.operators.routing.timing.segments.schedule import latest_start
from equiroute.operators.routing.totals import update_totals


@inlined
def _find_slack(state: State, route: int) -> None:
    tables, latest, latest_on_time = state.tables, state.tables.vehicles[route].closes, NEVER
    for position in range(state.candidate.routes[route].size - 1, -1, -1):
        visit = state.candidate.stops[route, position].visit
        node, data = state.scheduler.nodes[visit], tables.visits[visit]
        grace = state.scheduler.penalties[visit].grace
        latest = min(latest - node.onward, tables.ties.choices[node.choice].closes)
        latest = min(latest, latest_start(tables, data, latest) + grace)
        latest_on_time = min(latest_on_time - node.onward, max(node.start, data.deadline))
        node.latest, node.latest_on_time, state.candidate.starts[visit].hold = latest, latest_on_time, node.start


@inlined
def _update_sums(state: State, route: int) -> None:
    tables, route_sums, excess = state.tables, state.scheduler.route_sums[route], state.candidate.totals.excess
    place_cost = tardiness = excess_tardiness = num_penalised = 0
    for position in range(state.candidate.routes[route].size):
        visit = state.candidate.stops[route, position].visit
        node = state.scheduler.nodes[visit]
        late = node.start - tables.visits[visit].deadline
        place_cost += tables.ties.choices[node.choice].cost
        tardiness, excess_tardiness = max(tardiness, late), excess_tardiness + max(0, late - state.steering.target[MTA])
        num_penalised += node.ignores_links or node.start > tables.visits[visit].closes
    excess[PLACE_COST] += place_cost - route_sums.place_cost
    excess[COST] += place_cost - route_sums.place_cost
    excess[MTA] += excess_tardiness - route_sums.excess_tardiness
    excess[OVERRUN] += num_penalised - route_sums.num_penalised
    route_sums.place_cost, route_sums.num_penalised = place_cost, num_penalised
    route_sums.tardiness, route_sums.excess_tardiness = tardiness, excess_tardiness


@kernel
def _update_break(state: State, route: int) -> None:
    """Place the route's break. One after the last stop makes the route longer than its starts show."""
    route_sums, excess = state.scheduler.route_sums[route], state.candidate.totals.excess
    first = state.candidate.stops[route, 0].visit + 0
    before, route_sums.break_start, delay = (NONE, 0, 0) if first == NONE else best_break(state, first)
    route_sums.break_after = 0 if before == NONE else state.candidate.slots[before].position + 1
    cost = int(state.tables.vehicles[route].time_cost * delay + 0.5)
    excess[DURATION] += delay - route_sums.break_delay
    excess[COST] += cost - route_sums.break_cost
    route_sums.break_delay, route_sums.break_cost = delay, cost


@scheduler_hook
def update_route(state: State, route: int) -> None:
    """Bring the route's totals up to date with the network's starts."""
    totals = state.candidate.routes[route]
    _update_sums(state, route)
    if state.tables.has.tied_breaks:
        _update_break(state, route)
    update_totals(state, route, 0, totals.distance, totals.load, totals.service)


@kernel
def _apply_to_route(state: State, route: int) -> None:
    """Update the route, unless that has been done since `work.insertions` last went up."""
    scratch = state.scratch
    if scratch.seen_at[route] != scratch.work.insertions:
        scratch.seen_at[route] = scratch.work.insertions
        touch(state, route)
        _find_slack(state, route)
        update_route(state, route)


@kernel
def apply_trial(state: State) -> None:
    """Give the routes, which must have the network's stops, the starts that the trial has found."""
    network = state.scheduler
    state.scratch.work.insertions += 1
    for row in range(network.trial.journal_size):
        if state.scheduler.nodes[network.journal[row]].route != NONE:
            _apply_to_route(state, state.scheduler.nodes[network.journal[row]].route)


@inlined
def _has_new_place(state: State, visit: int) -> bool:
    has_choice = state.tables.has.choices and visit != NONE
    return has_choice and state.scheduler.nodes[visit].place != state.scheduler.accepted_nodes[visit].place


@inlined
def _copy_route(state: State, route: int) -> None:
    tables, stops, size = state.tables, state.candidate.stops, state.candidate.routes[route].size
    for position in range(size):
        visit, following = stops[route, position].visit, stops[route, position + 1]
        node, before = state.scheduler.nodes[visit], stops[route, position - 1].visit if position > 0 else NONE
        is_stale = has_backward_lags(state, route) or (node.release > 0 and state.scheduler.trial.releases == FORGET)
        if node.route != route or node.before != before or is_stale:
            retime(state, visit)
        elif node.after == following.visit and not _has_new_place(state, following.visit):
            continue
        enqueue(state, visit)
        edit_node(state, visit)
        node.route, node.before, node.after = route, before, following.visit
        node.onward = tables.visits[visit].duration + travel_time(tables, node.place, following.place)


@inlined
def _copy_edits(state: State) -> bool:
    """Copy the touched routes into the network. False if a visit has come onto a vehicle that its links rule out."""
    scratch, nodes, network = state.scratch, state.scheduler.nodes, state.scheduler
    for index in range(scratch.work.num_pooled):
        visit = scratch.pool[index].visit
        if state.candidate.slots[visit].route == NONE and nodes[visit].route != NONE:
            edit_node(state, visit).route = NONE
    for row in range(network.trial.journal_size):
        retime_partners(state, network.journal[row])
        if state.tables.has.rooms:
            retime_waiters(state, network.journal[row])
    for index in range(scratch.touched.fill.size):
        _copy_route(state, scratch.touched.members[index])
    for row in range(network.trial.journal_size):
        node = nodes[network.journal[row]]
        has_moved = node.route not in (NONE, np.int64(network.originals[row].route))
        has_moved |= node.route != NONE and _has_new_place(state, network.journal[row])
        if has_moved and not suits_links(state, network.journal[row], node.route, node.place):
            return False
    return True


@kernel
def follow_routes(state: State, releases: int) -> bool:
    """Bring the network up to this iteration's edits. False if they leave no schedule, and must be undone."""
    begin_trial(state)
    save(state, 0)
    state.scheduler.trial.releases = releases
    if not (_copy_edits(state) and find_starts(state) and fit_routes(state)):
        roll_back(state, 0)
        return False
    apply_trial(state)
    for index in range(state.scratch.touched.fill.size):
        _apply_to_route(state, state.scratch.touched.members[index])
    state.scheduler.trial.peak = largest_tardiness(state)
    return True
