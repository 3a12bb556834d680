"""Breaks on tied routes. A break lies in a wait after a stop; a route without such a wait gets one by a release.

So a break is no part of the network, and follows from the starts.
"""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.legs import travel_time
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.timing.interface import limits_without_break, rank_break
from equiroute.operators.routing.timing.line.times import duty_of
from equiroute.operators.routing.timing.network.longest_paths import unvisited_route


@inlined
def _time_out(state: State, first: int) -> tuple[int, int]:
    """When the route leaves and returns."""
    nodes, last = state.scheduler.nodes, first
    while nodes[last].after != NONE:
        last = nodes[last].after
    way_out = travel_time(state.tables, state.tables.vehicles[nodes[first].route].start, nodes[first].place)
    return nodes[first].start - way_out, nodes[last].start + nodes[last].onward


@kernel
def best_break(state: State, first: int) -> tuple[int, int, int]:
    """For the route with this first visit: the visit before its break, the start, and the delay to what follows.

    If it needs no break, the visit is NONE and the delay 0; if none fits, the delay is NEVER.
    """
    nodes, visit, route = state.scheduler.nodes, first, state.scheduler.nodes[first].route
    duty, vehicle, (leaves, returns) = duty_of(state, route), state.tables.vehicles[route], _time_out(state, first)
    longest, departure, _ = limits_without_break(state, route, returns)
    if returns - leaves <= longest and leaves >= departure:
        return NONE, 0, 0
    best, least = (NONE, 0, NEVER), (math.inf, math.inf)
    while visit != NONE:
        node, stay = nodes[visit], state.tables.visits[visit].duration
        start, way = max(node.start + stay, duty.opens, returns - duty.stretch - duty.duration), node.onward - stay
        arrival = start + duty.duration + way
        if node.after == NONE:
            delay, rank = arrival - returns, rank_break(state, False, 0, 0, NEVER)
            fits = way <= duty.stretch and arrival <= min(vehicle.closes, leaves + vehicle.max_duration)
        else:
            following = nodes[node.after]
            delay, fits = max(0, arrival - following.start), arrival <= max(following.start, following.latest)
            lateness = min(delay, max(0, arrival - following.latest_on_time))
            rank = rank_break(state, False, delay, lateness, abs(2 * start + duty.duration - leaves - returns))
        if fits and start <= min(duty.closes, leaves + duty.stretch) and rank < least:
            best, least = (visit, start, delay), rank
        visit = node.after + 0
    return best


@inlined
def _later_start(state: State, first: int) -> int:
    """A start for the first visit with which the route's waits are spent at home, as far as that visit can wait."""
    nodes, visit, waits = state.scheduler.nodes, first, 0
    while nodes[visit].after != NONE:
        after = nodes[visit].after + 0
        visit, waits = after, waits + nodes[after].start - nodes[visit].start - nodes[visit].onward
    return min(nodes[first].start + waits, nodes[first].latest)


@kernel
def release_for_break(state: State) -> tuple[int, int]:
    """A visit that must wait so that a route of this step has its break, and until when. NONE if all have theirs."""
    network, nodes = state.scheduler, state.scheduler.nodes
    network.trial.sweeps += 1
    for row in range(network.trial.step_begins, network.trial.journal_size):
        first = unvisited_route(state, row)
        if first == NONE:
            continue
        before, _, delay = best_break(state, first)
        if delay == NEVER:
            return first, _later_start(state, first)
        if delay > 0 and nodes[before].after != NONE:
            return nodes[before].after + 0, nodes[nodes[before].after].start + delay
    return NONE, 0
