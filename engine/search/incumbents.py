"""The solutions that a worker holds, and which of them the manager has yet to hear of."""

from dataclasses import replace

import numpy as np

from equiroute.engine.search.archive import Archive
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.cooperation.history import NewBests, level_values
from equiroute.engine.search.cooperation.messages import Counters, ManagerReply
from equiroute.engine.search.ordering import Ordering, least_key
from equiroute.engine.search.protocols import DRIVER, Solution


class Incumbents:
    def __init__(
        self, ordering: Ordering, start: Solution, archive: Archive | None, counters: Counters, clock: BudgetClock
    ) -> None:
        self.best, self.archive, self.counters = start, archive, counters
        self.outbox: list[Solution] = []
        self._ordering, self._offer = ordering, ManagerReply()
        self._reported: Solution | None = start
        self._archive_reported, self._clock = 1, clock
        self._new_bests: list[NewBests] = []

    @property
    def best_known(self) -> tuple[int, ...]:
        return min(solution.key(self._ordering) for solution in (self.best, self._offer.best) if solution is not None)

    def keep_if_better(self, solution: Solution) -> bool:
        if is_better := self._keep_if_better(solution):
            when = np.array([self._clock.elapsed()]), np.array([self._clock.iterations_done])
            self._new_bests.append(NewBests(*when, np.array([level_values(solution, self._ordering)]), solution.source))
        return is_better

    def note(self, bests: NewBests) -> None:
        """Those of a round, which may be far behind what is known."""
        if tuple(map(max, bests.values[-1].tolist(), least_key(self._ordering))) < self.best_known:
            self._new_bests.append(bests)

    def take_new_bests(self) -> tuple[NewBests, ...]:
        bests, self._new_bests = tuple(self._new_bests), []
        return bests

    def _keep_if_better(self, solution: Solution) -> bool:
        if self.archive is not None:
            self.archive.offer(solution)
        is_better = solution.key(self._ordering) < self.best.key(self._ordering)
        if is_better:
            self.best = solution
        return is_better

    def receive(self, reply: ManagerReply) -> None:
        if reply.best is not None:
            self._offer = ManagerReply(reply.best, reply.found_for)
        if self.archive is not None:
            self.counters.adopted += sum(map(self.archive.offer, reply.front))

    def adopt(self) -> None:
        """Take the manager's last offer, if it is better."""
        if self._offer.best is not None and self._keep_if_better(self._offer.best):
            self._reported = self.best
            self.counters.adopted += 1
            self.counters.adopted_across_orderings += self._offer.found_for not in (None, self._ordering)

    def take_unreported(self, worker: int) -> tuple[Solution, ...]:
        solutions, self.outbox = self.outbox, []
        if self.best is not self._reported:
            solutions.append(self.best)
        if self.archive is not None:
            solutions += (
                solution for solution in self.archive.since(self._archive_reported) if solution.origin == DRIVER
            )
            self._archive_reported = self.archive.clock
        self._reported = self.best
        return tuple(replace(solution, origin=worker) for solution in solutions)

    def report_again(self) -> None:
        self._reported, self._archive_reported = None, 0
