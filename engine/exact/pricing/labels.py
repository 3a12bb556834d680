"""Labels, which are partial routes from the depot, and how one is extended along an arc."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.pricing.aboard import RIDES_PER_WORD, is_empty, may_stop, write_aboard
from equiroute.engine.exact.pricing.bits import lowest_bit
from equiroute.engine.exact.pricing.duty import NUM_DUTY_VALUES, after_arc, first_values, is_within_duty, leaving
from equiroute.engine.exact.pricing.graph import Graph
from equiroute.engine.exact.pricing.heap import ENTRY
from equiroute.engine.exact.pricing.network import DEPOT, NONE, Indices, Ticks
from equiroute.engine.exact.pricing.rank_one import CutPrices, entered, price_of
from equiroute.engine.exact.pricing.ride_times import latest_start, write_ride_times
from equiroute.operators.jit import Record, Records, inlined, new_record, record_type

NUM_STEPS = 40  # into which the buckets divide the main resource
FIRST_CAPACITY = 2048
DONE, PAUSED, LABELS_FULL, CANDIDATES_FULL = range(4)
ONE_PER_BUCKET, NARROW_BEAM, WIDE_BEAM, EXACT = range(4)  # the stages of pricing
BEAMS = (1, 3, 16, 2**40)  # by stage: the most labels that are taken from a bucket at once

LABEL = record_type(
    cost=np.float64,  # reduced
    use=np.int64,  # of the main resource
    memory=np.int64,  # the groups that it may not go to next, by their slots among the vertex's neighbours
    vertex=np.int32,
    parent=np.int32,
)
CANDIDATE = record_type(cost=np.float64, parent=np.int32, arc=np.int32, next=np.int32)
BUCKET = record_type(  # the labels of one vertex and step
    total_cost=np.float64,  # of its candidates
    num_candidates=np.int32,
    first_candidate=np.int32,
    newest_run=np.int32,  # of the vertex, when the step ended
)
RUN = record_type(  # labels of one bucket that lie together, the cheapest first
    least_cost=np.float64,  # of these and of all earlier runs of the vertex
    first=np.int32,
    end=np.int32,
    previous=np.int32,
)
CONTROL = record_type(
    beam=np.int64,
    steps_per_tick=np.float64,
    kept_until=np.int64,  # labels whose stop has its middle beyond this use are dropped
    guided_from=np.int64,  # those beyond this one need a route within the gap
    gap=np.float64,
    work=np.int64,
    num_labels=np.int64,
    num_extended=np.int64,
    num_runs=np.int64,
    num_candidates=np.int64,  # that were ever in use
    free_candidate=np.int64,  # the first of a list
    num_queued=np.int64,
    step=np.int64,
    vertex=np.int64,  # whose bucket is queued
    has_run=np.bool_,  # for the queue's labels
)


class Labels(NamedTuple):
    labels: Records
    more_uses: Ticks  # [label, further resource], and after those any values of its duty and of its ride times
    aboard: Ticks  # [label, word]: the rides of which it has made one end
    states: Ticks  # [label, word of cuts]
    runs: Records
    newest_run: NDArray[np.int32]  # [vertex]
    buckets: Records  # [step, vertex]
    candidates: Records  # extensions that await the test of dominance
    queue: Records  # those of one bucket
    control: Record

    def with_more_labels(self) -> "Labels":
        return self._replace(**{name: doubled(getattr(self, name)) for name in self._fields[:5]})

    def with_more_candidates(self) -> "Labels":
        return self._replace(candidates=doubled(self.candidates), queue=doubled(self.queue))

    def paths(self, ends: Indices) -> NDArray[np.int16]:
        """[label, stop]: its vertices from the last to the first, then the depot."""
        vertices, parents, columns = self.labels["vertex"], self.labels["parent"], []
        while ends.any():
            columns.append(vertices[ends])
            ends = parents[ends]
        return np.array([*columns, np.zeros(len(ends))], np.int16).T


def doubled(array: NDArray[Any]) -> NDArray[Any]:
    larger = np.empty((2 * len(array), *array.shape[1:]), array.dtype)
    larger.ravel().view(np.uint8)[: array.nbytes] = array.ravel().view(
        np.uint8
    )  # records would be copied field by field
    return larger


def new_labels(graph: Graph, cuts: CutPrices, stage: int, kept_until: int) -> Labels:
    """With the label of the empty route, which is its own parent."""
    size, control, first_duty_value = len(graph.vertices), new_record(CONTROL), graph.more_legs.shape[1]
    store = Labels(
        np.empty(FIRST_CAPACITY, LABEL),
        np.zeros(
            (FIRST_CAPACITY, first_duty_value + NUM_DUTY_VALUES * len(graph.duties) + 2 * graph.most_aboard), np.int64
        ),
        np.zeros((FIRST_CAPACITY, -(-graph.ride_limits.shape[1] // RIDES_PER_WORD)), np.int64),
        np.zeros((FIRST_CAPACITY, len(cuts.denominators)), np.int64),
        np.empty(FIRST_CAPACITY, RUN),
        np.full(size, NONE, np.int32),
        np.zeros((NUM_STEPS, size), BUCKET),
        np.empty(4 * FIRST_CAPACITY, CANDIDATE),
        np.empty(4 * FIRST_CAPACITY, ENTRY),
        control,
    )
    store.labels[0], store.runs[0], store.newest_run[DEPOT] = (0, 0, 0, DEPOT, 0), (0, 0, 1, NONE), 0
    store.buckets["first_candidate"] = NONE
    if len(graph.duties):
        store.more_uses[0, first_duty_value:][:NUM_DUTY_VALUES] = first_values(graph.duties[0])
    control["num_labels"], control["num_runs"], control["free_candidate"] = 1, 1, NONE
    control["beam"], control["kept_until"], control["guided_from"] = BEAMS[stage], kept_until, kept_until
    control["steps_per_tick"] = NUM_STEPS / (graph.vertices["highest"][DEPOT] + 1)
    return store


@inlined
def step_of(store: Labels, use: int) -> int:
    return min(NUM_STEPS - 1, int(use * store.control.steps_per_tick))


@inlined
def use_after(window: Record, use: int, leg: int) -> int:
    return max(use + leg + window.stay, window.lowest)


@inlined
def main_use_after(graph: Graph, label: Record, arc: Record) -> int:
    use = leaving(graph.duties[0], label.use) if arc.has_break else label.use
    return use_after(graph.vertices[arc.head], use, arc.leg)


@inlined
def middle_after(graph: Graph, label: Record, arc: Record) -> int:
    """The use in the middle of the next stop, which means the same in both directions."""
    return main_use_after(graph, label, arc) - (graph.vertices[arc.head].stay >> 1)


@inlined
def may_take(graph: Graph, store: Labels, index: int, number: int) -> bool:
    """Whether a label can be extended along the arc of this number."""
    label, arc = store.labels[index], graph.arcs[number]
    use = main_use_after(graph, label, arc)
    if label.memory & arc.barred_by or use > graph.vertices[arc.head].highest:
        return False
    for resource in range(graph.more_legs.shape[1]):
        window = graph.more_windows[arc.head, resource]
        if use_after(window, store.more_uses[index, resource], graph.more_legs[number, resource]) > window.highest:
            return False
    if store.aboard.shape[1] and not may_stop(graph, store.aboard, index, arc.head, use):
        return False
    start = use - graph.vertices[arc.head].stay
    if graph.most_aboard and start > latest_start(graph, store.more_uses, store.aboard, index, arc):
        return False
    if len(graph.duties) == 0:
        return True
    if arc.has_break and graph.duties[0].is_empty_in_break and not is_empty(store.aboard, index):
        return False
    return is_within_duty(graph, store.more_uses, index, arc, label.use, use)


@inlined
def cost_on_arrival(graph: Graph, label: Record, arc: Record) -> float:
    """Without the cuts."""
    head = graph.vertices[arc.head]
    return label.cost + arc.cost + head.late_price * max(0, main_use_after(graph, label, arc) - head.due)


@inlined
def cost_after(graph: Graph, cuts: CutPrices, store: Labels, index: int, arc: Record) -> float:
    cost = cost_on_arrival(graph, store.labels[index], arc)
    for word in range(store.states.shape[1]):
        cost += price_of(cuts, word, entered(cuts, word, store.states[index, word], arc.head)[1])
    return cost


@inlined
def carried_memory(graph: Graph, label: Record, head: int) -> int:
    """What the head remembers of the label's memory, without its own group."""
    here, there = graph.vertices[label.vertex].group, graph.vertices[head].group
    left, carried = label.memory, 0
    while left:
        slot = graph.slots[there, graph.neighbours[here, lowest_bit(left)]]
        if slot > 0:
            carried |= 1 << slot
        left &= left - 1
    return carried


