"""The arrays on which the labelling kernels run: one kind of vehicle, in one direction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.pricing.network import DEPOT, NONE, Indices, Network, Resource, Ticks
from equiroute.engine.exact.pricing.relaxation import Neighbourhoods
from equiroute.operators.jit import Records, record_type

_WINDOW = {"stay": np.int64, "lowest": np.int64, "highest": np.int64}
WINDOW = record_type(**_WINDOW)
VERTEX = record_type(
    **_WINDOW,  # of the main resource, by which labels are sorted into buckets
    due=np.int64,
    late_price=np.float64,
    group=np.int32,
    ride=np.int32,  # NONE if it is no end of one
    opens_ride=np.bool_,  # it is the end that comes first in this direction
    first_arc=np.int32,
    end_arc=np.int32,
)
ARC = record_type(
    cost=np.float64,  # reduced
    leg=np.int64,
    barred_by=np.int64,  # the bit of the head's group in a memory at the tail
    head=np.int32,
    has_break=np.bool_,  # at its tail; a twin without one goes beside it
    is_skipped=np.bool_,  # by the first stage of pricing
    is_useful=np.bool_,  # a guided labelling has found it on a route within the gap
)
DUTY = record_type(  # the rules of a kind of vehicle that depend on when it leaves
    longest=np.int64,  # from departure to return
    latest_departure=np.int64,
    break_duration=np.int64,  # NONE without a break
    break_opens=np.int64,
    break_closes=np.int64,
    is_empty_in_break=np.bool_,
    # A route needs no break if it is back by the first of these, leaves from the second on, or lasts the third at most.
    free_until=np.int64,
    free_from=np.int64,
    free_duration=np.int64,
)


class Graph(NamedTuple):
    vertices: Records
    arcs: Records  # sorted by tail
    more_windows: Records  # [vertex, further resource]
    more_legs: Ticks  # [arc, further resource]
    neighbours: NDArray[np.int32]  # [group, slot]
    slots: NDArray[np.int8]  # [group, other group]; NONE if it is no neighbour
    ride_limits: Ticks  # [vertex, ride]: the most use with which the other end of an open ride can be reached
    ride_allowances: Ticks
    most_aboard: int  # 0 if the limits on ride times are not kept
    duties: Records  # the kind's one, or none
    positions: Indices  # [arc]: where it is in the kind's flattened matrix of arcs, in the direction of travel


def build_graph(
    network: Network, kind: int, resources: Sequence[Resource], neighbourhoods: Neighbourhoods, is_backward: bool
) -> Graph:
    """The first of the resources is the main one."""
    size, group = network.num_vertices, network.group
    ends = np.nonzero(network.allowed[kind].T if is_backward else network.allowed[kind])
    duties = np.zeros(0, DUTY) if network.duties is None or is_backward else _duties_from_zero(network, kind)
    tails, heads, has_break = _with_breaks(network, kind, ends[0], ends[1], duties)
    windows, legs = np.zeros((size, len(resources)), WINDOW), np.zeros((len(tails), len(resources)), np.int64)
    for index, given in enumerate(resources):
        resource = given._replace(
            legs=given.legs[kind, None], lowest=given.lowest[kind, None], highest=given.highest[kind, None]
        ).from_zero()
        resource = resource.mirrored() if is_backward else resource
        window, legs[:, index] = windows[:, index], resource.legs[0, tails, heads]
        window["stay"], window["lowest"], window["highest"] = resource.stays, resource.lowest[0], resource.highest[0]

    vertices, degrees = np.zeros(size, VERTEX), np.bincount(tails, minlength=size)
    vertices[list(_WINDOW)] = windows[:, 0]
    vertices["due"], vertices["group"] = network.due - network.time.lowest[kind, 0], group
    vertices["first_arc"], vertices["end_arc"] = degrees.cumsum() - degrees, degrees.cumsum()
    arcs, slots = np.zeros(len(tails), ARC), neighbourhoods.slots[group[tails], group[heads]].astype(np.int64)
    arcs["head"], arcs["leg"], arcs["barred_by"] = heads, legs[:, 0], (slots > 0) << slots.clip(min=0)
    arcs["has_break"], positions = has_break, heads * size + tails if is_backward else tails * size + heads
    ride_limits, ride_allowances, most_aboard = _rides(network, kind, vertices, is_backward)
    return Graph(
        vertices,
        arcs,
        windows[:, 1:].copy(),
        legs[:, 1:].copy(),
        neighbourhoods.members,
        neighbourhoods.slots,
        ride_limits,
        ride_allowances,
        most_aboard,
        duties,
        positions,
    )


def _rides(network: Network, kind: int, vertices: Records, is_backward: bool) -> tuple[Ticks, Ticks, int]:
    """The graph's fields for them. This also fills in those of the vertices."""
    if (rides := network.rides) is None:
        vertices["ride"] = NONE
        return np.zeros((len(vertices), 0), np.int64), np.zeros((len(vertices), 0), np.int64), 0
    vertices["ride"], vertices["opens_ride"] = rides.ride, rides.is_pickup != is_backward
    if is_backward:
        return network.time.highest[kind, DEPOT] - rides.earliest_start, rides.allowances, 0
    return rides.latest_leaving - network.time.lowest[kind, DEPOT], rides.allowances, rides.most_aboard


def _duties_from_zero(network: Network, kind: int) -> Records:
    assert network.duties is not None
    duties = network.duties[[kind]]
    for time in ("latest_departure", "break_opens", "break_closes", "free_until", "free_from"):
        duties[time] -= network.time.lowest[kind, DEPOT]
    return duties


def _with_breaks(network: Network, kind: int, tails: Indices, heads: Indices, duties: Records) -> tuple[Indices, ...]:
    """The arcs with a twin for each on which the break may fit, and which of them are those twins."""
    copies = np.ones(len(tails), int)
    if len(duties) and (duty := duties[0])["break_duration"] != NONE:
        legs, stays, lowest, highest = network.time.from_zero()
        begins = np.maximum(lowest[kind, tails], duty["break_opens"])
        ends = begins + duty["break_duration"] + legs[kind, tails, heads] + stays[heads]
        copies += (begins <= duty["break_closes"]) & (ends <= highest[kind, heads])
    arcs = np.repeat(np.arange(len(tails)), copies)
    return tails[arcs], heads[arcs], np.diff(arcs, prepend=NONE) == 0
