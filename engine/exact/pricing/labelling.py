"""Labelling on a bucket graph (Sadykov, Uchoa and Pessoa 2021).

The buckets are taken by rising use of the main resource, and the candidates of one bucket by rising cost. A label thus
meets those that may dominate it first, and is never deleted.
"""

from equiroute.engine.exact.pricing.graph import Graph
from equiroute.engine.exact.pricing.heap import pop, push
from equiroute.engine.exact.pricing.joining import ARC_WORK, find_partner
from equiroute.engine.exact.pricing.labels import (
    CANDIDATES_FULL,
    DONE,
    LABELS_FULL,
    NUM_STEPS,
    PAUSED,
    Labels,
    cost_after,
    main_use_after,
    may_take,
    middle_after,
    step_of,
    write_extension,
)
from equiroute.engine.exact.pricing.network import DEPOT, NONE
from equiroute.engine.exact.pricing.rank_one import CutPrices, larger, price_of
from equiroute.operators.jit import Record, entry, inlined, kernel
from equiroute.operators.jit.reference import by_reference

NOISE = 1e-11  # in a sum of costs
CANDIDATES_PER_LABEL = 2
CANDIDATE_WORK = 60  # in tests of one label against another


@entry
def run_labelling(graph: Graph, cuts: CutPrices, store: Labels, guide: Labels, work: int) -> int:
    """Go on for about so much work. `guide` holds finished labels of the opposite direction, if any are needed."""
    graph, cuts, store, guide = by_reference(graph), by_reference(cuts), by_reference(store), by_reference(guide)
    control, until = store.control, store.control.work + work
    while control.work <= until:
        if control.num_extended < control.num_labels:
            if control.num_candidates + len(graph.vertices) > len(store.candidates):
                return CANDIDATES_FULL
            _extend(graph, cuts, store, guide, control.num_extended)
            control.num_extended += 1
        elif control.num_queued > 0:
            if control.num_labels == len(store.labels):
                return LABELS_FULL
            _settle_cheapest(graph, cuts, store)
        elif not _queue_next_bucket(store):
            return DONE
    return PAUSED


@kernel
def _extend(graph: Graph, cuts: CutPrices, store: Labels, guide: Labels, index: int) -> None:
    label, control = store.labels[index], store.control
    for number in range(graph.vertices[label.vertex].first_arc, graph.vertices[label.vertex].end_arc):
        arc = graph.arcs[number]
        if arc.is_skipped:
            continue
        control.work += ARC_WORK
        middle = middle_after(graph, label, arc)
        if middle > control.kept_until or not may_take(graph, store, index, number):
            continue
        if middle > control.guided_from:
            if find_partner(graph, cuts, store, index, number, guide, control.gap, True)[0] == NONE:
                continue
            arc.is_useful = True
        if arc.head != DEPOT:
            bucket = store.buckets[step_of(store, main_use_after(graph, label, arc)), arc.head]
            _add_candidate(store, bucket, index, number, cost_after(graph, cuts, store, index, arc))


@inlined
def _add_candidate(store: Labels, bucket: Record, parent: int, arc: int, cost: float) -> None:
    control = store.control
    control.work += ARC_WORK + store.states.shape[1]
    if control.beam == 1 and bucket.first_candidate != NONE:
        rival = store.candidates[bucket.first_candidate]
        if cost < rival.cost:
            rival.cost, rival.parent, rival.arc = cost, parent, arc
        return
    if (
        bucket.num_candidates >= CANDIDATES_PER_LABEL * control.beam
        and cost * bucket.num_candidates > bucket.total_cost
    ):
        return  # it is dearer than the mean of a crowd, and would hardly get into the beam
    bucket.num_candidates += 1
    bucket.total_cost += cost
    if control.free_candidate == NONE:
        slot = control.num_candidates
        control.num_candidates += 1
    else:
        slot = control.free_candidate
        control.free_candidate = store.candidates[slot].next
    candidate = store.candidates[slot]
    candidate.cost, candidate.parent, candidate.arc, candidate.next = cost, parent, arc, bucket.first_candidate
    bucket.first_candidate = slot


