"""Limits on the time of rides inside pricing, after Gschwind and Irnich (2015).

A forward label has two values for each ride aboard, in the order of the rides: the least time since its pickup began,
and the latest start of that pickup, negated. Less is better in both.
"""

from equiroute.engine.exact.pricing.aboard import RIDES_PER_WORD, bit_of
from equiroute.engine.exact.pricing.bits import lowest_bit
from equiroute.engine.exact.pricing.duty import after_stop
from equiroute.engine.exact.pricing.graph import Graph
from equiroute.engine.exact.pricing.network import NONE, Ticks
from equiroute.operators.jit import Record, inlined, kernel


@inlined
def _first_column(graph: Graph, uses: Ticks) -> int:
    return uses.shape[1] - 2 * graph.most_aboard


@inlined
def _way(graph: Graph, arc: Record) -> int:
    return arc.leg + graph.duties[0].break_duration if arc.has_break else arc.leg


@inlined
def _is_full(graph: Graph, aboard: Ticks, label: int) -> bool:
    count = 0
    for word in range(aboard.shape[1]):
        rides = aboard[label, word]
        while rides:
            rides, count = rides & rides - 1, count + 1
    return count >= graph.most_aboard


@kernel
def latest_start(graph: Graph, uses: Ticks, aboard: Ticks, label: int, arc: Record) -> int:
    """At the arc's head, so that every ride aboard can keep its limit. NONE if one cannot."""
    head, column = graph.vertices[arc.head], _first_column(graph, uses)
    latest = head.highest - head.stay
    if head.ride != NONE and head.opens_ride and _is_full(graph, aboard, label):
        return NONE
    for word in range(aboard.shape[1]):
        rides = aboard[label, word]
        while rides:
            allowance = graph.ride_allowances[arc.head, word * RIDES_PER_WORD + lowest_bit(rides)]
            if uses[label, column] + _way(graph, arc) > allowance:
                return NONE
            latest = min(latest, allowance - uses[label, column + 1])
            rides, column = rides & rides - 1, column + 2
    return latest


@kernel
def write_ride_times(graph: Graph, uses: Ticks, aboard: Ticks, parent: int, label: int, arc: Record) -> None:
    head, latest = graph.vertices[arc.head], latest_start(graph, uses, aboard, parent, arc)
    read = write = _first_column(graph, uses)
    for word in range(aboard.shape[1]):
        rides, here = aboard[parent, word] | aboard[label, word], bit_of(head.ride, word)
        while rides:
            if rides & -rides != here:
                elapsed, pickup = uses[parent, read] + _way(graph, arc), -uses[parent, read + 1]
                elapsed, pickup = after_stop(elapsed, pickup, head.lowest - head.stay, latest, head.stay)
                uses[label, write], uses[label, write + 1] = elapsed, -pickup
                read, write = read + 2, write + 2
            elif head.opens_ride:
                uses[label, write], uses[label, write + 1] = head.stay, -latest
                write += 2
            else:
                read += 2
            rides &= rides - 1
    for column in range(write, uses.shape[1]):
        uses[label, column] = 0
