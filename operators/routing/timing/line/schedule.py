"""Choosing start times between a line's earliest and latest ones.

A block is a run of stops between two moments at which the vehicle is empty. To begin each block as late, and end it as
early, as the rules allow gives the least waiting with anyone aboard, and lengthens no ride and no route.
"""

from equiroute.operators.jit import Records, inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing.line.ride_times import spread_waits
from equiroute.operators.routing.timing.line.times import find_earliest, find_latest


@inlined
def _meet_wishes(state: State, line: Records, end: int) -> None:
    """Narrow the windows, so that no visit is later than it is due, and then none earlier than it is wanted."""
    for index in range(1, end):
        node = line[index]
        if node.visit >= 0:
            node.closes = min(node.closes, max(node.early, state.tables.rides.ends[node.visit].due - node.work))
    find_latest(line, end)
    for index in range(1, end):
        node = line[index]
        if node.visit >= 0:
            node.opens = max(node.opens, min(node.late, state.tables.rides.ends[node.visit].wanted - node.work))
    find_earliest(line, end)


@inlined
def _finish_early(line: Records, end: int) -> None:
    """A pause after the last visit must not draw that visit later."""
    last = end - 1
    while line[last].visit < 0:
        last -= 1
    line[last].closes = line[last].early
    find_latest(line, end)


@inlined
def _cap_rides(state: State, line: Records, end: int, longest: int) -> None:
    for index in range(1, end):
        node = line[index]
        if node.last > index:
            limit = min(state.tables.rides.ends[node.visit].longest, longest + node.stay)
            node.slack = limit - (line[node.last].work - node.work)


@kernel
def _even_rides(state: State, line: Records, end: int) -> None:
    """Limit all rides to the least time that the longest can have, which is found by bisection."""
    too_short, enough = -1, 0
    for index in range(1, end):
        node, last = line[index], line[line[index].last]
        aboard = last.work - node.work - node.stay
        too_short = max(too_short, aboard + max(0, last.early - node.late) - 1)
        enough = max(enough, aboard + last.early - node.early)
    longest = too_short + 1  # mostly it is
    while too_short + 1 < enough:
        _cap_rides(state, line, end, longest)
        too_short, enough = (too_short, longest) if find_earliest(line, end) else (longest, enough)
        longest = (too_short + enough) // 2
    _cap_rides(state, line, end, enough)
    find_earliest(line, end)
    find_latest(line, end)


@kernel
def choose_times(state: State, line: Records, end: int) -> None:
    rules = state.tables.rides.rules[0]
    if rules.has_wishes:
        _meet_wishes(state, line, end)
    if rules.minds_finish and rules.has_pauses:
        _finish_early(line, end)
    if rules.evens_rides:
        _even_rides(state, line, end)
    time, first = min(line[0].late, line[end].early), 0
    while first <= end:
        last = first
        while line[last].aboard > 0 and last < end:
            last += 1
        time = max(time, min(line[first].late, line[last].early))
        for index in range(first, last + 1):
            line[index].time = max(line[index].early, time)
        if last > first + 1 and line[last].time > time:
            spread_waits(state, line, first, last)
        first = last + 1
