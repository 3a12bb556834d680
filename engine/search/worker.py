"""One worker: a list of tasks, worked off in periods between which it talks to the manager.

It holds all its state in attributes, and none in a generator or a closure, so that a snapshot can be taken of it.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.memory import peak_memory_mb
from equiroute.engine.search.messages import Counters, ManagerReply, OperatorStatistics, Report
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.engine.search.tasks import AwaitPool, ChooseRound, Construct, Context, Recombine, RestrictedMip, Task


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
    def awaits_pool(self) -> bool:
        return not self.finished and isinstance(self._tasks[0], AwaitPool)

    def begin(self, seconds: float = 0) -> None:
        """Set the clock to the seconds of the budget that are gone."""
        self._context.clock.set_elapsed(seconds)
        if not self._context.clock.repeatable:
            self._context.recombination_budget.forgo_the_past()

    def work(self, cancelled: Callable[[], bool] = bool, seconds: float = math.inf) -> bool:
        """Search for one exchange period, or until the manager is needed, or to the end of the budget.

        False if `seconds` ran out first. The next call then goes on with the same period, so the path is the same.
        """
        context, began, pause = self._context, time.thread_time(), time.monotonic() + seconds
        if self._period_ends is None:
            self._period_ends = context.clock.now() + context.assignment.period(context.family)
        while self._period_ends is not None and time.monotonic() < pause:
            if self._tasks:
                self._tasks[:1] = self._tasks[0].step(context, cancelled)
            needs_manager = self.awaits_pool or context.runner.awaits_subproblem
            if self.finished or needs_manager or context.clock.now() >= self._period_ends or cancelled():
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
            wants_pool=self.awaits_pool,
            result=runner.take_result(),
            most_regions=runner.regions,
        )

    def report_again(self) -> None:
        """For a manager that may have missed reports."""
        self._context.incumbents.report_again()

    def receive(self, reply: ManagerReply) -> None:
        context = self._context
        if reply.network is not None and context.wants_network:
            context.wants_network = False
            self._before_next_round(RestrictedMip(reply.network))
        if reply.pool is not None and self.awaits_pool:
            self._tasks[0] = Recombine(reply.pool)
        if reply.unscored is not None and (found := context.family.evaluate(reply.unscored)) is not None:
            context.incumbents.keep_if_better(found)
        context.incumbents.receive(reply)
        if reply.replacement is not None:
            context.runner.replace(reply.replacement)
        if reply.subproblem is not None:
            context.runner.confine(reply.subproblem)
        if context.schedule.adopts_at_once:
            context.incumbents.adopt()

    def statistics(self) -> list[OperatorStatistics]:
        return self._context.runner.statistics()

    def snapshot(self) -> bytes:
        return freeze(self, _fixed(self._context.family))

    @staticmethod
    def from_snapshot(family: Family, snapshot: bytes) -> "Worker":
        return thaw(snapshot, _fixed(family))

    def _before_next_round(self, task: Task) -> None:
        """It replaces a waiting task of its kind. Until the worker finishes, its last task is `ChooseRound`."""
        if self._tasks:
            others = [waiting for waiting in self._tasks[:-1] if type(waiting) is not type(task)]
            self._tasks[:-1] = [*others, task]


def _fixed(family: Family) -> dict[str, Any]:
    return {"": family, **vars(family)}
