"""The manager: it stores the workers' solutions, lets a cooperation policy answer them, and informs the driver."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from equiroute.conf.settings import Search
from equiroute.engine.search.archive import Archive
from equiroute.engine.search.messages import Counters, ManagerReply, Report
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Solution
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.manager.cooperation.policies import POLICIES
from equiroute.manager.cooperation.store import SolutionStore


class Improvement(NamedTuple):
    """A new best solution for an ordering."""

    seconds: float
    iterations: int  # of all workers together
    ordering: Ordering
    solution: Solution


@dataclass(frozen=True)
class News:
    """What the driver hears from the manager."""

    improvements: list[Improvement]  # since the last news
    best: dict[Ordering, Solution]  # of the orderings that have a new one
    counters: dict[int, Counters]  # of the workers that have reported since
    archive: dict[int, Solution | None]  # by stamp; None for a solution that earlier news had
    elites: tuple[Solution, ...]  # if they were asked for


class Manager:
    """Runs as an actor. It needs neither the problem nor numba, so it starts quickly and stays small."""

    def __init__(
        self,
        orderings: Sequence[Ordering],
        search: Search,
        num_arcs: int,
        starts: Sequence[Solution],
        archive: Archive | None = None,
        counters: Mapping[int, Counters] | None = None,
    ) -> None:
        self._store = SolutionStore(orderings, search.exchange.elites, archive)
        for solution in starts:
            self._store.offer(solution)
        self._policy = POLICIES[search.policy](search.exchange, self._store, num_arcs)
        self._best = {ordering: self._store.choice(ordering) for ordering in orderings}
        self._counters, self._have_reported = dict(counters or {}), set[int]()
        self._improvements: list[Improvement] = []
        self._archive_sent = 0  # the archive's clock at the last news
        self._began = time.monotonic()
        self._stopping = False

    @staticmethod
    def from_snapshot(snapshot: bytes) -> "Manager":
        return thaw(snapshot, {})

    def snapshot(self) -> bytes:
        return freeze(self, {})

    def ready(self) -> bool:
        return True

    def stop(self) -> None:
        self._stopping = True

    def is_stopping(self) -> bool:
        return self._stopping

    def exchange(self, *reports: Report) -> list[ManagerReply]:
        """Take in all the reports, in the order given, then answer each."""
        for report in reports:
            self._take(report)
        return self._policy.exchange(reports)

    def exchange_with_news(
        self, reports: Sequence[Report], everything: bool, seconds: float
    ) -> tuple[list[ManagerReply], News]:
        self._began = time.monotonic() - seconds
        return self.exchange(*reports), self.news(everything)

    def news(self, everything: bool = False, with_elites: bool = False, seconds: float | None = None) -> News:
        """`everything` is for a driver that has missed news. `seconds` sets the clock."""
        if seconds is not None:
            self._began = time.monotonic() - seconds
        improvements, self._improvements = self._improvements, []
        best = dict(self._best) if everything else {gain.ordering: gain.solution for gain in improvements}
        workers, self._have_reported = self._counters if everything else self._have_reported, set()
        counters = {worker: self._counters[worker] for worker in workers}
        points: dict[int, Solution | None] = {}
        if (archive := self._store.archive) is not None:
            sent, self._archive_sent = 0 if everything else self._archive_sent, archive.clock
            for stamp, solution in zip(archive.stamps, archive.solutions, strict=True):
                points[stamp] = solution if stamp > sent else None
        return News(improvements, best, counters, points, self._store.leading_elites() if with_elites else ())

    def _take(self, report: Report) -> None:
        self._counters[report.worker] = report.counters
        self._have_reported.add(report.worker)
        for solution in report.solutions:
            self._store.offer(solution)
        for ordering, previous in self._best.items():
            if (best := self._store.choice(ordering)) is not previous:
                self._best[ordering] = best
                iterations = sum(counters.iterations for counters in self._counters.values())
                self._improvements.append(Improvement(time.monotonic() - self._began, iterations, ordering, best))
