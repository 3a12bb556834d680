"""One worker: a list of tasks, worked off in periods between which it talks to the manager.

It holds all its state in attributes, and none in a generator or a closure, so that a snapshot can be taken of it.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.cooperation.breeding import offspring
from equiroute.engine.search.cooperation.messages import Counters, ManagerReply, OperatorStatistics, Report
from equiroute.engine.search.memory import peak_memory_mb
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.engine.search.tasks import AwaitManager, ChooseRound, Construct, Context, Recombine, RestrictedMip, Task


class Worker:
    def __init__(
        self, family: Family, assignment: Assignment, starts: Sequence[Solution], counters: Counters | None = None
    ) -> None:
        """It starts from the best of `starts`. With `counters` it joins a search that is under way."""
        self._context = Context(family, assignment, starts, counters)
        self._tasks: list[Task] = [Construct(), ChooseRound(joins_late=counters is not None)]
        self._period_ends: float | None = None  # in iterations if the run must repeat, else by the clock

    @property
    def best(self) -> Solution:
        return self._context.incumbents.best

    @property
    def finished(self) -> bool:
        return not self._tasks

    @property
    def awaits_manager(self) -> bool:
        """It has ended a round, and does nothing until `stop_awaiting`."""
        return not self.finished and isinstance(self._tasks[0], AwaitManager)

    @property
    def is_out_of_budget(self) -> bool:
        return self._context.clock.progress() >= 1

    @property
    def is_sharing(self) -> bool:
        """As of the last report."""
        return self._context.runner.result is not None

    @property
    def is_confined(self) -> bool:
        """It searches a region, so what it finds after a report is lost when the next task arrives."""
        return self._context.runner.is_confined

    def begin(self, seconds: float = 0) -> None:
        """Set the clock to the seconds of the budget that are gone."""
        self._context.clock.set_elapsed(seconds)
        if not self._context.clock.repeatable:
            self._context.recombination_budget.forgo_the_past()

    def catch_up(self, seconds: float) -> None:
        """Under a time budget, the message that set its clock may have been slower than this one."""
        self._context.clock.set_elapsed(max(seconds, self._context.clock.now()))

    def work(self, cancelled: Callable[[], bool] = bool, seconds: float = math.inf, least_period: float = 0) -> bool:
        """Search for one exchange period, or until the manager is needed, or to the end of the budget.

        False if `seconds` ran out first. The next call then goes on with the same period, so the path is the same.
        """
        context, began, pause = self._context, time.thread_time(), time.monotonic() + seconds
        if self._period_ends is None:
            self._period_ends = self._next_exchange(least_period)
        while self._period_ends is not None and time.monotonic() < pause:
            if self._tasks:
                self._tasks[:1] = self._tasks[0].step(context, cancelled)
            if self.finished or self.awaits_manager or context.clock.now() >= self._period_ends or cancelled():
                self._period_ends = None
        context.counters.cpu_seconds += time.thread_time() - began
        return self._period_ends is None

    def report(self) -> Report:
        context, runner, assignment = self._context, self._context.runner, self._context.assignment
        runner.note_findings()
        context.counters.iterations, context.counters.memory_mb = context.clock.iterations_done, peak_memory_mb()
        return Report(
            worker=assignment.index,
            ordering=assignment.ordering,
            solutions=context.incumbents.take_unreported(assignment.index),
            best_known=context.incumbents.best_known,
            wants_network=context.wants_network,
            counters=replace(context.counters),
            columns=runner.take_columns(),
            wants_pool=self._tasks[:1] == [AwaitManager(wants_pool=True)],
            result=runner.result,
            new_bests=context.incumbents.take_new_bests(),
            samples=runner.take_samples(),
        )

    def report_again(self) -> None:
        """For a manager that may have missed reports."""
        self._context.incumbents.report_again()

    def receive(self, reply: ManagerReply) -> None:
        context, began = self._context, time.thread_time()
        if reply.network is not None and context.wants_network:
            context.wants_network = False
            self._before_next_round(RestrictedMip(reply.network))
        if reply.pool is not None and self._tasks:  # a late one interrupts the next round
            self._tasks.insert(self.awaits_manager, Recombine(reply.pool))
        if (found := offspring(context.family, reply.unscored, context.assignment.ordering)) is not None:
            context.incumbents.keep_if_better(found)
            context.incumbents.outbox.append(found)
        context.incumbents.receive(reply)
        if reply.task is not None:
            context.runner.take_up(reply.task)
        if context.schedule.adopts_at_once:
            context.incumbents.adopt()
        context.counters.cpu_seconds += time.thread_time() - began

    def stop_awaiting(self) -> None:
        """The reply to the last report has come, or is given up."""
        if self.awaits_manager:
            self._tasks, self._context.runner.result = self._tasks[1:], None

    def statistics(self) -> list[OperatorStatistics]:
        return self._context.runner.statistics()

    def snapshot(self) -> bytes:
        return freeze(self, _fixed(self._context.family))

    @staticmethod
    def from_snapshot(family: Family, snapshot: bytes) -> "Worker":
        return thaw(snapshot, _fixed(family))

    def _next_exchange(self, least_period: float) -> float:
        """Workers that may share a round exchange at the same moments, which are the multiples of the period."""
        context, clock = self._context, self._context.clock
        may_share = context.runner.may_share
        period = max(least_period, context.assignment.period(context.family, may_share))
        if may_share or context.assignment.has_population(context.family):
            clock.pause_at = (clock.now() // period + 1) * period
            return clock.pause_at
        clock.pause_at = math.inf
        return clock.now() + period

    def _before_next_round(self, task: Task) -> None:
        """It replaces a waiting task of its kind. Until the worker finishes, its last task is `ChooseRound`."""
        if self._tasks:
            others = [waiting for waiting in self._tasks[:-1] if type(waiting) is not type(task)]
            self._tasks[:-1] = [*others, task]


def _fixed(family: Family) -> dict[str, Any]:
    return {"": family, **vars(family)}