@kernel
def _queue_next_bucket(store: Labels) -> bool:
    """Short arcs lead to buckets of the same step, so a step ends only when all its buckets are empty."""
    control, num_vertices = store.control, len(store.newest_run)
    while control.step < NUM_STEPS:
        for _ in range(num_vertices):
            control.vertex = control.vertex + 1 if control.vertex + 1 < num_vertices else 0
            bucket = store.buckets[control.step, control.vertex]
            while bucket.first_candidate != NONE:
                slot = bucket.first_candidate
                push(store.queue, control.num_queued, store.candidates[slot].cost, slot)
                control.num_queued += 1
                bucket.first_candidate = store.candidates[slot].next
            if control.num_queued > 0:
                control.has_run, bucket.num_candidates, bucket.total_cost = False, 0, 0
                return True
        for vertex in range(num_vertices):
            store.buckets[control.step, vertex].newest_run = store.newest_run[vertex]
        control.step += 1
    return False


@kernel
def _settle_cheapest(graph: Graph, cuts: CutPrices, store: Labels) -> None:
    """The queue's cheapest candidate becomes a label, unless it is dominated."""
    control = store.control
    slot = pop(store.queue, control.num_queued)
    candidate = store.candidates[slot]
    index = write_extension(graph, cuts, store, candidate.parent, candidate.arc, candidate.cost)
    _free(store, slot)
    control.num_queued -= 1
    control.work += CANDIDATE_WORK
    if not _is_dominated(cuts, store, index):
        if not control.has_run:
            _begin_run(store, index)
        control.num_labels += 1
        run = store.runs[control.num_runs - 1]
        run.end = control.num_labels
        while run.end - run.first == control.beam and control.num_queued > 0:
            control.num_queued -= 1
            _free(store, store.queue[control.num_queued].item)


@inlined
def _free(store: Labels, slot: int) -> None:
    store.candidates[slot].next, store.control.free_candidate = store.control.free_candidate, slot


@inlined
def _begin_run(store: Labels, index: int) -> None:
    control, label = store.control, store.labels[index]
    run = store.runs[control.num_runs]
    run.first, run.previous, run.least_cost = index, store.newest_run[label.vertex], label.cost
    if run.previous != NONE:
        run.least_cost = min(label.cost, store.runs[run.previous].least_cost)
    store.newest_run[label.vertex], control.has_run = control.num_runs, True
    control.num_runs += 1


@inlined
def _is_dominated(cuts: CutPrices, store: Labels, index: int) -> bool:
    """With one label for each bucket, memories and cuts do not count."""
    label, is_exact = store.labels[index], store.control.beam > 1
    run, most, use, work = store.newest_run[label.vertex], label.cost + NOISE, label.use, 0
    forgotten, is_dominated = ~label.memory if is_exact else 0, False
    while run != NONE and store.runs[run].least_cost <= most and not is_dominated:
        for other in range(store.runs[run].first, store.runs[run].end):
            rival = store.labels[other]
            work += 1
            if rival.cost > most:
                break
            if rival.memory & forgotten == 0 and rival.use <= use and uses_no_more(store, other, index):
                work += store.states.shape[1]
                if not is_exact or _stays_ahead(cuts, store, other, index, most - rival.cost):
                    is_dominated = True
                    break
        run = store.runs[run].previous
    store.control.work += work
    return is_dominated


@inlined
def uses_no_more(store: Labels, index: int, other: int) -> bool:
    """Of the further resources, with the same rides aboard."""
    for word in range(store.aboard.shape[1]):
        if store.aboard[index, word] != store.aboard[other, word]:
            return False
    for resource in range(store.more_uses.shape[1]):
        if store.more_uses[index, resource] > store.more_uses[other, resource]:
            return False
    return True


@inlined
def _stays_ahead(cuts: CutPrices, store: Labels, index: int, other: int, lead: float) -> bool:
    """Whether the lead in cost covers every cut that this label may have to pay for before the other does."""
    for word in range(store.states.shape[1]):
        lead -= price_of(cuts, word, larger(store.states[index, word], store.states[other, word]))
        if lead < 0:
            return False
    return True
