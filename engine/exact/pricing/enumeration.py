"""Listing the elementary routes whose reduced cost is within the gap (Baldacci, Christofides and Mingozzi 2008).

Labels are extended in the order in which they were made, so all those with one set of visits meet before any goes on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.pricing.graph import Graph
from equiroute.engine.exact.pricing.joining import ARC_WORK, find_partner
from equiroute.engine.exact.pricing.labelling import CANDIDATE_WORK, NOISE, uses_no_more
from equiroute.engine.exact.pricing.labels import (
    DONE,
    LABELS_FULL,
    PAUSED,
    Labels,
    cost_after,
    may_take,
    write_extension,
)
from equiroute.engine.exact.pricing.network import DEPOT, NONE, Floats
from equiroute.engine.exact.pricing.rank_one import CutPrices
from equiroute.operators.jit import Records, entry, inlined, kernel, record_type
from equiroute.operators.jit.reference import by_reference

PATH = record_type(
    cost=np.float64,  # in the objective
    key=np.uint64,  # the sum of its arcs' tags
    next=np.int32,  # in the same slot of the table
    is_dominated=np.bool_,
)


class Paths(NamedTuple):
    paths: Records  # [label]
    table: NDArray[np.int32]  # the newest label by its key; the size is a power of two
    costs: Floats  # [arc]
    tags: NDArray[np.uint64]  # [arc]; paths with equal sums can stand in for each other
    called_by: NDArray[np.int32]  # [group]: the last extended label that calls at it


@entry
def run_enumeration(graph: Graph, cuts: CutPrices, store: Labels, paths: Paths, guide: Labels, work: int) -> int:
    """The routes are the labels at the depot that are not dominated, but for the first."""
    graph, cuts, store, guide = by_reference(graph), by_reference(cuts), by_reference(store), by_reference(guide)
    paths, control, until = by_reference(paths), store.control, store.control.work + work
    while control.num_extended < control.num_labels:
        if control.work > until:
            return PAUSED
        if control.num_labels + len(graph.vertices) > len(store.labels):
            return LABELS_FULL
        index = control.num_extended
        if index == 0 or not (store.labels[index].vertex == DEPOT or paths.paths[index].is_dominated):
            _extend(graph, cuts, store, paths, guide, index)
        control.num_extended += 1
    return DONE


@kernel
def _extend(graph: Graph, cuts: CutPrices, store: Labels, paths: Paths, guide: Labels, index: int) -> None:
    control, tail = store.control, graph.vertices[store.labels[index].vertex]
    _note_calls(graph, store, paths, index)
    for number in range(tail.first_arc, tail.end_arc):
        arc = graph.arcs[number]
        group = graph.vertices[arc.head].group
        control.work += ARC_WORK
        if (paths.called_by[group] == index and group != tail.group) or not may_take(graph, store, index, number):
            continue
        if find_partner(graph, cuts, store, index, number, guide, control.gap, True)[0] != NONE:
            child = write_extension(graph, cuts, store, index, number, cost_after(graph, cuts, store, index, arc))
            path, origin = paths.paths[child], paths.paths[index]
            path.cost, path.key = origin.cost + paths.costs[number], origin.key + paths.tags[number]
            control.work += 2 * CANDIDATE_WORK
            control.num_labels += _is_listed(store, paths, child)


@inlined
def _note_calls(graph: Graph, store: Labels, paths: Paths, index: int) -> None:
    earlier = index
    while earlier > 0:
        paths.called_by[graph.vertices[store.labels[earlier].vertex].group] = index
        earlier = store.labels[earlier].parent


@inlined
def _is_listed(store: Labels, paths: Paths, index: int) -> bool:
    """Enter it in the table, unless it is dominated."""
    path, vertex = paths.paths[index], store.labels[index].vertex
    slot = (np.int64(path.key >> np.uint64(2)) + vertex) & (len(paths.table) - 1)
    other = paths.table[slot]
    while other != NONE:
        rival = paths.paths[other]
        if rival.key == path.key and store.labels[other].vertex == vertex and not rival.is_dominated:
            if _dominates(store, paths, other, index):
                return False
            rival.is_dominated = _dominates(store, paths, index, other)
        other = rival.next
    path.next, path.is_dominated, paths.table[slot] = paths.table[slot], False, index
    return True


@inlined
def _dominates(store: Labels, paths: Paths, index: int, other: int) -> bool:
    label = store.labels[index]
    if paths.paths[index].cost > paths.paths[other].cost + NOISE:
        return False
    return label.vertex == DEPOT or (label.use <= store.labels[other].use and uses_no_more(store, index, other))
