"""The manager: it offers every plan to every ordering, and tells workers of better ones."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from equiroute.conf.settings import Exchange
from equiroute.engine.family import Ordering, Solution
from equiroute.engine.messages import Advice, Counters, Report
from equiroute.manager.elites import Elites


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
        return [self._advise(report) for report in reports]

    def news(self) -> News:
        improvements, self._improvements = self._improvements, []
        return News(improvements, dict(self._counters))

    def _take(self, report: Report) -> None:
        self._ordering_of[report.worker], self._counters[report.worker] = report.ordering, report.counters
        for ordering, elites in self._elites.items():
            if sum(elites.offer(solution) for solution in report.solutions):
                iterations = sum(counters.iterations for counters in self._counters.values())
                seconds = time.monotonic() - self._began
                self._improvements.append(Improvement(seconds, iterations, ordering, elites.ranked[0]))

    def _advise(self, report: Report) -> Advice:
        if not self._shares_plans:
            return Advice()
        elites = self._elites[report.ordering]
        best = elites.ranked[0]
        return Advice(
            best=best if best.key(report.ordering) < report.best_known else None,
            found_for=self._ordering_of.get(best.origin),
            network=elites.network(self._network_size) if report.wants_network else None,
        )
