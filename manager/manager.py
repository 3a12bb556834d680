"""The manager: it offers every plan to every ordering, and tells workers of better ones."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.settings import Exchange
from equiroute.engine.family import Lease, Ordering, Solution
from equiroute.engine.messages import Advice, Counters, Report
from equiroute.manager.commons import Commons
from equiroute.manager.elites import Elites
from equiroute.manager.route_pool import RoutePool


class Improvement(NamedTuple):
    """A new best plan for an ordering."""

    seconds: float
    iterations: int  # of all workers together
    ordering: Ordering
    solution: Solution


@dataclass(frozen=True)
class News:
    improvements: list[Improvement]  # since the last news
    counters: dict[int, Counters]  # by worker


class Manager:
    """Runs as an actor. It needs neither the problem nor numba, so it starts quickly and stays small."""

    def __init__(self, orderings: Sequence[Ordering], exchange: Exchange, num_arcs: int, start: Solution) -> None:
        self._elites = {ordering: Elites(ordering, exchange.elites) for ordering in orderings}
        self._commons = {ordering: Commons() for ordering in orderings}
        self._pools: dict[Ordering | int, RoutePool] = defaultdict(lambda: RoutePool(exchange.routes))
        self._shares_plans = exchange.enabled
        self._network_size = int(exchange.network_share * num_arcs)
        self._ordering_of: dict[int, Ordering] = {}
        self._counters: dict[int, Counters] = {}
        self._improvements: list[Improvement] = []
        self._began = time.monotonic()
        self._stopping = False
        for elites in self._elites.values():
            elites.offer(start)

    def begin(self) -> None:
        self._began = time.monotonic()

    def stop(self) -> None:
        self._stopping = True

    def is_stopping(self) -> bool:
        return self._stopping

    def exchange(self, *reports: Report) -> list[Advice]:
        """Take in all the reports, in the order given, then answer each."""
        for report in reports:
            self._take(report)
        leases, unscored = {}, {}
        for ordering, commons in self._commons.items():
            if crew := [report for report in reports if report.ordering == ordering]:
                unscored[crew[0].worker] = commons.merge(crew)
                leases.update(commons.divide(crew, self._elites[ordering].ranked[0]))
        return [self._advise(report, leases.get(report.worker), unscored.get(report.worker)) for report in reports]

    def news(self) -> News:
        improvements, self._improvements = self._improvements, []
        return News(improvements, dict(self._counters))

    def _take(self, report: Report) -> None:
        self._ordering_of[report.worker], self._counters[report.worker] = report.ordering, report.counters
        if report.parts is not None:
            self._pool_of(report).offer(report.parts)
        for ordering, elites in self._elites.items():
            if sum(elites.offer(solution) for solution in report.solutions):
                iterations = sum(counters.iterations for counters in self._counters.values())
                seconds = time.monotonic() - self._began
                self._improvements.append(Improvement(seconds, iterations, ordering, elites.ranked[0]))

    def _advise(self, report: Report, lease: Lease | None, unscored: NDArray[np.int64] | None) -> Advice:
        parts = self._pool_of(report).best() if report.wants_parts else None
        if not self._shares_plans:
            return Advice(parts=parts)
        elites = self._elites[report.ordering]
        best = elites.ranked[0]
        return Advice(
            best=best if best.key(report.ordering) < report.best_known else None,
            found_for=self._ordering_of.get(best.origin),
            network=elites.network(self._network_size) if report.wants_network else None,
            parts=parts,
            lease=lease,
            unscored=unscored,
        )

    def _pool_of(self, report: Report) -> RoutePool:
        """An independent worker has one of its own."""
        return self._pools[report.ordering if self._shares_plans else report.worker]
