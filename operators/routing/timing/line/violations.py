"""By how much a line without a schedule breaks the rules of time, for a search that pays for that.

This is the eight-step scheme of Cordeau and Laporte (2003). Only a ride that is under way limits a delay.
"""

from equiroute.operators.jit import Record, Records, inlined, kernel
from equiroute.operators.routing.timing.line.state import LATENESS, LONG_RIDES, OVERTIME


@inlined
def _forward_slack(line: Records, end: int, first: int) -> int:
    """How far the node can be put off, within the waits that follow it, without making anything worse."""
    slack = line[end].time - line[first].time
    for index in range(first, end + 1):
        node, pickup = line[index], line[line[index].first]
        waited, room = node.time - line[first].time, node.closes - node.time
        if waited >= slack:
            break
        if node.first < first:
            room = min(room, pickup.slack - (node.time - pickup.time))
        slack = min(slack, waited + max(0, room))
    return slack


@kernel
def schedule_with_violations(line: Records, end: int) -> None:
    line[0].time = line[0].opens
    for index in range(1, end + 1):
        line[index].time = max(line[index - 1].time, line[index].opens)
    for first in range(end):
        if first == 0 or line[first].last > first:
            time, later = line[first].time + _forward_slack(line, end, first), first
            while line[later].time < time:
                line[later].time, later = time, later + 1


@kernel
def note_violations(line: Records, end: int, summary: Record, unexplained: int) -> None:
    """A route that only lacks the time for a pause, or misses all of several windows, is late by `unexplained`."""
    violation = summary.violation
    violation[OVERTIME] = max(0, line[end].time - line[0].time - line[0].end_slack)
    for index in range(1, end + 1):
        node = line[index]
        violation[LATENESS] += max(0, node.time - node.closes)
        violation[LONG_RIDES] += max(0, line[node.last].time - node.time - node.slack)
    if violation[OVERTIME] + violation[LATENESS] + violation[LONG_RIDES] == 0:
        violation[LATENESS] = unexplained
