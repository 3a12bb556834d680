"""Running the labelling kernels for every kind of vehicle: to find columns, to fix arcs, and to enumerate routes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.pricing.enumeration import PATH, Paths, run_enumeration
from equiroute.engine.exact.pricing.graph import Graph, build_graph
from equiroute.engine.exact.pricing.heap import ENTRY
from equiroute.engine.exact.pricing.joining import PAIR_SHIFT, join
from equiroute.engine.exact.pricing.labelling import run_labelling
from equiroute.engine.exact.pricing.labels import (
    CANDIDATES_FULL,
    DONE,
    EXACT,
    LABELS_FULL,
    ONE_PER_BUCKET,
    Labels,
    doubled,
    new_labels,
)
from equiroute.engine.exact.pricing.network import DEPOT, NONE, UNREACHED, Floats, Mask, Network, Steps
from equiroute.engine.exact.pricing.rank_one import CutPrices
from equiroute.engine.exact.pricing.relaxation import Relaxation
from equiroute.engine.exact.pricing.routes import NO_ROUTES, Routes, joined
from equiroute.operators.jit import new_record, record_type

WORK_PER_SECOND = 3e8  # the kernels count their work, so that no decision depends on the clock
SLICE = 10_000_000
CALL_SECONDS = 1e-4
MOST_LABELS, MOST_CANDIDATES = 2**21, 2**24  # together about 0.8 GB
NEGATIVE = -1e-9  # a reduced cost under this counts
HEURISTIC_DEGREE = 10
MIDPOINT_STEP = 0.03
TALLY = record_type(limit=np.float64, num_joined=np.int64, num_found=np.int64)


class TooSlowError(Exception):
    """A labelling has used up its work or its memory."""


class Prices(NamedTuple):
    """The reduced costs that some duals give."""

    features: Floats
    cuts: CutPrices


class Priced(NamedTuple):
    routes: Routes
    costs: Floats  # reduced
    least: Floats  # [kind]: at most 0; after exact pricing, no route's reduced cost is lower


class Pricer:
    def __init__(self, network: Network, relaxation: Relaxation, midpoint: float = 0.5) -> None:
        self.network, self.relaxation, self.midpoint = network, relaxation, midpoint
        self.seconds = 0.0  # nominal, of the last task
        self._most_seconds = np.inf
        self._kinds = np.flatnonzero(network.allowed[:, DEPOT].any(axis=1)).tolist()
        self._graphs: dict[tuple[int, bool], Graph] = {}
        self._completions: dict[int, Labels] = {}  # by kind, from the last call of `useful_arcs`

    def price(self, prices: Prices, stage: int, count: int, most_seconds: float) -> Steps[Priced]:
        """About `count` routes with negative reduced costs, the cheapest of each kind among them."""
        self.seconds, self._most_seconds = 0, most_seconds
        batches, costs, least = [NO_ROUTES], [np.zeros(0)], np.full(len(self.network.vehicles), NEGATIVE)
        share, surplus = max(3, count // max(1, len(self._kinds))) * (1 + self.network.is_symmetric), 0.0
        for kind in self._kinds:
            graph = self._priced_graph(kind, False, prices, stage)
            forward = yield from self._label(graph, prices, new_labels(graph, prices.cuts, stage, self._turn(graph)))
            backward = forward if self.network.is_symmetric else (yield from self._second_half(kind, prices, stage))
            routes, found = yield from self._join(kind, graph, prices, forward, backward, share)
            batches.append(routes)
            costs.append(found)
            least[kind] = found.min(initial=NEGATIVE)
            surplus += forward.control["work"] / 1.3 > backward.control["work"]
            surplus -= forward.control["work"] * 1.3 < backward.control["work"]
        self.midpoint = float(np.clip(self.midpoint - MIDPOINT_STEP * np.sign(surplus), 0.1, 0.9))
        return Priced(self._oriented(joined(*batches)), np.concatenate(costs), least)

    def useful_arcs(self, prices: Prices, gap: float, most_seconds: float) -> Steps[Mask]:
        """Those on a route whose reduced cost is under the gap (Irnich, Desaulniers, Desrosiers and Hadjar 2010).

        The forward labels are carried to the end, as far as the backward half completes them within the gap. They then
        guide backward labels along whole routes.
        """
        self.seconds, self._most_seconds, self._completions = 0, most_seconds, {}
        useful = np.zeros(self.network.allowed.shape, bool)
        for kind in self._kinds:
            half = yield from self._second_half(kind, prices, EXACT)
            graph = self._priced_graph(kind, False, prices)
            forward = yield from self._label(graph, prices, _guided(graph, prices, self._turn(graph), gap), half)
            graph = self._priced_graph(kind, True, prices)
            graph.arcs["is_useful"] = False
            self._completions[kind] = yield from self._label(graph, prices, _guided(graph, prices, NONE, gap), forward)
            useful[kind].flat[graph.positions[graph.arcs["is_useful"]]] = True
        return useful | useful.transpose(0, 2, 1) if self.network.is_symmetric else useful

    def enumerate(self, prices: Prices, gap: float, tags: NDArray[np.uint64], most_labels: int) -> Steps[Routes]:
        """After `useful_arcs` with the same prices. Of routes whose arcs' `tags` have equal sums, the cheapest."""
        network, batches, kept = self.network, [NO_ROUTES], self.relaxation.resources
        resources = [network.resources[index] for index in dict.fromkeys([*kept, *range(len(network.resources))])]
        self.seconds, self._most_seconds = 0, np.inf
        for kind, completions in self._completions.items():
            graph = build_graph(network, kind, resources, self.relaxation.neighbourhoods, False)
            self._set_prices(graph, kind, False, prices)
            store = yield from self._list_paths(kind, graph, prices, gap, tags, completions, most_labels)
            most_labels -= store[1]
            batches.append(store[0])
        return self._oriented(joined(*batches))

    def _list_paths(
        self,
        kind: int,
        graph: Graph,
        prices: Prices,
        gap: float,
        tags: NDArray[np.uint64],
        completions: Labels,
        most_labels: int,
    ) -> Steps[tuple[Routes, int]]:
        """With the number of labels that it took."""
        store = _guided(graph, prices, NONE, gap)
        paths = Paths(
            np.zeros(len(store.labels), PATH),
            np.full(2 ** max(1, most_labels).bit_length(), NONE, np.int32),
            self.network.objective.arcs[kind].ravel()[graph.positions],
            tags[kind].ravel()[graph.positions],
            np.full(len(graph.slots), NONE, np.int32),
        )
        kernel = run_enumeration
        while (status := (yield from self._run(store, kernel, graph, prices.cuts, store, paths, completions))) != DONE:
            if store.control["num_labels"] > most_labels:
                raise TooSlowError
            if status == LABELS_FULL:
                store, paths = store.with_more_labels(), paths._replace(paths=doubled(paths.paths))
        count = int(store.control["num_labels"])
        ends = np.flatnonzero((store.labels["vertex"][:count] == DEPOT) & ~paths.paths["is_dominated"][:count])[1:]
        return _routes(kind, store.paths(store.labels["parent"][ends]), np.zeros((len(ends), 1), np.int16)), count

    def _oriented(self, routes: Routes) -> Routes:
        return routes.oriented() if self.network.is_symmetric and len(routes) else routes

    def _turn(self, graph: Graph) -> int:
        """The use up to which labels go forward."""
        limit = int(graph.vertices["highest"][DEPOT])
        if self.network.is_one_way:
            return limit
        return limit // 2 + 1 if self.network.is_symmetric else int(self.midpoint * limit)

    def _second_half(self, kind: int, prices: Prices, stage: int) -> Steps[Labels]:
        graph = self._priced_graph(kind, True, prices, stage)
        until = NONE if self.network.is_one_way else graph.vertices["highest"][DEPOT] - self._turn(graph) + 1
        return (yield from self._label(graph, prices, new_labels(graph, prices.cuts, stage, until)))

    def _priced_graph(self, kind: int, is_backward: bool, prices: Prices, stage: int = EXACT) -> Graph:
        if (kind, is_backward) not in self._graphs:
            resources, memories = self.relaxation.resources_of(self.network), self.relaxation.neighbourhoods
            self._graphs[kind, is_backward] = build_graph(self.network, kind, resources, memories, is_backward)
        graph = self._graphs[kind, is_backward]
        costs = self._set_prices(graph, kind, is_backward, prices)
        graph.arcs["is_skipped"] = (
            stage == ONE_PER_BUCKET and _dear_arcs(costs, self.network.allowed[kind]).ravel()[graph.positions]
        )
        return graph

    def _set_prices(self, graph: Graph, kind: int, is_backward: bool, prices: Prices) -> Floats:
        """Returns the reduced costs by [tail, head]."""
        size = self.network.num_vertices
        costs = prices.features[kind * size**2 :][: size**2].reshape(size, size)
        graph.arcs["cost"] = ((costs + costs.T) / 2 if self.network.is_symmetric else costs).ravel()[graph.positions]
        graph.vertices["late_price"] = 0 if is_backward else prices.features[-size:]
        return costs

    def _label(self, graph: Graph, prices: Prices, store: Labels, guide: Labels | None = None) -> Steps[Labels]:
        guide = guide or store
        while (status := (yield from self._run(store, run_labelling, graph, prices.cuts, store, guide))) != DONE:
            if status == LABELS_FULL and len(store.labels) < MOST_LABELS:
                store = store.with_more_labels()
            elif status == CANDIDATES_FULL and len(store.candidates) < MOST_CANDIDATES:
                store = store.with_more_candidates()
            elif status in (LABELS_FULL, CANDIDATES_FULL):
                raise TooSlowError
        return store._replace(candidates=store.candidates[:1].copy(), queue=store.queue[:1].copy())

    def _join(
        self, kind: int, graph: Graph, prices: Prices, forward: Labels, backward: Labels, count: int
    ) -> Steps[tuple[Routes, Floats]]:
        found, tally, work = np.zeros(count, ENTRY), new_record(TALLY), forward.control["work"]
        tally["limit"] = NEGATIVE
        while (yield from self._run(forward, join, graph, prices.cuts, forward, backward, found, tally)) != DONE:
            pass
        forward.control["work"] = work  # the midpoint balances the two labellings
        pairs, costs = found["item"][: tally["num_found"]], -found["key"][: tally["num_found"]]
        return _routes(kind, forward.paths(pairs >> PAIR_SHIFT), backward.paths(pairs % 2**PAIR_SHIFT)), costs

    def _run(self, store: Labels, kernel: Callable[..., int], *arguments: object) -> Steps[int]:
        """One slice of a kernel that counts its work in the store."""
        before = store.control["work"]
        status = kernel(*arguments, SLICE)
        seconds = float(store.control["work"] - before) / WORK_PER_SECOND + CALL_SECONDS
        self.seconds += seconds
        yield seconds
        if self.seconds > self._most_seconds:
            raise TooSlowError
        return status


