"""How workers cooperate: a policy turns their reports into replies. It needs neither the problem nor numba."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from equiroute.conf.settings import INDEPENDENT, Exchange
from equiroute.engine.search.messages import ManagerReply, Report
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Solution
from equiroute.manager.cooperation.route_pool import RoutePools
from equiroute.manager.cooperation.shared_solution import SharedSolution
from equiroute.manager.cooperation.store import SolutionStore


class CooperationPolicy(Protocol):
    """It is part of the manager's snapshots, so a class outside Equiroute needs `snapshot.register`.

    A manager that replaces a lost one may instead make a new policy, from a store with the best solutions so far.
    """

    def exchange(self, reports: Sequence[Report]) -> list[ManagerReply]:
        """One reply to each report, whose solutions are already in the store.

        Under an iteration budget, or with regions, all workers report together. Otherwise each reports alone.
        A worker waits for the pool or the subproblem that it asks for.
        """


NewPolicy = Callable[[Exchange, SolutionStore, int], CooperationPolicy]  # the number is that of the problem's arcs


class IndependentWorkers:
    """A worker gets back only the routes that it has found itself."""

    def __init__(self, settings: Exchange, store: SolutionStore, num_arcs: int) -> None:
        self._pools = RoutePools(settings.routes)

    def exchange(self, reports: Sequence[Report]) -> list[ManagerReply]:
        for report in reports:
            self._pools.offer(report.worker, report.columns)
        return [ManagerReply(pool=self._pools.best(report.worker) if report.wants_pool else None) for report in reports]


class SharedElites:
    """Workers get the best solution for their ordering, and the network of its elites (Bonomi 2024, section 5.5.4).

    Those of one ordering also share a route pool and, if they ask for regions, one solution.
    """

    def __init__(self, settings: Exchange, store: SolutionStore, num_arcs: int) -> None:
        self._store, self._pools = store, RoutePools(settings.routes)
        self._network_size = int(settings.network_share * num_arcs)
        self._shared = {ordering: SharedSolution(index) for index, ordering in enumerate(store.elites)}
        self._ordering_of: dict[int, Ordering] = {}  # by worker
        self._archive_sent: dict[int, int] = {}  # by worker: the archive's clock at the last reply

    def exchange(self, reports: Sequence[Report]) -> list[ManagerReply]:
        groups: dict[Ordering, list[Report]] = defaultdict(list)
        for report in reports:
            self._ordering_of[report.worker] = report.ordering
            self._pools.offer(report.ordering, report.columns)
            groups[report.ordering].append(report)
        subproblems, unscored = {}, {}
        for ordering, group in groups.items():
            unscored[group[0].worker] = self._shared[ordering].merge(group)
            subproblems.update(self._shared[ordering].divide(group, self._store.elites[ordering].best))
        return [
            replace(
                self._reply(report), subproblem=subproblems.get(report.worker), unscored=unscored.get(report.worker)
            )
            for report in reports
        ]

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


POLICIES: dict[str, NewPolicy] = {"elites": SharedElites, INDEPENDENT: IndependentWorkers}
