"""The cuts of section 5.4, on the flows of all vehicles together. Each is a limit on the sum of some arcs."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from equiroute.engine.features.rides.arc_models.graph import RideGraph
from equiroute.problems.checker.calls import TOLERANCE

Flows = NDArray[np.float64]  # [tail, head]

LEAST_VIOLATION = 0.01
FLOW_STEPS = 10_000  # the maximum flow takes integers
LONGEST_FORK = 3


class Cut(NamedTuple):
    arcs: tuple[tuple[int, int], ...]
    lower: float = -math.inf
    upper: float = math.inf

    def violation(self, flows: Flows) -> float:
        total = sum(flows[arc] for arc in self.arcs)
        return float(max(self.lower - total, total - self.upper))


def _smallest_cut(flows: Flows, sources: Collection[int], sinks: Collection[int]) -> NDArray[np.bool_]:
    """The side of the sources."""
    size, capacities = len(flows), np.zeros((len(flows) + 2,) * 2, np.int32)
    capacities[:size, :size] = np.round(flows * FLOW_STEPS)
    capacities[size, list(sources)] = capacities[list(sinks), size + 1] = size * FLOW_STEPS
    left = capacities - maximum_flow(csr_array(capacities), size, size + 1).flow.toarray()
    return np.isin(range(size), breadth_first_order(csr_array(left > 0), size, return_predecessors=False))


def _leaving(graph: RideGraph, is_inside: NDArray[np.bool_], least: float) -> Cut:
    return Cut(tuple(arc for arc in graph.arcs if is_inside[arc[0]] and not is_inside[arc[1]]), lower=least)


def precedence(graph: RideGraph, flows: Flows) -> Iterator[Cut]:
    """A set with all starts and a delivery, but no end and not its pickup, is left once more than there are routes."""
    for pickup, delivery in graph.rides.items():
        is_inside = _smallest_cut(flows, [*graph.starts, delivery], [*graph.ends, pickup])
        yield _leaving(graph, is_inside, len(graph.starts) + 1)


def depot_pairing(graph: RideGraph, flows: Flows) -> Iterator[Cut]:
    """A route must get from its start to its end without passing any other's."""
    for start, end in zip(graph.starts, graph.ends, strict=True):
        sources = [start, *(other for other in graph.ends if other != end)]
        yield _leaving(
            graph, _smallest_cut(flows, sources, [end, *(other for other in graph.starts if other != start)]), 1
        )


def subtours(graph: RideGraph, flows: Flows) -> Iterator[Cut]:
    return (_leaving(graph, _smallest_cut(flows, [visit], graph.ends), 1) for visit in graph.rides)


def orders(graph: RideGraph, flows: Flows) -> Iterator[Cut]:
    """Each of two pickups cannot be next to the other's delivery."""
    for (one, its_end), (other, other_end) in combinations(graph.rides.items(), 2):
        yield Cut(((one, other_end), (other_end, one), (other, its_end), (its_end, other)), upper=1)


def _paths(graph: RideGraph, flows: Flows, longest: int) -> Iterator[tuple[list[int], bool]]:
    """Those whose forward arcs sum to nearly one less than their vertices, up to the first infeasible one."""
    waiting = [([first], 0.0) for first in (*graph.visits, *graph.starts)]
    while waiting:
        path, total = waiting.pop()
        yield path, (is_feasible := graph.is_feasible(path))
        for head in np.flatnonzero(flows[path[-1]] > LEAST_VIOLATION).tolist() if is_feasible else ():
            longer = total + flows[path, head].sum()
            if head not in path and len(path) < longest and longer > len(path) - 1 + LEAST_VIOLATION:
                waiting.append(([*path, head], longer))


def tournaments(graph: RideGraph, flows: Flows) -> Iterator[Cut]:
    """Against infeasible paths, among them those from a start that overload its vehicle."""
    for path, is_feasible in _paths(graph, flows, len(flows)):
        if not is_feasible:
            yield Cut(tuple(combinations(path, 2)), upper=len(path) - 2)
            ride = sum(graph.steps[leg] for leg in pairwise(path))
            if len(path) > 2 and graph.rides.get(path[0]) == path[-1] and ride > graph.longest[path[0]] + TOLERANCE:
                yield Cut(tuple(pairwise(path)), upper=len(path) - 3)


def forks(graph: RideGraph, flows: Flows) -> Iterator[Cut]:
    """A feasible path, with ways into it and out of it of which no two go together."""
    for path, is_feasible in _paths(graph, flows, LONGEST_FORK):
        if is_feasible and path[0] not in graph.starts:
            ways_in = [tail for tail in np.flatnonzero(flows[:, path[0]] > 0).tolist() if tail not in path]
            ways_out = [head for head in np.flatnonzero(flows[path[-1]] > 0).tolist() if head not in path]
            barred = {
                tail: {head for head in ways_out if head == tail or not graph.is_feasible([tail, *path, head])}
                for tail in ways_in
            }
            for heads in filter(None, barred.values()):
                tails = [tail for tail in ways_in if heads <= barred[tail]]
                yield Cut(
                    (*product(tails, path[:1]), *pairwise(path), *product(path[-1:], sorted(heads))), upper=len(path)
                )


def reachability(graph: RideGraph, flows: Flows) -> Iterator[Cut]:
    """A visit is reached along arcs that leave time for it."""
    arrivals = np.maximum(graph.opens[:, None] + graph.steps, graph.opens)
    for visit in graph.visits:
        is_in_time = (
            arrivals + graph.steps[:, visit] * (np.arange(len(flows)) != visit) <= graph.closes[visit] + TOLERANCE
        )
        arcs = _leaving(graph, _smallest_cut(flows * is_in_time, graph.starts, [visit]), 1).arcs
        yield Cut(tuple(arc for arc in arcs if is_in_time[arc]), lower=1)


def capacities(graph: RideGraph, flows: Flows) -> Iterator[Cut]:
    """Rounded ones, for each kind of seat. A set grows from each end of a ride along the largest flows."""
    largest, both_ways = graph.limits.max(axis=0).clip(min=1), flows + flows.T
    for seed in graph.visits:
        is_inside, is_free = np.arange(len(flows)) == seed, np.isin(range(len(flows)), graph.visits)
        while (ties := both_ways[is_inside].sum(axis=0) * (is_free & ~is_inside)).any():
            is_inside[ties.argmax()] = True
            needed = (-(-np.abs(graph.changes[is_inside].sum(axis=0)) // largest)).max(initial=1)
            if flows[is_inside][:, ~is_inside].sum() < needed - LEAST_VIOLATION:
                yield _leaving(graph, is_inside, int(needed))
                break
