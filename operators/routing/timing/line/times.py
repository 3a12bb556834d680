"""A route's rules of time as difference constraints, and their least and greatest solutions.

The constraints lie along a line, so one sweep each way solves them exactly (Firat and Woeginger 2011).
"""

from equiroute.operators.jit import Record, Records, inlined, kernel
from equiroute.operators.routing.feature_hooks import release_time
from equiroute.operators.routing.legs import distance, leg_time
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.timing.interface import place_of, scheduler_hook
from equiroute.operators.routing.timing.line.state import BREAK, HANDOVER


@inlined
def duty_of(state: State, route: int) -> Record:
    return state.tables.rides.duties[state.tables.vehicles[route].kind]


@scheduler_hook
def window_of(state: State, visit: int) -> tuple[int, int]:
    """The first and the last time at which a line may start the visit."""
    return state.tables.visits[visit].opens, state.tables.visits[visit].closes


@inlined
def _stop_at(state: State, route: int, visit: int, here: int) -> tuple[int, int, int, int]:
    """The place, the stay and the window."""
    if visit >= 0:
        opens, closes = window_of(state, visit)
        return place_of(state, visit) + 0, state.tables.visits[visit].duration, opens, closes
    if visit == HANDOVER:
        rules = state.tables.rides.rules[0]
        return rules.handover_place, 0, rules.handover_opens, rules.handover_closes
    if visit == BREAK:
        duty = duty_of(state, route)
        return here, duty.duration, duty.opens, duty.closes
    return state.tables.vehicles[route].end + 0, 0, 0, state.tables.vehicles[route].closes


@inlined
def _set_node(node: Record, index: int, place: int, work: int, stay: int, opens: int, closes: int) -> None:
    node.place, node.work, node.stay, node.length = place, work, stay, 0
    node.opens, node.closes = opens - work, closes - work
    node.first, node.last, node.slack, node.end_slack = index, index, NEVER, NEVER


@inlined
def _add_span(line: Records, first: int, last: int, longest: int) -> None:
    line[first].last, line[last].first = last, first
    line[first].slack = NEVER if longest == NEVER else longest - (line[last].work - line[first].work)


@inlined
def forbid_waits(state: State, line: Records) -> None:
    """Apply the rule against waits on the way, if there is one. The line must have all its pauses.

    Any further stop or pause may fill a wait, and lets those after it start later. So until then, the rule is left out.
    """
    if not state.tables.waits_on_the_way:
        line[1].end_slack = min(0, line[1].end_slack)


@kernel
def build_line(state: State, route: int, line: Records, end: int) -> None:
    """Fill in a line of which only the visits between nodes 0 and `end` are given. A ride may lack one of its ends."""
    tables, vehicle, duty = state.tables, state.tables.vehicles[route], duty_of(state, route)
    node_of = state.scheduler.node_of
    line[0].visit, line[end].visit, line[0].aboard, rest = NONE, NONE, 0, 0
    _set_node(line[0], 0, vehicle.start, 0, 0, vehicle.opens, duty.latest_departure)
    for index in range(1, end + 1):
        node, before = line[index], line[index - 1]
        place, stay, opens, closes = _stop_at(state, route, node.visit, before.place)
        work, node.aboard = before.work + before.stay, before.aboard
        if node.visit == BREAK:
            rest = index
        else:
            before.length = distance(tables, before.place, place)
            work += leg_time(tables, before.place, place, before.length)
        if tables.has.commitments and node.visit >= 0:
            opens = max(opens, release_time(state, node.visit) + work - before.work - before.stay)
        _set_node(node, index, place, work, stay, opens, closes)
        if node.visit >= 0:
            ride = tables.rides.ends[node.visit]
            node.aboard, node_of[node.visit], first = node.aboard + ride.boards, index, node_of[ride.lead]
            if first < index and line[first].visit == ride.lead:
                _add_span(line, first, index, ride.longest)
    line[0].end_slack = vehicle.max_duration - line[end].work
    if rest > 0:
        _add_span(line, 0, rest, duty.stretch)
        line[rest].end_slack = duty.stretch - (line[end].work - line[rest].work - duty.duration)
        forbid_waits(state, line)


@kernel
def find_earliest(line: Records, end: int) -> bool:
    """Find each node's earliest time. False if there is no schedule. Several windows count as their hull."""
    time = -NEVER
    for index in range(end + 1):
        node = line[index]
        time = node.early = max(time, node.opens)
        if time > node.closes or min(node.slack, node.end_slack) < 0:
            return False
    for index in range(end - 1, -1, -1):
        node, later = line[index], index
        time = max(line[node.last].early - node.slack, line[end].early - node.end_slack)
        while line[later].early < time:
            line[later].early = time
            if time > line[later].closes:
                return False
            later += 1
    return True


@inlined
def _lower(line: Records, last: int, time: int) -> None:
    while line[last].late > time:
        line[last].late, last = time, last - 1


@kernel
def find_latest(line: Records, end: int) -> None:
    """Find each node's latest time, in a line that has a schedule."""
    time = NEVER
    for index in range(end, -1, -1):
        time = line[index].late = min(time, line[index].closes)
    time = NEVER
    for index in range(1, end):
        first = line[line[index].first]
        if line[index].first < index:
            _lower(line, index, first.late + first.slack)
    for index in range(end):
        time = min(time, line[index].late + line[index].end_slack)
    _lower(line, end, time)


@kernel
def _enter_windows(state: State, line: Records, end: int, narrows: bool) -> bool:
    """Open each visit with the first of its windows that it can meet. True if that delays one."""
    is_delayed = False
    for index in range(1, end):
        node = line[index]
        if node.visit >= 0:
            window = state.tables.visits[node.visit].first_window
            while state.tables.windows[window].closes - node.work < node.early:
                window += 1
            node.opens = max(node.opens, state.tables.windows[window].opens - node.work)
            is_delayed |= node.opens > node.early
            if narrows:
                node.closes = min(node.closes, state.tables.windows[window].closes - node.work)
    return is_delayed


@kernel
def find_times(state: State, line: Records, end: int) -> bool:
    """Find the earliest and latest times, each visit in its first window that allows a schedule. False if none does."""
    while find_earliest(line, end):
        if not (state.tables.has.several_windows and _enter_windows(state, line, end, False)):
            if state.tables.has.several_windows:
                _enter_windows(state, line, end, True)
            find_latest(line, end)
            return True
    return False


@kernel
def find_gap_slacks(line: Records, end: int) -> None:
    """Find what the insertion test needs beside the earliest and latest times."""
    for index in range(end):
        line[index].gap_slack, line[index].oldest = line[0].end_slack, index + 1
    for first in range(end - 1, 0, -1):
        slack = line[first].slack
        for index in range(first, line[first].last if slack < NEVER else first):
            line[index].gap_slack, line[index].oldest = min(line[index].gap_slack, slack), first


@inlined
def copy_line(source: Records, destination: Records, end: int) -> None:
    for index in range(end + 1):
        destination[index] = source[index]
