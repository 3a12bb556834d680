"""Whole routes from a label, an arc, and a label of the opposite direction (Righini and Salani 2006)."""

from equiroute.engine.exact.pricing.graph import Graph
from equiroute.engine.exact.pricing.heap import push, replace_top
from equiroute.engine.exact.pricing.labels import (
    DONE,
    PAUSED,
    Labels,
    carried_memory,
    may_take,
    middle_after,
    step_of,
)
from equiroute.engine.exact.pricing.network import DEPOT, NONE
from equiroute.engine.exact.pricing.rank_one import CutPrices, completed, price_of
from equiroute.operators.jit import Record, Records, entry, inlined, kernel
from equiroute.operators.jit.reference import by_reference

PAIR_SHIFT = 32  # an item of the heap holds two labels
ARC_WORK = 4  # in tests of one label against another


@inlined
def _fit_together(graph: Graph, store: Labels, index: int, number: int, opposite: Labels, partner: int) -> bool:
    """In their rides, and in the further resources that both directions keep."""
    for word in range(store.aboard.shape[1]):
        if store.aboard[index, word] != opposite.aboard[partner, word]:
            return False
    for resource in range(min(graph.more_legs.shape[1], opposite.more_uses.shape[1])):
        use = store.more_uses[index, resource] + graph.more_legs[number, resource]
        if use + opposite.more_uses[partner, resource] > graph.more_windows[DEPOT, resource].highest:
            return False
    return True


@inlined
def _with_cuts(cuts: CutPrices, store: Labels, index: int, opposite: Labels, partner: int, slack: float) -> float:
    """What is left of the slack after the cuts that the two labels complete together."""
    for word in range(store.states.shape[1]):
        slack -= price_of(cuts, word, completed(cuts, word, store.states[index, word] + opposite.states[partner, word]))
        if slack <= 0:
            break
    return slack


@kernel
def find_partner(
    graph: Graph,
    cuts: CutPrices,
    store: Labels,
    index: int,
    number: int,
    opposite: Labels,
    limit: float,
    any_will_do: bool,
) -> tuple[int, float]:
    """The opposite label that best completes this one along the arc, and the route's cost, if under `limit`."""
    label, arc = store.labels[index], graph.arcs[number]
    room, cost = graph.vertices[DEPOT].highest - label.use - arc.leg, label.cost + arc.cost
    run, best, memory = opposite.buckets[step_of(opposite, room), arc.head].newest_run, NONE, NONE
    while run != NONE and cost + opposite.runs[run].least_cost < limit:
        memory = carried_memory(graph, label, arc.head) if memory == NONE else memory
        for partner in range(opposite.runs[run].first, opposite.runs[run].end):
            other = opposite.labels[partner]
            store.control.work += 1
            if cost + other.cost >= limit:
                break
            if other.use > room or other.memory & memory:
                continue
            if _fit_together(graph, store, index, number, opposite, partner):
                store.control.work += store.states.shape[1]
                slack = _with_cuts(cuts, store, index, opposite, partner, limit - cost - other.cost)
                if slack > 0:
                    best, limit = partner, limit - slack
                    if any_will_do:
                        return best, limit
        run = opposite.runs[run].previous
    return best, limit


@entry
def join(
    graph: Graph, cuts: CutPrices, store: Labels, opposite: Labels, found: Records, tally: Record, work: int
) -> int:
    """Keep the cheapest routes under `tally.limit` in the heap `found`, by their negated costs.

    A route is joined at the one arc where its forward labels end, so that it is found once.
    """
    graph, cuts, store, opposite = by_reference(graph), by_reference(cuts), by_reference(store), by_reference(opposite)
    control, until = store.control, store.control.work + work
    while tally.num_joined < control.num_labels:
        if control.work > until:
            return PAUSED
        index = tally.num_joined
        label = store.labels[index]
        for number in range(graph.vertices[label.vertex].first_arc, graph.vertices[label.vertex].end_arc):
            arc = graph.arcs[number]
            if arc.is_skipped:
                continue
            control.work += ARC_WORK
            is_last = arc.head == DEPOT or middle_after(graph, label, arc) > control.kept_until
            if is_last and may_take(graph, store, index, number):
                partner, cost = find_partner(graph, cuts, store, index, number, opposite, tally.limit, False)
                if partner != NONE:
                    _keep(found, tally, cost, index << PAIR_SHIFT | partner)
        tally.num_joined += 1
    return DONE


@inlined
def _keep(found: Records, tally: Record, cost: float, pair: int) -> None:
    if tally.num_found < len(found):
        push(found, tally.num_found, -cost, pair)
        tally.num_found += 1
    else:
        replace_top(found, len(found), -cost, pair)
    if tally.num_found == len(found):
        tally.limit = -found[0].key