def _dear_arcs(costs: Floats, allowed: Mask) -> Mask:
    """All but the depot's, and the cheapest out of and into each vertex. Each end of an arc bears half of its duals."""
    rank = min(HEURISTIC_DEGREE, len(costs)) - 1
    costs = np.where(allowed, costs + costs.T, np.inf)
    is_dear = costs > np.maximum(np.partition(costs, rank, axis=1)[:, [rank]], np.partition(costs, rank, axis=0)[rank])
    is_dear[DEPOT] = is_dear[:, DEPOT] = False
    return is_dear


def _guided(graph: Graph, prices: Prices, guided_from: int, gap: float) -> Labels:
    store = new_labels(graph, prices.cuts, EXACT, UNREACHED)
    store.control["guided_from"], store.control["gap"] = guided_from, gap
    return store


def _routes(kind: int, firsts: NDArray[np.int16], seconds: NDArray[np.int16]) -> Routes:
    """From the paths of forward and of backward labels."""
    stops = np.hstack([firsts[:, ::-1], seconds])
    is_stop = stops != DEPOT
    sizes = is_stop.sum(axis=1)
    vertices = np.zeros((len(stops), sizes.max(initial=0) + 2), np.int16)
    vertices[:, 1:][np.arange(vertices.shape[1] - 1) < sizes[:, None]] = stops[is_stop]
    return Routes(np.full(len(stops), kind, np.int32), vertices)
