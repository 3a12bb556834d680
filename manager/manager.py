"""The manager: it offers every plan to every ordering, and tells workers of better ones."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.settings import Exchange
from equiroute.engine.search.archive import Archive
from equiroute.engine.search.messages import Counters, ManagerReply, Report
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import DRIVER, Solution, Subproblem
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.manager.cooperation.elites import Elites
from equiroute.manager.cooperation.route_pool import RoutePool
from equiroute.manager.cooperation.shared_solution import SharedSolution

ELITES_BYTES = 2**20  # of the plans from which a new manager starts, beside the best and the archive


class Improvement(NamedTuple):
    """A new best plan for an ordering."""

    seconds: float
    iterations: int  # of all workers together
    ordering: Ordering
    solution: Solution


@dataclass(frozen=True)
class News:
    improvements: list[Improvement]  # since the last news
    best: dict[Ordering, Solution]  # of the orderings that have a new one
    counters: dict[int, Counters]  # of the workers that have reported since
    archive: dict[int, Solution | None]  # by stamp; None for a plan that earlier news had
    elites: tuple[Solution, ...]  # if they were asked for


class Manager:
    """Runs as an actor. It needs neither the problem nor numba, so it starts quickly and stays small."""

    def __init__(
        self,
        orderings: Sequence[Ordering],
        exchange: Exchange,
        num_arcs: int,
        plans: Sequence[Solution],
        archive: Archive | None = None,
        counters: Mapping[int, Counters] | None = None,
    ) -> None:
        self._archive = archive
        self._told: dict[int, int] = {}  # the archive's clock at the last word to a worker or the driver
        self._elites = {ordering: Elites(ordering, exchange.elites) for ordering in orderings}
        self._commons = {ordering: SharedSolution() for ordering in orderings}
        self._pools: dict[Ordering | int, RoutePool] = {}
        self._pool_size = exchange.routes
        self._shares_plans = exchange.enabled
        self._network_size = int(exchange.network_share * num_arcs)
        self._ordering_of: dict[int, Ordering] = {}
        self._counters, self._have_reported = dict(counters or {}), set[int]()
        self._improvements: list[Improvement] = []
        self._began = time.monotonic()
        self._stopping = False
        for plan in plans:
            self._offer(plan)
        self._leaders = {ordering: self._best(ordering) for ordering in orderings}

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
        leases, unscored = {}, {}
        for ordering in dict.fromkeys(report.ordering for report in reports):
            crew, commons = [report for report in reports if report.ordering == ordering], self._commons[ordering]
            unscored[crew[0].worker] = commons.merge(crew)
            leases.update(commons.divide(crew, self._elites[ordering].ranked[0]))
        return [self._advise(report, leases.get(report.worker), unscored.get(report.worker)) for report in reports]

    def confer(self, reports: Sequence[Report], everything: bool, seconds: float) -> tuple[list[ManagerReply], News]:
        """An exchange and its news, in one call."""
        self._began = time.monotonic() - seconds
        return self.exchange(*reports), self.news(everything)

    def news(self, everything: bool = False, with_elites: bool = False, seconds: float | None = None) -> News:
        """`everything` is for a driver that has missed news. `seconds` sets the clock."""
        if seconds is not None:
            self._began = time.monotonic() - seconds
        improvements, self._improvements = self._improvements, []
        best = dict(self._leaders) if everything else {gain.ordering: gain.solution for gain in improvements}
        counters = {
            worker: self._counters[worker] for worker in (self._counters if everything else self._have_reported)
        }
        self._have_reported = set()
        archive: dict[int, Solution | None] = {}
        if self._archive is not None:
            told, self._told[DRIVER] = 0 if everything else self._told.get(DRIVER, 0), self._archive.clock
            for stamp, plan in zip(self._archive.stamps, self._archive.plans, strict=True):
                archive[stamp] = plan if stamp > told else None
        return News(improvements, best, counters, archive, self._best_elites() if with_elites else ())

    def _best_elites(self) -> tuple[Solution, ...]:
        size = len(self._elites) * max(1, next(iter(self._leaders.values())).code.nbytes)
        return tuple(
            dict.fromkeys(plan for own in self._elites.values() for plan in own.ranked[: ELITES_BYTES // size])
        )

    def _offer(self, solution: Solution) -> None:
        for store in filter(None, (*self._elites.values(), self._archive)):
            store.offer(solution)

    def _take(self, report: Report) -> None:
        self._ordering_of[report.worker], self._counters[report.worker] = report.ordering, report.counters
        self._have_reported.add(report.worker)
        if report.parts is not None:
            self._pool_of(report).offer(report.parts)
        for solution in report.solutions:
            self._offer(solution)
        for ordering, leader in self._leaders.items():
            if (best := self._best(ordering)) is not leader:
                self._leaders[ordering] = best
                iterations = sum(counters.iterations for counters in self._counters.values())
                seconds = time.monotonic() - self._began
                self._improvements.append(Improvement(seconds, iterations, ordering, best))

    def _best(self, ordering: Ordering) -> Solution:
        if self._archive is not None and self._archive.tolerances:
            return self._archive.choice(ordering)
        return self._elites[ordering].ranked[0]

    def _unseen(self, worker: int) -> tuple[Solution, ...]:
        if self._archive is None:
            return ()
        told, self._told[worker] = self._told.get(worker, 0), self._archive.clock
        return tuple(plan for plan in self._archive.since(told) if plan.origin != worker)

    def _advise(self, report: Report, lease: Subproblem | None, unscored: NDArray[np.int64] | None) -> ManagerReply:
        parts = self._pool_of(report).best() if report.wants_parts else None
        if not self._shares_plans:
            return ManagerReply(parts=parts)
        elites = self._elites[report.ordering]
        best = elites.ranked[0]
        return ManagerReply(
            best=best if best.key(report.ordering) < report.best_known else None,
            found_for=self._ordering_of.get(best.origin),
            network=elites.network(self._network_size) if report.wants_network else None,
            parts=parts,
            lease=lease,
            unscored=unscored,
            front=self._unseen(report.worker),
        )

    def _pool_of(self, report: Report) -> RoutePool:
        """An independent worker has one of its own."""
        owner = report.ordering if self._shares_plans else report.worker
        return self._pools.setdefault(owner, RoutePool(self._pool_size))
