"""The arrays on which the labelling kernels run: one kind of vehicle, in one direction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.pricing.network import Indices, Network, Resource, Ticks
from equiroute.engine.exact.pricing.relaxation import Neighbourhoods
from equiroute.operators.jit import Records, record_type

_WINDOW = {"stay": np.int64, "lowest": np.int64, "highest": np.int64}
WINDOW = record_type(**_WINDOW)
VERTEX = record_type(
    **_WINDOW,  # of the main resource, by which labels are sorted into buckets
    due=np.int64,
    late_price=np.float64,
    group=np.int32,
    first_arc=np.int32,
    end_arc=np.int32,
)
ARC = record_type(
    cost=np.float64,  # reduced
    leg=np.int64,
    barred_by=np.int64,  # the bit of the head's group in a memory at the tail
    head=np.int32,
    is_skipped=np.bool_,  # by heuristic pricing
    is_useful=np.bool_,  # a guided labelling has found it on a route within the gap
)


class Graph(NamedTuple):
    vertices: Records
    arcs: Records  # sorted by tail
    more_windows: Records  # [vertex, further resource]
    more_legs: Ticks  # [arc, further resource]
    neighbours: NDArray[np.int32]  # [group, slot]
    slots: NDArray[np.int8]  # [group, other group]; NONE if it is no neighbour
    positions: Indices  # [arc]: where it is in the kind's flattened matrix of arcs, in the direction of travel


def build_graph(
    network: Network, kind: int, resources: Sequence[Resource], neighbourhoods: Neighbourhoods, is_backward: bool
) -> Graph:
    """The first of the resources is the main one."""
    size, group = network.num_vertices, network.group
    tails, heads = np.nonzero(network.allowed[kind].T if is_backward else network.allowed[kind])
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
    positions = heads * size + tails if is_backward else tails * size + heads
    memories = neighbourhoods.members, neighbourhoods.slots
    return Graph(vertices, arcs, windows[:, 1:].copy(), legs[:, 1:].copy(), *memories, positions)
