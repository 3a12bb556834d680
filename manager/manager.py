"""The manager: it stores the workers' solutions, lets a cooperation policy answer them, and informs the driver."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.settings import Search
from equiroute.engine.search.archive import Archive
from equiroute.engine.search.cooperation.history import NewBests, Sample
from equiroute.engine.search.cooperation.messages import Counters, ManagerReply, Report
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Arcs, Solution
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.manager.cooperation.policies import POLICIES
from equiroute.manager.cooperation.store import SolutionStore


class Improvement(NamedTuple):
    """A new best solution for an ordering."""

    seconds: float
    iterations: int  # of all workers together
    ordering: Ordering
    solution: Solution


class ReportedBests(NamedTuple):
    ordering: Ordering
    worker: int
    iterations: NDArray[np.int64]  # of all workers together, if they keep pace with this one
    bests: NewBests


class Spread(NamedTuple):
    """How much the solutions of a population differ."""

    seconds: float
    ordering: Ordering
    solutions: int
    spread: float  # the mean share of a solution's arcs that the best one lacks


class Hint(NamedTuple):
    """What a proof beside the search has for it."""

    solutions: Sequence[Solution] = ()
    arcs: Arcs | None = None  # of which any better solution can be made, the most promising first


@dataclass(frozen=True)
class News:
    """What the driver hears from the manager."""

    improvements: list[Improvement]  # since the last news
    best: dict[Ordering, Solution]  # of the orderings that have a new one
    counters: dict[int, Counters]  # of the workers that have reported since
    archive: dict[int, Solution | None]  # by stamp; None for a solution that earlier news had
    elites: tuple[Solution, ...]  # if they were asked for
    spreads: list[Spread]  # since the last news
    reported: list[ReportedBests]  # likewise
    samples: list[Sample]  # likewise
    exchanges: int = 0  # of a search that must repeat, so far


class Manager:
    """It needs neither the problem nor numba, so it starts quickly and stays small."""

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
        self._policy = POLICIES[search.policy](search, self._store, num_arcs)
        self._best = {ordering: self._store.choice(ordering) for ordering in orderings}
        self._counters, self._have_reported = dict(counters or {}), set[int]()
        self._improvements: list[Improvement] = []
        self._archive_sent = 0  # the archive's clock at the last news
        self._began = time.monotonic()
        self._spreads: list[Spread] = []
        self._reported: list[ReportedBests] = []
        self._samples: list[Sample] = []

    @staticmethod
    def from_snapshot(snapshot: bytes) -> "Manager":
        return thaw(snapshot, {})

    def snapshot(self) -> bytes:
        return freeze(self, {})

    def exchange(self, *reports: Report) -> list[ManagerReply]:
        """Take in the reports of all workers, in the order given, then answer each."""
        replies = self._exchange(reports, may_hold=False)
        return [replies[report.worker] for report in reports]

    def hear(self, report: Report) -> dict[int, ManagerReply]:
        """Take in one report. The replies are by worker, also to earlier reports. This one's may come later."""
        return self._exchange([report], may_hold=True)

    def set_clock(self, seconds: float) -> None:
        self._began = time.monotonic() - seconds

    def news(self, everything: bool = False, with_elites: bool = False) -> News:
        """`everything` is for a driver that has missed news."""
        improvements, self._improvements = self._improvements, []
        best = dict(self._best) if everything else {gain.ordering: gain.solution for gain in improvements}
        workers, self._have_reported = self._counters if everything else self._have_reported, set()
        counters = {worker: self._counters[worker] for worker in workers}
        points: dict[int, Solution | None] = {}
        if (archive := self._store.archive) is not None:
            sent, self._archive_sent = 0 if everything else self._archive_sent, archive.clock
            for stamp, solution in zip(archive.stamps, archive.solutions, strict=True):
                points[stamp] = solution if stamp > sent else None
        notes = self._spreads, self._reported, self._samples
        self._spreads, self._reported, self._samples = [], [], []
        return News(improvements, best, counters, points, self._store.leading_elites() if with_elites else (), *notes)

    def take_relayed(self, news: News, known: int) -> tuple[list[Solution], int]:
        """Take in the news of a node's manager. Returns the solutions that it may lack, and the next `known`."""
        for worker, counters in news.counters.items():
            self._note(worker, counters)
        self._spreads += news.spreads
        self._samples += news.samples
        for ordering, worker, _, bests in news.reported:
            self._note_bests(ordering, worker, bests)
        self.offer([*news.best.values(), *filter(None, news.archive.values())])
        if (archive := self._store.archive) is None:
            return list(self._best.values()), 0
        return [*self._best.values(), *archive.since(known)], archive.clock

    def take_hint(self, hint: Hint) -> None:
        self.offer(hint.solutions)
        for elites in self._store.elites.values():
            elites.surviving_arcs = hint.arcs

    def offer(self, solutions: Iterable[Solution]) -> None:
        for solution in solutions:
            self._store.offer(solution)
        for ordering, previous in self._best.items():
            if (best := self._store.choice(ordering)) is not previous:
                self._best[ordering] = best
                seconds = time.monotonic() - self._began
                self._improvements.append(Improvement(seconds, self._iterations(), ordering, best))

    def _iterations(self) -> int:
        return sum(counters.iterations for counters in self._counters.values())

    def _note_bests(self, ordering: Ordering, worker: int, bests: NewBests) -> None:
        factor = self._iterations() / max(1, self._counters.get(worker, Counters()).iterations)
        self._reported.append(ReportedBests(ordering, worker, (bests.iterations * factor).astype(np.int64), bests))

    def _note(self, worker: int, counters: Counters) -> None:
        """Messages can overtake each other."""
        if counters.iterations >= self._counters.get(worker, counters).iterations:
            self._counters[worker] = counters
            self._have_reported.add(worker)

    def _exchange(self, reports: Sequence[Report], may_hold: bool) -> dict[int, ManagerReply]:
        for report in reports:
            self._note(report.worker, report.counters)
        for report in reports:
            self._samples += report.samples
            for bests in report.new_bests:
                self._note_bests(report.ordering, report.worker, bests)
            self.offer(report.solutions)
        replies, seconds = self._policy.exchange(reports, may_hold), time.monotonic() - self._began
        self._spreads += (Spread(seconds, *spread) for spread in self._policy.take_spreads())
        return replies
