"""The state of a search, as far as the driver knows it. That is enough to go on from, whatever else is lost."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from equiroute.engine.search.cooperation.history import Sample
from equiroute.engine.search.cooperation.messages import Counters, OperatorStatistics
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Solution
from equiroute.manager.manager import Improvement, News, ReportedBests, Spread


class Barrier(NamedTuple):
    """Snapshots of a whole search that must repeat, between two of its exchanges."""

    exchanges: int
    manager: bytes
    replies: bytes  # by worker: those that it has yet to take in
    workers: tuple[bytes, ...]


class Events(NamedTuple):
    """What has happened since the driver last looked."""

    improvements: Sequence[Improvement] = ()
    reported: Sequence[ReportedBests] = ()
    samples: Sequence[Sample] = ()


@dataclass
class SearchProgress:
    """Its fields are replaced and never changed, so a shallow copy is safe in another thread."""

    best: dict[Ordering, Solution]
    counters: dict[int, Counters] = field(default_factory=dict)
    operators: dict[int, list[OperatorStatistics]] = field(default_factory=dict)
    archive: dict[int, Solution] = field(default_factory=dict)  # the manager's, by stamp
    elites: tuple[Solution, ...] = ()  # the best of the manager's, as of some seconds ago
    spreads: tuple[Spread, ...] = ()  # since this process began
    seconds: float = 0  # of search
    zero_time: float | None = None  # the Unix time from which they count, once this process has begun to search
    replacements: dict[int, int] = field(default_factory=dict)  # by worker
    exchanges: int = 0  # of a search that must repeat, whose results are in here
    barrier: Barrier | None = None
    is_replayable: bool = True  # the barrier, or without one the first solution, leads to this state
    is_over: bool = False  # the search has had its budget
    failure: Exception | None = None  # what ended the search early

    @property
    def iterations(self) -> int:
        return sum(counters.iterations for counters in self.counters.values())

    @property
    def solutions(self) -> list[Solution]:
        return list(dict.fromkeys([*self.best.values(), *self.archive.values(), *self.elites]))

    def copy(self) -> "SearchProgress":
        return replace(self)

    def take(self, news: News, has_tolerances: bool) -> list[Improvement]:
        """Returns the improvements that are new: a rebuilt manager may repeat some, and news of others may be lost."""

        def is_gain(ordering: Ordering, solution: Solution, ties_count: bool) -> bool:
            new, old = solution.key(ordering), self.best[ordering].key(ordering)
            return ties_count if new == old else new < old or has_tolerances

        gains = [gain for gain in news.improvements if is_gain(gain.ordering, gain.solution, has_tolerances)]
        told = {gain.ordering for gain in gains}
        missed = [
            (ordering, solution)
            for ordering, solution in news.best.items()
            if ordering not in told and is_gain(ordering, solution, False)
        ]
        self.best = self.best | {
            ordering: solution for ordering, solution in news.best.items() if is_gain(ordering, solution, True)
        }
        self.archive = {stamp: solution or self.archive[stamp] for stamp, solution in news.archive.items()}
        self.counters, self.elites = self.counters | news.counters, news.elites or self.elites
        self.spreads += tuple(news.spreads)
        return gains + [Improvement(self.seconds, self.iterations, *gain) for gain in missed]