@inlined
def write_extension(graph: Graph, cuts: CutPrices, store: Labels, parent: int, number: int, cost: float) -> int:
    """To the first free label, which stays free until `num_labels` grows. Returns its index."""
    index, arc, origin = store.control.num_labels, graph.arcs[number], store.labels[parent]
    label = store.labels[index]
    label.cost, label.vertex, label.parent = cost, arc.head, parent
    label.use = main_use_after(graph, origin, arc)
    label.memory = carried_memory(graph, origin, arc.head) | 1
    write_aboard(store.aboard, parent, index, graph.vertices[arc.head].ride)
    if graph.most_aboard:
        write_ride_times(graph, store.more_uses, store.aboard, parent, index, arc)
    if len(graph.duties):
        values, first = after_arc(graph, store.more_uses, parent, arc), graph.more_legs.shape[1]
        for offset in range(NUM_DUTY_VALUES):
            store.more_uses[index, first + offset] = values[offset]
    for resource in range(graph.more_legs.shape[1]):
        window, leg = graph.more_windows[arc.head, resource], graph.more_legs[number, resource]
        store.more_uses[index, resource] = use_after(window, store.more_uses[parent, resource], leg)
    for word in range(store.states.shape[1]):
        store.states[index, word] = entered(cuts, word, store.states[parent, word], arc.head)[0]
    return index
