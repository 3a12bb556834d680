"""Earliest starts under routes and links, which are difference constraints, kept up to date by longest paths.

Each visit knows the one that holds it back. When a constraint goes, only the visits that hang on it are timed anew
(Ramalingam and Reps 1996). A visit that comes to hold itself back shows a deadlock.
"""

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.feature_hooks import delay_cost, promised_start, release_time
from equiroute.operators.routing.legs import travel_time
from equiroute.operators.routing.pricing import price_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import MTA, TTA
from equiroute.operators.routing.timing.network.journal import edit_node
from equiroute.operators.routing.timing.network.state import FORGET, LATE, PIN
from equiroute.operators.routing.timing.network.tables import ANY_VEHICLE, SAME_VEHICLE, SHARED_VEHICLE
from equiroute.operators.routing.timing.segments.schedule import window_at


@inlined
def has_backward_lags(state: State, route: int) -> bool:
    """Whether a later stop can hold back an earlier one. Where routes are lines, those keep these rules."""
    tables = state.tables
    return (not tables.waits_on_the_way or tables.vehicles[route].max_duration < NEVER) and not tables.has.rides


@inlined
def first_on_route(state: State, visit: int) -> int:
    while state.scheduler.nodes[visit].before != NONE:
        visit = state.scheduler.nodes[visit].before
    return visit


@kernel
def unvisited_route(state: State, row: int) -> int:
    """The first visit on the route of this row of the journal; NONE if this sweep has already been there."""
    network, visit = state.scheduler, state.scheduler.journal[row]
    if network.nodes[visit].route == NONE or network.marks[visit].visited_in == network.trial.sweeps:
        return NONE
    first = visit = first_on_route(state, visit)
    while visit != NONE:
        network.marks[visit].visited_in, visit = network.trial.sweeps, network.nodes[visit].after
    return first


@inlined
def latest_by_links(state: State, visit: int) -> int:
    """The latest start that the routes of its linked visits can bear."""
    ties, nodes, latest = state.tables.ties, state.scheduler.nodes, NEVER
    for index in range(ties.visits[visit].first_edge, ties.visits[visit].end_edge):
        edge = ties.edges[index]
        if nodes[edge.other].route != NONE:
            latest = min(latest, nodes[edge.other].latest - edge.lag)
    return latest


@inlined
def lag_of(state: State, visit: int, edge: Record) -> int:
    """By how much the edge's other visit starts after this one at least; -NEVER if it is out."""
    node, other = state.scheduler.nodes[visit], state.scheduler.nodes[edge.other]
    if node.route == NONE or other.route == NONE or node.ignores_links or other.ignores_links:
        return -NEVER
    if not edge.leads:
        return edge.lag
    return max(edge.lag, state.tables.visits[visit].duration + travel_time(state.tables, node.place, other.place))


@inlined
def _next_person(state: State, visit: int) -> int:
    """The row of the same visit's next person, in a ring."""
    rows, other = state.tables.ties.visits, state.tables.ties.visits[visit].mate
    while rows[other].lead != rows[visit].lead:
        other = rows[other].mate
    return other + 0


@kernel
def _may_share_vehicle(state: State, visit: int, route: int, other: int) -> bool:
    """Whether somebody makes both visits if this one is on the route, or one of their people is still to be placed."""
    nodes, person, other_person = state.scheduler.nodes, visit, other
    while True:
        vehicle, other_vehicle = route if person == visit else nodes[person].route, nodes[other_person].route
        if min(vehicle, other_vehicle) == NONE or vehicle == other_vehicle:
            return True
        other_person = _next_person(state, other_person)
        if other_person == other:
            person = _next_person(state, person)
            if person == visit:
                return False


@inlined
def suits_links(state: State, visit: int, route: int, place: int) -> bool:
    """Whether the visit's links allow it this vehicle and this place."""
    ties = state.tables.ties
    for index in range(ties.visits[visit].first_edge, ties.visits[visit].end_edge):
        edge = ties.edges[index]
        other = state.scheduler.nodes[edge.other]
        if other.route != NONE:
            if edge.vehicle == SHARED_VEHICLE:
                if not _may_share_vehicle(state, visit, route, edge.other):
                    return False
            elif edge.vehicle != ANY_VEHICLE and (other.route == route) != (edge.vehicle == SAME_VEHICLE):
                return False
            if edge.shares_place and other.place != place:
                return False
    return True


