"""Running a search under an iteration budget, so that it repeats exactly.

The manager takes one report of every worker for each exchange, and merges them in worker order. Every few seconds all
pause for a snapshot between two exchanges, and after a loss all go back to it.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from equiroute.engine.search.cooperation.messages import Counters, Report
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.manager.manager import Manager, News
from equiroute.manager.supervision.heartbeats import ActorSlot, Answer
from equiroute.manager.supervision.manager_actor import Lockstep, ManagerActor
from equiroute.manager.supervision.progress import Barrier
from equiroute.manager.supervision.stepped_worker import Pause, SteppedWorker
from equiroute.manager.supervision.worker_actor import WorkerResult
from equiroute.manager.supervision.worker_group import WorkerGroup

POLL_SECONDS = 0.5
BARRIER_SECONDS = 3
BARRIER_SHARE = 0.02  # the most of the time that snapshots may take


class _RollbackError(Exception):
    """The search goes back to its last barrier."""


class Repeatable:
    def __init__(self, group: WorkerGroup) -> None:
        self._group, self._monitor = group, group.monitor
        self._lag = group.spec.assignments[0].lag(group.spec.family)
        self._next_barrier = self._next_poll = 0.0
        self._has_stopped = self._has_had_news = False

    def run(self) -> None:
        while not self._group.stopping.is_set():
            with suppress(_RollbackError):
                return self._search(self._restore())
        return None

    def _restore(self) -> list[Pause]:
        group, progress = self._group, self._group.progress
        for slot in group.workers:  # first, so that the cluster can place them all anew
            self._monitor.vacate(slot)
        barrier, is_fresh = progress.barrier, progress.is_replayable
        lockstep = Lockstep(len(group.workers), self._lag, barrier.exchanges if barrier else 0, progress.exchanges)
        if barrier is not None:
            self._monitor.fill(group.manager, ManagerActor, partial(Manager.from_snapshot, barrier.manager), lockstep)
            for slot, snapshot in zip(group.workers, barrier.workers, strict=True):
                group.fill_worker(slot, SteppedWorker, snapshot)
        else:
            solutions = [group.spec.start] if is_fresh else progress.solutions
            build = group.manager_builder(solutions, {} if is_fresh else progress.counters)
            self._monitor.fill(group.manager, ManagerActor, build, lockstep)
            for slot, assignment in group.workers.items():
                counters = None if is_fresh else progress.counters.get(assignment.index, Counters())
                group.fill_worker(slot, SteppedWorker, solutions, counters)
        self._answers([group.manager, *group.workers])
        group.start_clock()
        self._has_had_news, self._next_poll = False, 0
        self._next_barrier = time.monotonic() + BARRIER_SECONDS * progress.is_replayable
        replies = thaw(barrier.replies, {}) if barrier else [()] * len(group.workers)
        return [Pause(lockstep.exchanges, each) for each in replies]

    def _search(self, pauses: list[Pause]) -> None:
        group, progress = self._group, self._group.progress
        if not progress.is_replayable:
            self._take_barrier(pauses)
        while True:
            outcomes = self._run_workers(pauses)
            pauses = [outcome for outcome in outcomes if isinstance(outcome, Pause)]
            if len(pauses) < len(outcomes):
                break
            self._take_barrier(pauses)
        results = [outcome for outcome in outcomes if isinstance(outcome, WorkerResult)]
        progress.operators = {result.report.worker: result.statistics for result in results}
        # What a stop has cut short is off the path, so the manager would not hear of it otherwise.
        reports = [result.report for result in results if group.stopping.is_set()]
        self._ask_for_news(reports)
        self._take_news(self._answers([group.manager])[0], is_last=True)

    def _run_workers(self, pauses: list[Pause]) -> list[Pause | WorkerResult]:
        """Until all have paused or ended."""
        group, outcomes, is_pausing = self._group, dict[ActorSlot, Pause | WorkerResult](), False
        if self._next_poll == 0:  # the manager's clock is set before any report
            self._ask_for_news()
            self._take_news(self._answers([group.manager])[0])
        for slot, pause in zip(group.workers, pauses, strict=True):
            self._monitor.ask(slot, "run", group.command(), self._lag, pause)
        while len(outcomes) < len(group.workers) or group.manager.call is not None:
            if group.manager.call is None and not is_pausing and time.monotonic() >= self._next_barrier:
                is_pausing = True
                self._monitor.ask(group.manager, "pause")
            elif group.manager.call is None and time.monotonic() >= self._next_poll:
                self._ask_for_news()
            if (answer := self._next_answer()) is None:
                continue
            if isinstance(answer.value, News):
                self._take_news(answer.value)
            elif answer.value is None:
                self._monitor.ask(answer.slot, "run", group.command(), self._lag, None)
            elif answer.slot is not group.manager:
                outcomes[answer.slot] = answer.value
        return [outcomes[slot] for slot in group.workers]

    def _ask_for_news(self, last_reports: Sequence[Report] = ()) -> None:
        group, self._next_poll = self._group, time.monotonic() + POLL_SECONDS
        self._monitor.ask(group.manager, "news", not self._has_had_news, False, group.seconds, last_reports)

    def _take_news(self, news: News, is_last: bool = False) -> None:
        """Those of a replay have all been told before."""
        group, progress = self._group, self._group.progress
        if news.exchanges < progress.exchanges or (news.exchanges == progress.exchanges and not is_last):
            group.publish()
            return
        self._has_had_news = True
        if not group.stopping.is_set():  # an exchange that a stop may have cut short does not count
            progress.exchanges = news.exchanges
        for slot in (group.manager, *group.workers):
            slot.losses = 0
        group.publish(news)

    def _take_barrier(self, pauses: list[Pause]) -> None:
        group, began = self._group, time.monotonic()
        if group.stopping.is_set():
            return
        self._ask_for_news()  # so that the checkpoint is no older than its barrier
        self._take_news(self._answers([group.manager])[0])
        slots = [group.manager, *group.workers]
        for slot in slots:
            self._monitor.ask(slot, "snapshot")
        manager, *workers = self._answers(slots)
        replies = freeze([pause.replies for pause in pauses], {})
        group.progress.barrier = Barrier(pauses[0].exchanges, manager, replies, tuple(workers))
        group.progress.is_replayable = True
        group.publish()
        self._next_barrier = began + max(BARRIER_SECONDS, (time.monotonic() - began) / BARRIER_SHARE)
        if group.crowded_slot() is not None:
            raise _RollbackError

    def _answers(self, slots: list[ActorSlot]) -> list[Any]:
        values: dict[ActorSlot, Any] = {}
        while len(values) < len(slots):
            if (answer := self._next_answer()) is not None:
                values[answer.slot] = answer.value
        return [values[slot] for slot in slots]

    def _next_answer(self) -> Answer | None:
        group = self._group
        if group.stopping.is_set() and not self._has_stopped and group.manager.actor is not None:
            self._has_stopped = True
            group.manager.actor.call("stop")
        if (answer := group.next_answer()) is not None and answer.is_lost:
            raise _RollbackError
        return answer
