"""The duration of a route whose departure is free, and its break (Parragh 2009, section 6.3.2).

A forward label has three values, of which less is better: its least duration, its latest departure negated, and whether
it has yet to take the break.
"""

from equiroute.engine.exact.pricing.graph import Graph
from equiroute.engine.exact.pricing.network import DEPOT, Ticks
from equiroute.operators.jit import Record, inlined, kernel

NUM_DUTY_VALUES = 3


def first_values(duty: Record) -> tuple[int, int, int]:
    return 0, -duty["latest_departure"], 1


@inlined
def leaving(duty: Record, time: int) -> int:
    """After a break that begins as soon as it may."""
    return max(time, duty.break_opens) + duty.break_duration


@inlined
def after_stop(duration: int, departure: int, opens: int, closes: int, stay: int) -> tuple[int, int]:
    """`duration` is up to the arrival, and the window binds the start."""
    departure = min(departure, closes - duration)
    return max(duration, opens - departure) + stay, departure


@inlined
def after_arc(graph: Graph, uses: Ticks, label: int, arc: Record) -> tuple[int, int, int]:
    duty, head, first = graph.duties[0], graph.vertices[arc.head], graph.more_legs.shape[1]
    duration, departure, lacks_break = uses[label, first], -uses[label, first + 1], uses[label, first + 2]
    if arc.has_break:
        duration, departure = after_stop(duration, departure, duty.break_opens, duty.break_closes, duty.break_duration)
    opens, closes = head.lowest - head.stay, head.highest - head.stay
    duration, departure = after_stop(duration + arc.leg, departure, opens, closes, head.stay)
    return duration, -departure, 0 if arc.has_break else lacks_break


@kernel
def is_within_duty(graph: Graph, uses: Ticks, label: int, arc: Record, before: int, after: int) -> bool:
    """The label's time is `before` the arc, and `after` the next stop."""
    duty = graph.duties[0]
    if arc.has_break and (before > duty.break_closes or not uses[label, graph.more_legs.shape[1] + 2]):
        return False
    duration, negated_departure, lacks_break = after_arc(graph, uses, label, arc)
    is_free = after <= duty.free_until or -negated_departure >= duty.free_from or duration <= duty.free_duration
    may_yet_rest = arc.head != DEPOT and after <= duty.break_closes
    return duration <= duty.longest and (not lacks_break or is_free or may_yet_rest)