@inlined
def enqueue(state: State, visit: int) -> None:
    network = state.scheduler
    if network.marks[visit].queued_in != network.trial.passes:
        network.queue[network.trial.tail & (len(network.queue) - 1)] = visit
        network.marks[visit].queued_in, network.trial.tail = network.trial.passes, network.trial.tail + 1


@inlined
def retime(state: State, visit: int) -> None:
    """Mark the visit's start to be found anew, since it may now be earlier."""
    network = state.scheduler
    if visit != NONE and network.marks[visit].stale_in != network.trial.passes:
        network.stale[network.trial.num_stale] = visit
        network.marks[visit].stale_in, network.trial.num_stale = network.trial.passes, network.trial.num_stale + 1


@inlined
def _retime_if_held(state: State, visit: int, holder: int) -> None:
    """Mark the visit if `holder` holds it back. One that has slipped into a later window has forgotten its cause."""
    node = state.scheduler.nodes[visit]
    if node.route != NONE and (node.cause == holder or state.tables.has.several_windows):
        retime(state, visit)


@inlined
def retime_partners(state: State, visit: int) -> None:
    ties = state.tables.ties
    for index in range(ties.visits[visit].first_edge, ties.visits[visit].end_edge):
        _retime_if_held(state, ties.edges[index].other, visit)


@inlined
def _set_start(state: State, visit: int, start: int, cause: int) -> None:
    node, data, trial = edit_node(state, visit), state.tables.visits[visit], state.scheduler.trial
    if max(start, node.start) > data.deadline:
        old, new = max(0, node.start - data.deadline), max(0, start - data.deadline)
        trial.price += state.steering.price[TTA] * (new - old) + price_of(state, MTA, old, new)
        trial.price += state.steering.peak[MTA] * max(0, new - trial.peak)
        trial.peak = max(trial.peak, new)
    if max(start, node.start) > data.closes:
        rate = state.scheduler.guide.price[LATE] * state.scheduler.penalties[visit].factor[LATE]
        trial.price += rate * (max(start, data.closes) - max(node.start, data.closes))
    trial.price += delay_cost(state, visit, node.route, start) - delay_cost(state, visit, node.route, node.start)
    node.start, node.cause = start, cause


@kernel
def _delay(state: State, visit: int, time: int, cause: int) -> bool:
    choice = state.tables.ties.choices[state.scheduler.nodes[visit].choice]
    if time < choice.opens:
        time, cause = choice.opens, NONE
    opens, closes = window_at(state.tables, state.tables.visits[visit], time)
    if max(time, opens) > choice.closes or (time > closes and time > closes + state.scheduler.penalties[visit].grace):
        return False
    _set_start(state, visit, max(time, opens), cause if time >= opens else NONE)
    enqueue(state, visit)
    return state.scheduler.trial.price < state.scheduler.trial.limit


@inlined
def push(state: State, visit: int, time: int, cause: int) -> bool:
    """Start the visit no earlier than `time`. False if its windows or the trial's limit do not allow that."""
    return time <= state.scheduler.nodes[visit].start or _delay(state, visit, time, cause)


@kernel
def _is_held_by(state: State, visit: int, holder: int) -> bool:
    """Whether the visit's chain of causes reaches `holder`, or runs in a circle."""
    for _ in range(len(state.scheduler.nodes)):
        if visit in (holder, NONE):
            return visit == holder
        visit = state.scheduler.nodes[visit].cause
    return visit != NONE


@inlined
def _push_across(state: State, visit: int, other: int, lag: int) -> bool:
    """Push along a lag that does not follow a route. Every deadlock has such a lag, so it is detected here."""
    time = state.scheduler.nodes[visit].start + lag
    if time <= state.scheduler.nodes[other].start:
        return True
    return not _is_held_by(state, visit, other) and _delay(state, other, time, visit)


