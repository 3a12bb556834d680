"""One visit in one gap of the network: a quick estimate from below, and the trial that gives the true price."""

import math

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.feature_hooks import finish_cost, release_time, workload_cost
from equiroute.operators.routing.legs import distance, distance_in, is_forbidden, leg_time, travel_time
from equiroute.operators.routing.pricing import (
    distance_price,
    duration_price,
    forgone_price,
    price_of,
    route_price,
    set_trial_start,
    travel_price,
    trial_price,
)
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import COST, MTA, PLACE_COST, TTA
from equiroute.operators.routing.timing.interface import scheduler_hook
from equiroute.operators.routing.timing.network.journal import begin_step, edit_node, has_room_for_step
from equiroute.operators.routing.timing.network.longest_paths import (
    first_on_route,
    has_backward_lags,
    retime,
    start_anew,
    suits_links,
)
from equiroute.operators.routing.timing.network.starts import find_starts
from equiroute.operators.routing.timing.network.state import FORGET
from equiroute.operators.routing.timing.segments.schedule import latest_start


@inlined
def choose(state: State, visit: int, choice: int) -> None:
    """Set the place of a visit that is on no route."""
    node = state.scheduler.nodes[visit]
    node.choice, node.place = choice, state.tables.ties.choices[choice].place


@inlined
def start_bounds(state: State, visit: int) -> tuple[int, int]:
    """The earliest and the latest start that the visit's windows and its placed partners allow."""
    ties, node, data = state.tables.ties, state.scheduler.nodes[visit], state.tables.visits[visit]
    ready = max(data.opens, ties.choices[node.choice].opens, node.release)
    due = min(data.closes + state.scheduler.penalties[visit].grace, ties.choices[node.choice].closes)
    for index in range(ties.visits[visit].first_edge, ties.visits[visit].end_edge):
        edge = ties.edges[index]
        other = state.scheduler.nodes[edge.other]
        if other.route != NONE and not (node.ignores_links or other.ignores_links):
            due = min(due, other.latest - edge.lag)
            if state.tables.waits_on_the_way:
                ready = max(ready, other.start + ties.edges[edge.twin].lag)
    return ready, due


@inlined
def vehicle_price(state: State, visit: int, route: int) -> float:
    """The part of the price that is the same in every gap of the route; infinite if the route cannot take it."""
    tables, price, node = state.tables, state.steering.price, state.scheduler.nodes[visit]
    totals = state.candidate.routes[route]
    fixed = route_price(state, visit, route)
    if fixed == math.inf or totals.size == tables.max_stops or not suits_links(state, visit, route, node.place):
        return math.inf
    fixed += forgone_price(state, visit)
    return fixed + (price[PLACE_COST] + price[COST]) * tables.ties.choices[node.choice].cost


@inlined
def _gap_places(state: State, route: int, before: int, after: int) -> tuple[int, int]:
    nodes, vehicle = state.scheduler.nodes, state.tables.vehicles[route]
    origin = vehicle.start if before == NONE else nodes[before].place
    return origin, vehicle.end if after == NONE else nodes[after].place


@inlined
def leaves_at(state: State, route: int, before: int) -> int:
    """The earliest that the vehicle sets off into the gap. Without waits, an insertion may let it leave earlier."""
    if before == NONE or not state.tables.waits_on_the_way:
        return state.tables.vehicles[route].opens
    return state.scheduler.nodes[before].start + state.tables.visits[before].duration


@inlined
def _tardiness_price(state: State, visit: int, start: int, pushed: int) -> float:
    """A lower bound, if the visit starts then and the next stop is pushed so far beyond its `latest_on_time`."""
    steering, late = state.steering, max(0, start - state.tables.visits[visit].deadline)
    price = steering.price[TTA] * (late + pushed)
    worst = max(late, pushed)
    if worst > 0:
        price += steering.peak[MTA] * max(0, worst - state.scheduler.trial.peak) + price_of(state, MTA, 0, late)
    return price


@inlined
def estimate(state: State, visit: int, gap: Record, ready: int, due: int, bound: float) -> tuple[float, float]:
    """The price of the detour, and a lower bound on that of the times. Either may be infinite from `bound` on."""
    tables, nodes, route = state.tables, state.scheduler.nodes, gap.route
    place, duration, is_idle = nodes[visit].place, tables.visits[visit].duration, gap.before == gap.after
    origin, destination = _gap_places(state, route, gap.before, gap.after)
    length_in, length_out = distance_in(tables, origin, place), distance(tables, place, destination)
    direct = 0 if is_idle else distance(tables, origin, destination)
    gap.detour = length_in + length_out - direct
    price = distance_price(state, route) * gap.detour
    if price >= bound and not (state.tracks.ranges or tables.has.separate_times or gap.detour < 0):
        return math.inf, 0.0
    leg_in, leg_out = leg_time(tables, origin, place, length_in), leg_time(tables, place, destination, length_out)
    start = max(ready, leaves_at(state, route, gap.before) + leg_in)
    arrival = start + duration + leg_out
    if start > due or arrival > (tables.vehicles[route].closes if gap.after == NONE else nodes[gap.after].latest):
        return math.inf, 0.0
    longer = leg_in + leg_out - (0 if is_idle else leg_time(tables, origin, destination, direct))
    if tables.has.separate_times:
        price += travel_price(state, route) * longer
    if state.tracks.workloads:
        price += workload_cost(state, route, longer + duration, 0)
    return price, _tardiness_price(
        state, visit, start, 0 if gap.after == NONE else max(0, arrival - nodes[gap.after].latest_on_time)
    )


