"""Keeping the network and the routes in step. Removals edit the routes first, and insertions the network."""

import numpy as np

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.edits import touch
from equiroute.operators.routing.legs import minutes
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import COST, DURATION, MTA, OVERRUN, PLACE_COST
from equiroute.operators.routing.timing.interface import largest_tardiness, scheduler_hook
from equiroute.operators.routing.timing.network.breaks import best_break
from equiroute.operators.routing.timing.network.journal import begin_trial, go_back, save, to_change
from equiroute.operators.routing.timing.network.longest_paths import drags, enqueue, free, free_partners, suits_links
from equiroute.operators.routing.timing.network.rooms import free_waiters
from equiroute.operators.routing.timing.network.starts import find_starts, fit_routes
from equiroute.operators.routing.timing.network.state import FORGET
from equiroute.operators.routing.timing.segments.schedule import latest_start
from equiroute.operators.routing.totals import update_totals


@inlined
def _find_slack(state: State, route: int) -> None:
    tables, latest, calm = state.tables, state.tables.vehicles[route].closes, NEVER
    for position in range(state.candidate.routes[route].size - 1, -1, -1):
        visit = state.candidate.stops[route, position].visit
        node, data = state.scheduler.nodes[visit], tables.visits[visit]
        grace = state.scheduler.penalties[visit].grace
        latest = min(latest - node.onward, latest_start(tables, data, latest - node.onward) + grace)
        calm = min(calm - node.onward, max(node.start, data.deadline))
        node.latest, node.calm, state.candidate.starts[visit].hold = latest, calm, node.start


@inlined
def _update_extras(state: State, route: int) -> None:
    tables, extras, excess = state.tables, state.scheduler.extras[route], state.candidate.totals.excess
    place_cost = tardiness = excess_tardiness = num_penalised = 0
    for position in range(state.candidate.routes[route].size):
        visit = state.candidate.stops[route, position].visit
        node = state.scheduler.nodes[visit]
        late = node.start - tables.visits[visit].deadline
        place_cost += tables.ties.choices[node.choice].cost
        tardiness, excess_tardiness = max(tardiness, late), excess_tardiness + max(0, late - state.steering.target[MTA])
        num_penalised += node.is_loose or node.start > tables.visits[visit].closes
    excess[PLACE_COST] += place_cost - extras.place_cost
    excess[COST] += place_cost - extras.place_cost
    excess[MTA] += excess_tardiness - extras.excess_tardiness
    excess[OVERRUN] += num_penalised - extras.num_penalised
    extras.place_cost, extras.num_penalised = place_cost, num_penalised
    extras.tardiness, extras.excess_tardiness = tardiness, excess_tardiness


@kernel
def _update_break(state: State, route: int) -> None:
    """One after the last stop makes the route longer than its starts show."""
    extras, excess, first = (
        state.scheduler.extras[route],
        state.candidate.totals.excess,
        state.candidate.stops[route, 0].visit + 0,
    )
    before, extras.break_start, delay = (NONE, 0, 0) if first == NONE else best_break(state, first)
    extras.break_after = 0 if before == NONE else state.candidate.slots[before].position + 1
    cost = int(state.tables.vehicles[route].time_cost * delay + 0.5)
    excess[DURATION] += delay - extras.break_delay
    excess[COST] += cost - extras.break_cost
    extras.break_delay, extras.break_cost = delay, cost


@scheduler_hook
def update_route(state: State, route: int) -> None:
    """Its totals, for the network's starts."""
    totals = state.candidate.routes[route]
    _update_extras(state, route)
    if state.tables.has.tied_breaks:
        _update_break(state, route)
    update_totals(state, route, 0, totals.distance, totals.load, totals.service)


@kernel
def _take_starts(state: State, route: int) -> None:
    """Once for each route since `work.insertions` last went up."""
    scratch = state.scratch
    if scratch.seen_at[route] != scratch.work.insertions:
        scratch.seen_at[route] = scratch.work.insertions
        touch(state, route)
        _find_slack(state, route)
        update_route(state, route)


@kernel
def publish(state: State) -> None:
    """Give the routes, which must have the network's stops, the starts that the trial has found."""
    network = state.scheduler
    state.scratch.work.insertions += 1
    for row in range(network.trial.journal_size):
        if state.scheduler.nodes[network.noted[row]].route != NONE:
            _take_starts(state, state.scheduler.nodes[network.noted[row]].route)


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
        is_stale = drags(state, route) or (node.release > 0 and state.scheduler.trial.releases == FORGET)
        if node.route != route or node.before != before or is_stale:
            free(state, visit)
        elif node.after == following.visit and not _has_new_place(state, following.visit):
            continue
        enqueue(state, visit)
        to_change(state, visit)
        node.route, node.before, node.after = route, before, following.visit
        node.onward = tables.visits[visit].duration + minutes(tables, node.place, following.place)


@inlined
def _copy_edits(state: State) -> bool:
    """False if a visit has come onto a vehicle that its links rule out."""
    scratch, nodes, network = state.scratch, state.scheduler.nodes, state.scheduler
    for index in range(scratch.work.num_pooled):
        visit = scratch.pool[index].visit
        if state.candidate.slots[visit].route == NONE and nodes[visit].route != NONE:
            to_change(state, visit).route = NONE
    for row in range(network.trial.journal_size):
        free_partners(state, network.noted[row])
        if state.tables.has.rooms:
            free_waiters(state, network.noted[row])
    for index in range(scratch.touched.fill.size):
        _copy_route(state, scratch.touched.members[index])
    for row in range(network.trial.journal_size):
        node = nodes[network.noted[row]]
        has_moved = node.route not in (NONE, np.int64(network.originals[row].route))
        has_moved |= node.route != NONE and _has_new_place(state, network.noted[row])
        if has_moved and not suits_links(state, network.noted[row], node.route, node.place):
            return False
    return True


@kernel
def follow_routes(state: State, releases: int) -> bool:
    """Bring the network up to this iteration's edits. False if they leave no schedule, and must be undone."""
    begin_trial(state)
    save(state, 0)
    state.scheduler.trial.releases = releases
    if not (_copy_edits(state) and find_starts(state) and fit_routes(state)):
        go_back(state, 0)
        return False
    publish(state)
    for index in range(state.scratch.touched.fill.size):
        _take_starts(state, state.scratch.touched.members[index])
    state.scheduler.trial.peak = largest_tardiness(state)
    return True