@kernel
def _push_backward(state: State, visit: int) -> bool:
    """Without waits, the stop before must keep up. Under a limit of duration, the first must keep up with the last."""
    tables, nodes = state.tables, state.scheduler.nodes
    node, vehicle = nodes[visit], tables.vehicles[nodes[visit].route]
    keeps_up = tables.waits_on_the_way or node.before == NONE
    if not (keeps_up or _push_across(state, visit, node.before, -nodes[node.before].onward)):
        return False
    if node.after != NONE or vehicle.max_duration == NEVER:
        return True
    first = first_on_route(state, visit)
    ends = travel_time(tables, vehicle.start, nodes[first].place) + node.onward
    return _push_across(state, visit, first, ends - vehicle.max_duration)


@inlined
def _push_successors(state: State, visit: int) -> bool:
    ties, node = state.tables.ties, state.scheduler.nodes[visit]
    if node.after == NONE:
        if node.start + node.onward > state.tables.vehicles[node.route].closes:
            return False
    elif not push(state, node.after, node.start + node.onward, visit):
        return False
    for index in range(ties.visits[visit].first_edge, ties.visits[visit].end_edge):
        edge = ties.edges[index]
        if not _push_across(state, visit, edge.other, lag_of(state, visit, edge)):
            return False
    return not has_backward_lags(state, node.route) or _push_backward(state, visit)


@kernel
def start_anew(state: State, visit: int) -> bool:
    """Give a visit whose start is NONE the one that its predecessors allow."""
    tables, nodes, ties = state.tables, state.scheduler.nodes, state.tables.ties
    node, vehicle = nodes[visit], tables.vehicles[nodes[visit].route]
    cause = node.before
    if cause == NONE:
        time = vehicle.opens + travel_time(tables, vehicle.start, node.place)
    else:
        time = nodes[cause].start + nodes[cause].onward
    if node.release >= time and ties.visits[visit].is_tied:
        time, cause = node.release, NONE
    if tables.has.commitments:
        origin = vehicle.start if node.before == NONE else nodes[node.before].place
        arrival = release_time(state, visit) + travel_time(tables, origin, node.place)
        if arrival >= time:
            time, cause = arrival, NONE
    for index in range(ties.visits[visit].first_edge, ties.visits[visit].end_edge):
        other = ties.edges[index].other
        earliest = nodes[other].start + lag_of(state, other, ties.edges[ties.edges[index].twin])
        if earliest > time:
            time, cause = earliest, other
    return push(state, visit, time, cause)


@kernel
def _time_stale(state: State) -> bool:
    network, index = state.scheduler, 0
    while index < network.trial.num_stale:
        visit, index = network.stale[index], index + 1
        node = edit_node(state, visit)
        if has_backward_lags(state, node.route):
            retime(state, node.before)
            retime(state, node.after)
        elif node.after != NONE:
            _retime_if_held(state, node.after, visit)
        retime_partners(state, visit)
        if network.trial.releases in (FORGET, PIN):
            node.release = max(0, node.start) if network.trial.releases == PIN else 0
        if state.tracks.promises and node.start >= promised_start(state, visit):
            node.release = max(node.release, promised_start(state, visit))
        _set_start(state, visit, NONE, NONE)
    limit, network.trial.limit, is_timed = network.trial.limit, NEVER, True  # the price is only now at its lowest
    for index in range(network.trial.num_stale):
        is_timed = is_timed and start_anew(state, network.stale[index])
    network.trial.limit, network.trial.num_stale = limit, 0
    return is_timed


@kernel
def propagate(state: State) -> bool:
    """Time the stale and queued visits, and all that they move. False if there is no schedule within the limit."""
    network, trial = state.scheduler, state.scheduler.trial
    if trial.num_stale > 0 and not _time_stale(state):
        return False
    while trial.head < trial.tail:
        visit = network.queue[trial.head & (len(network.queue) - 1)]
        network.marks[visit].queued_in, trial.head = NONE, trial.head + 1
        if not _push_successors(state, visit):
            return False
    return True