@kernel
def _is_allowed(state: State, visit: int, depth: int) -> bool:
    """Whether the pick keeps the rules that do not concern time, with what the earlier picks add to its route."""
    tables, network = state.tables, state.scheduler
    gap, place = network.picks[0, depth], state.scheduler.nodes[visit].place
    totals, vehicle = state.candidate.routes[gap.route], tables.vehicles[gap.route]
    size, room, length = totals.size, totals.room, totals.distance
    for member in range(depth + 1):
        if network.picks[0, member].route == gap.route:
            size, room = size + 1, room - tables.visits[network.members[member].visit].demand
            length += network.picks[0, member].detour
    for dimension in range(tables.more_demands.shape[1]):
        load = state.candidate.more_loads[gap.route, dimension]
        for member in range(depth + 1):
            load += tables.more_demands[network.members[member].visit, dimension] * (
                network.picks[0, member].route == gap.route
            )
        room = min(room, tables.more_capacities[vehicle.kind, dimension] - load)
    if tables.has.forbidden_legs:
        origin, destination = _gap_places(state, gap.route, gap.before, gap.after)
        if is_forbidden(tables, origin, place) or is_forbidden(tables, place, destination):
            return False
    for index in range(network.trial.num_banned):
        banned = network.banned[index]
        if banned.choice == gap.choice and banned.route == gap.route and banned.before == gap.before:
            return False
    return room >= 0 and size <= tables.max_stops and length <= vehicle.max_distance


@inlined
def _retime_released(state: State, visit: int) -> None:
    """Forget the releases on the visit's route, so that its line can place its pauses anew."""
    nodes, visit = state.scheduler.nodes, first_on_route(state, visit)
    while visit != NONE:
        if nodes[visit].release > 0 and nodes[visit].start != NONE and state.tables.ties.visits[visit].is_tied:
            retime(state, visit)
        visit = nodes[visit].after


@inlined
def splice(state: State, visit: int, gap: Record) -> None:
    """Link the visit into the gap, without a start."""
    tables, nodes, node, data = state.tables, state.scheduler.nodes, edit_node(state, visit), state.tables.visits[visit]
    origin, destination = _gap_places(state, gap.route, gap.before, gap.after)
    node.route, node.before, node.after, node.start = gap.route, gap.before, gap.after, NONE
    node.onward, leg_in = (
        data.duration + travel_time(tables, node.place, destination),
        travel_time(tables, origin, node.place),
    )
    node.latest, node.latest_on_time = tables.vehicles[gap.route].closes - node.onward, data.deadline
    if gap.before != NONE:
        before = edit_node(state, gap.before)
        before.after, before.onward = visit, tables.visits[gap.before].duration + leg_in
    if gap.after != NONE:
        edit_node(state, gap.after).before = visit
        node.latest = nodes[gap.after].latest - node.onward
        if leg_in + node.onward <= travel_time(tables, origin, destination) or release_time(state, visit) == 0:
            retime(state, gap.after)
    node.latest = min(node.latest, tables.ties.choices[node.choice].closes)
    node.latest = min(node.latest, latest_start(tables, data, node.latest) + state.scheduler.penalties[visit].grace)
    if tables.has.rides and state.scheduler.trial.releases == FORGET:
        _retime_released(state, visit)


@inlined
def time_spliced(state: State, visit: int) -> bool:
    """Give a new visit its start. If other visits may move up, it is only marked, to be timed with those."""
    if has_backward_lags(state, state.scheduler.nodes[visit].route) or state.scheduler.trial.num_stale > 0:
        retime(state, visit)
        return True
    return start_anew(state, visit)


@kernel
def attach(state: State, visit: int, depth: int, limit: float) -> bool:
    """Put the visit into the gap picked at this depth, as a step of the trial. False if it fails or is too dear."""
    if not (has_room_for_step(state) and _is_allowed(state, visit, depth)):
        return False
    begin_step(state, limit)
    splice(state, visit, state.scheduler.picks[0, depth])
    return time_spliced(state, visit) and find_starts(state)


@inlined
def _ending_price(state: State, visit: int) -> float:
    """The price of the new finish and duration of the visit's route."""
    tables, nodes, first, last = state.tables, state.scheduler.nodes, first_on_route(state, visit), visit
    route, totals = nodes[visit].route, state.candidate.routes[nodes[visit].route]
    while nodes[last].after != NONE:
        last = nodes[last].after
    departure = nodes[first].start - travel_time(tables, tables.vehicles[route].start, nodes[first].place)
    price = duration_price(state, route) * (nodes[last].start + nodes[last].onward - departure - totals.duration)
    return price + finish_cost(state, route, nodes[last].start + tables.visits[last].duration)


@kernel
def _further_price(state: State) -> float:
    """The price of the features' measures and of the durations. The trial has priced total tardiness already."""
    network, listed, nodes = state.scheduler, state.scratch.trial, state.scheduler.nodes
    price, count = 0.0, 0
    for row in range(network.trial.journal_size):
        visit, is_new_visit, is_new_route = network.journal[row], True, True
        for index in range(count):
            is_new_visit &= listed[index].visit != visit
            is_new_route &= listed[index].route != nodes[visit].route
        if is_new_route:
            price += _ending_price(state, visit)
        if is_new_visit:
            set_trial_start(state, count, visit, nodes[visit].route, nodes[visit].start)
            count += 1
    return price + trial_price(state, count, 0.0)


@scheduler_hook
def price_of_trial(state: State, size: int, known: float) -> float:
    """What a trial with so many members adds to the score. `known` is the part that does not depend on starts."""
    has_more = state.tracks.timing
    for index in range(len(state.tracks.start_terms)):
        has_more |= state.steering.price[state.tracks.start_terms[index]] > 0
    return known + (state.scheduler.trial.price + (_further_price(state) if has_more else 0.0))
