"""Where to put the waits that a block cannot avoid, so that the weighted sum of its ride times is least.

That is the dual of a least-cost flow from pickups to deliveries, solved by the primal-dual method (Ford and Fulkerson
1957): put a pickup off, with all that it drags along, until that would hold up a delivery or break a window.
"""

from equiroute.operators.jit import Records, inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE


@inlined
def _reach(flows: Records, node: int, parent: int, by_span: bool, count: int) -> int:
    if flows[node].parent != NONE:
        return count
    flows[node].parent, flows[node].by_span, flows[count].queued = parent, by_span, node
    return count + 1


@inlined
def _ride_slack(line: Records, delivery: int) -> int:
    """How much longer the ride may take."""
    pickup = line[line[delivery].first]
    return pickup.slack - (line[delivery].time - pickup.time)


@inlined
def _is_delivery(line: Records, index: int) -> bool:
    return line[index].first < index and line[index].visit >= 0


@inlined
def _search(line: Records, flows: Records, source: int, first: int, last: int) -> tuple[int, int]:
    """The nodes that move with `source`. Returns the first that will not, or NONE, and their number."""
    for index in range(first, last + 1):
        flows[index].parent = NONE
    count, head = _reach(flows, source, source, False, 0), 0
    while head < count:
        index, head = flows[head].queued, head + 1
        node = line[index]
        if flows[index].supply < 0 or node.time >= min(node.late, line[last].time):
            return index, count
        if line[index + 1].time == node.time:
            count = _reach(flows, index + 1, index, False, count)
        if index > first and flows[index - 1].onward > 0:
            count = _reach(flows, index - 1, index, False, count)
        if _is_delivery(line, index) and _ride_slack(line, index) == 0:
            count = _reach(flows, node.first, index, True, count)
        if flows[index].back > 0:
            count = _reach(flows, node.last, index, True, count)
    return NONE, count


@inlined
def _put_off(line: Records, flows: Records, count: int, latest: int) -> None:
    step = NEVER
    for head in range(count):
        index = flows[head].queued
        step = min(step, min(line[index].late, latest) - line[index].time)
        if flows[index + 1].parent == NONE:
            step = min(step, line[index + 1].time - line[index].time)
        if _is_delivery(line, index) and flows[line[index].first].parent == NONE:
            step = min(step, _ride_slack(line, index))
    for head in range(count):
        line[flows[head].queued].time += step


@inlined
def _send(flows: Records, source: int, sink: int) -> None:
    amount, index = min(flows[source].supply, -flows[sink].supply if flows[sink].supply < 0 else NEVER), sink
    while index != source:
        parent = flows[index].parent
        if flows[index].by_span and parent < index:
            amount = min(amount, flows[parent].back)
        elif not flows[index].by_span and parent > index:
            amount = min(amount, flows[index].onward)
        index = parent
    flows[sink].supply += amount * (flows[sink].supply < 0)
    flows[source].supply, index = flows[source].supply - amount, sink
    while index != source:
        parent = flows[index].parent
        forward = amount if parent < index else -amount
        if flows[index].by_span:
            flows[min(parent, index)].back -= forward
        else:
            flows[min(parent, index)].onward += forward
        index = parent


@kernel
def spread_waits(state: State, line: Records, first: int, last: int) -> None:
    """The block has its earliest times for the given ones of its first and last node, which stay."""
    flows, ends = state.scheduler.flows, state.tables.rides.ends
    for index in range(first, last + 1):
        visit = line[index].visit
        flows[index].supply = ends[visit].boards * ends[visit].weight if visit >= 0 else 0
        flows[index].onward = flows[index].back = 0
    for source in range(first + 1, last):
        while flows[source].supply > 0:
            sink, count = _search(line, flows, source, first, last)
            if sink == NONE:
                _put_off(line, flows, count, line[last].time)
            else:
                _send(flows, source, sink)
