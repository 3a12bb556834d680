"""Running a search under an iteration budget, so that it repeats exactly.

All workers exchange together, merged in worker order. Every few seconds all take a snapshot between two exchanges,
and after a loss all go back to it.
"""

import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from equiroute.engine.search.messages import Counters, ManagerReply
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.manager.manager import Manager
from equiroute.manager.supervision.heartbeats import ActorSlot
from equiroute.manager.supervision.progress import Barrier
from equiroute.manager.supervision.worker_actor import WorkerResult
from equiroute.manager.supervision.worker_group import WorkerGroup

BARRIER_SECONDS = 3
BARRIER_SHARE = 0.02  # the most of the time that snapshots may take


class _RollbackError(Exception):
    """The search goes back to its last barrier."""


class Repeatable:
    def __init__(self, group: WorkerGroup) -> None:
        self._group, self._monitor = group, group.monitor
        self._next_barrier = 0.0
        self._has_stopped = False

    def run(self) -> None:
        while not self._group.stopping.is_set():
            with suppress(_RollbackError):
                return self._search(*self._restore())
        return None

    def _restore(self) -> tuple[int, list[ManagerReply]]:
        group, progress = self._group, self._group.progress
        for slot in group.workers:  # first, so that the cluster can place them all anew
            self._monitor.vacate(slot)
        if (barrier := progress.barrier) is not None:
            self._monitor.fill(group.manager, Manager.from_snapshot, barrier.manager)
            for slot, snapshot in zip(group.workers, barrier.workers, strict=True):
                group.fill_worker(slot, snapshot)
        else:
            is_fresh = progress.is_replayable
            solutions = [group.spec.start] if is_fresh else progress.solutions
            group.fill_manager(solutions, {} if is_fresh else progress.counters)
            for slot, assignment in group.workers.items():
                group.fill_worker(
                    slot, solutions, None if is_fresh else progress.counters.get(assignment.index, Counters())
                )
        self._answers([group.manager, *group.workers])
        group.start_clock()
        self._next_barrier = time.monotonic() + BARRIER_SECONDS * progress.is_replayable
        return (barrier.exchanges, thaw(barrier.replies, {})) if barrier else (0, [ManagerReply()] * len(group.workers))

    def _search(self, exchanges: int, replies: list[ManagerReply]) -> None:
        group, progress, is_known = self._group, self._group.progress, False
        while True:
            if time.monotonic() >= self._next_barrier and not group.stopping.is_set():
                self._take_barrier(exchanges, replies)
            for slot, reply in zip(group.workers, replies, strict=True):
                self._monitor.ask(slot, "advance", group.command(), reply)
            results: list[WorkerResult] = self._answers(group.workers)
            exchanges += 1
            is_last, is_new = all(result.statistics is not None for result in results), exchanges > progress.exchanges
            reports = [result.report for result in results]
            self._monitor.ask(
                group.manager, "exchange_with_news", reports, not is_known and (is_new or is_last), group.seconds
            )
            ((replies, news),) = self._answers([group.manager])
            if is_last:
                progress.operators = {result.report.worker: result.statistics or [] for result in results}
            if is_new or (is_last and not group.stopping.is_set()):  # else it is a replay, which has told all before
                is_known = True
                self._note_progress(exchanges)
                group.publish(news)
            if is_last and all(reply.unscored is None for reply in replies):
                return

    def _note_progress(self, exchanges: int) -> None:
        """An exchange that a stop may have cut short is off the path, and does not count."""
        if not self._group.stopping.is_set():
            self._group.progress.exchanges = exchanges
        for slot in (self._group.manager, *self._group.workers):
            slot.losses = 0

    def _take_barrier(self, exchanges: int, replies: list[ManagerReply]) -> None:
        group, began = self._group, time.monotonic()
        slots = [group.manager, *group.workers]
        for slot in slots:
            self._monitor.ask(slot, "snapshot")
        manager, *workers = self._answers(slots)
        group.progress.barrier = Barrier(exchanges, manager, freeze(replies, {}), tuple(workers))
        group.progress.is_replayable = True
        group.publish()
        self._next_barrier = began + max(BARRIER_SECONDS, (time.monotonic() - began) / BARRIER_SHARE)
        if group.crowded_slot() is not None:
            raise _RollbackError

    def _answers(self, slots: Iterable[ActorSlot]) -> list[Any]:
        group, slots, values = self._group, list(slots), dict[ActorSlot, Any]()
        while len(values) < len(slots):
            if group.stopping.is_set() and not self._has_stopped and group.manager.actor is not None:
                self._has_stopped = True
                group.manager.actor.call("stop")
            if (answer := group.next_answer()) is None:
                continue
            if answer.is_lost:
                raise _RollbackError
            if answer.value is None:  # a worker in the middle of its period
                self._monitor.ask(answer.slot, "advance", group.command(), None)
                group.publish()
            else:
                values[answer.slot] = answer.value
        return [values[slot] for slot in slots]
