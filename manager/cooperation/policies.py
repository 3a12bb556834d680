"""How workers cooperate: a policy turns their reports into replies. It needs neither the problem nor numba."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from equiroute.conf.settings import ELITES, INDEPENDENT, POPULATION, Search
from equiroute.engine.search.cooperation.messages import EpochResult, ManagerReply, Report
from equiroute.engine.search.cooperation.sharing import regions_per_solution
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Solution
from equiroute.manager.cooperation.population import Population
from equiroute.manager.cooperation.route_pool import RoutePools
from equiroute.manager.cooperation.store import SolutionStore


class CooperationPolicy(Protocol):
    """It is part of the manager's snapshots, so a class outside Equiroute needs `snapshot.register`.

    A manager that replaces a lost one may instead make a new policy, from a store with the best solutions so far.
    """

    def exchange(self, reports: Sequence[Report], may_hold: bool) -> dict[int, ManagerReply]:
        """The replies by worker, to reports whose solutions are already in the store.

        Under an iteration budget all workers report together, and each needs a reply. Otherwise each reports alone,
        and the policy `may_hold` a reply until a later call, at the latest until that worker's next report.
        """

    def take_spreads(self) -> list[tuple[Ordering, int, float]]:
        """Measured since the last call: a population's ordering, its solutions, and how much they differ, up to 1."""


NewPolicy = Callable[[Search, SolutionStore, int], CooperationPolicy]  # the number is that of the problem's arcs


class IndependentWorkers:
    """A worker gets back only the routes that it has found itself."""

    def __init__(self, settings: Search, store: SolutionStore, num_arcs: int) -> None:
        self._pools = RoutePools(settings.exchange.routes)

    def exchange(self, reports: Sequence[Report], may_hold: bool) -> dict[int, ManagerReply]:
        for report in reports:
            self._pools.offer(report.worker, report.columns)
        return {
            report.worker: ManagerReply(pool=self._pools.best(report.worker) if report.wants_pool else None)
            for report in reports
        }

    def take_spreads(self) -> list[tuple[Ordering, int, float]]:
        return []


class SharedElites:
    """Workers get the best solution for their ordering, and the network of its elites (Bonomi 2024, section 5.5.4).

    Those of one ordering also share a route pool and, in a shared round, the regions of one solution.
    """

    all_recombine = True  # at the end of a shared round, where they all have the same pool and start

    def __init__(self, settings: Search, store: SolutionStore, num_arcs: int) -> None:
        self._store, self._pools = store, RoutePools(settings.exchange.routes)
        self._network_size = int(settings.exchange.network_share * num_arcs)
        self._cooperation = settings.cooperation
        self._populations: dict[tuple[Ordering, int], Population] = {}  # by ordering and level
        self._held: dict[int, Report] = {}  # by worker, until its epoch ends
        self._ordering_of: dict[int, Ordering] = {}  # by worker
        self._archive_sent: dict[int, int] = {}  # by worker: the archive's clock at the last reply

    @staticmethod
    def num_solutions(num_workers: int, result: EpochResult) -> int:
        return 1

    def exchange(self, reports: Sequence[Report], may_hold: bool) -> dict[int, ManagerReply]:
        for report in reports:
            self._ordering_of[report.worker] = report.ordering
            self._pools.offer(report.ordering, report.columns)
        replies = {report.worker: self._reply(report) for report in reports if not self._joins_population(report)}
        for key, population in list(self._populations.items()):
            if population.is_due or (population.has_results and not may_hold):
                replies |= self._advance(population)
            if population.is_over:
                del self._populations[key]
        return replies

    def take_spreads(self) -> list[tuple[Ordering, int, float]]:
        spreads = []
        for (ordering, _), population in self._populations.items():
            spreads += [(ordering, *population.spread)] if population.spread else []
            population.spread = None
        return spreads

    def _joins_population(self, report: Report) -> bool:
        if (result := report.result) is None:
            self._held.pop(report.worker, None)
            return False
        key = report.ordering, result.cooling.level
        if key not in self._populations or result.cooling.began >= self._populations[key].cooling.until:
            elites = self._store.elites[report.ordering]
            self._populations[key] = Population(report.ordering, elites, result, self._cooperation)
        if is_taken := self._populations[key].take(report.worker, result, report.solutions):
            self._held[report.worker] = report
        return is_taken

    def _advance(self, population: Population) -> dict[int, ManagerReply]:
        replies, may_recombine = {}, True
        for worker, part in population.advance(self.num_solutions).items():
            if (report := self._held.pop(worker, None)) is not None:
                reply = self._reply(replace(report, wants_pool=report.wants_pool and may_recombine))
                replies[worker] = replace(reply, task=part.task, unscored=part.unscored)
                may_recombine &= self.all_recombine or reply.pool is None
        return replies

    def _reply(self, report: Report) -> ManagerReply:
        elites = self._store.elites[report.ordering]
        return ManagerReply(
            best=elites.best if elites.best.key(report.ordering) < report.best_known else None,
            found_for=self._ordering_of.get(elites.best.origin),
            network=elites.network(self._network_size) if report.wants_network else None,
            pool=self._pools.best(report.ordering) if report.wants_pool else None,
            front=self._unseen_points(report.worker),
        )

    def _unseen_points(self, worker: int) -> tuple[Solution, ...]:
        if (archive := self._store.archive) is None:
            return ()
        sent, self._archive_sent[worker] = self._archive_sent.get(worker, 0), archive.clock
        return tuple(solution for solution in archive.since(sent) if solution.origin != worker)


class Populations(SharedElites):
    """As `SharedElites`, but a shared round anneals several solutions."""

    all_recombine = False

    @staticmethod
    def num_solutions(num_workers: int, result: EpochResult) -> int:
        return math.ceil(num_workers / min(result.most_regions, regions_per_solution(num_workers, result.size)))


POLICIES: dict[str, NewPolicy] = {POPULATION: Populations, ELITES: SharedElites, INDEPENDENT: IndependentWorkers}
