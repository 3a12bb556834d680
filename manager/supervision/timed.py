"""Running a search under a time budget. Nobody waits for a lost actor: its successor starts from the elites."""

import time
from typing import Any

from equiroute.conf.settings import MAX_WORKERS
from equiroute.engine.search.messages import Counters, ManagerReply, Report
from equiroute.manager.manager import News
from equiroute.manager.supervision.heartbeats import ActorSlot, Answer
from equiroute.manager.supervision.worker_actor import WorkerResult
from equiroute.manager.supervision.worker_group import WorkerGroup

POLL_SECONDS = 0.5
ELITES_SECONDS = 3
STRAGGLER_SECONDS = 2  # after which a synchronous exchange goes ahead without a worker
LAST_NEWS_SECONDS = 1  # for the manager, once all workers have ended
LEAST_SECONDS_LEFT = 2  # for a new process to be worth starting


class Timed:
    """Workers talk to the manager themselves, unless they share a solution by regions, which must never overlap."""

    def __init__(self, group: WorkerGroup) -> None:
        self._group, self._monitor, spec = group, group.monitor, group.spec
        self._is_synchronous = any(
            assignment.may_share_solution(spec.family, spec.start) for assignment in spec.assignments
        )
        self._budget = spec.assignments[0].budget.seconds or 0
        self._active = set(group.workers)
        self._reports: dict[ActorSlot, WorkerResult] = {}  # for the manager, and kept until it has answered
        self._latest: dict[ActorSlot, Report] = {}  # for a manager that takes them, and then fails
        self._sent: list[ActorSlot] = []
        self._awaited = set(group.workers)  # those that had the last reply; the others hold no region
        self._waiting_since = self._polled = self._elites_taken = 0.0
        self._has_had_news = self._has_stopped = False
        self._is_fresh = group.progress.seconds == 0

    def run(self) -> None:
        group = self._group
        self._start_actors()
        group.start_clock()
        self._is_fresh = False
        for slot in group.workers:
            self._resume(slot)
        while self._active:
            if (answer := group.next_answer()) is not None:
                (self._on_manager_answer if answer.slot is group.manager else self._on_worker_answer)(answer)
            if group.manager.call is None:
                self._ask_manager()
        self._conclude()

    def _start_actors(self) -> None:
        group = self._group
        starting = {group.manager, *group.workers}
        for slot in (group.manager, *group.workers):
            self._fill(slot)
        while starting:
            if (answer := group.next_answer()) is not None and answer.is_lost:
                self._fill(answer.slot)
            elif answer is not None:
                starting.remove(answer.slot)

    def _fill(self, slot: ActorSlot) -> None:
        group, progress = self._group, self._group.progress
        if slot is group.manager:
            self._has_had_news, self._sent = False, []
            group.fill_manager(progress.solutions, progress.counters)
            return
        solutions = list(dict.fromkeys([*progress.best.values(), *progress.archive.values()]))
        group.fill_worker(
            slot, solutions, None if self._is_fresh else progress.counters.get(group.workers[slot].index, Counters())
        )

    def _resume(self, slot: ActorSlot, reply: ManagerReply | None = None) -> None:
        if self._is_synchronous:
            self._monitor.ask(slot, "advance", self._group.command(), reply)
        else:
            self._monitor.ask(slot, "run", self._group.command())

    def _on_worker_answer(self, answer: Answer) -> None:
        slot, result = answer.slot, answer.value
        if answer.is_lost:
            if self._has_time():
                self._fill(slot)
            else:
                self._active.discard(slot)
            return
        if slot.method != "ready":
            slot.losses = 0
        if slot.method == "ready" or result is None:
            self._resume(slot)
        else:
            self._latest[slot] = result.report
            self._waiting_since = self._waiting_since if self._reports else time.monotonic()
            self._reports[slot] = result
            if result.statistics is not None:
                progress = self._group.progress
                progress.operators = progress.operators | {result.report.worker: result.statistics}
                if not self._is_synchronous:
                    self._active.discard(slot)

    def _on_manager_answer(self, answer: Answer) -> None:
        group = self._group
        if answer.is_lost:
            self._fill(group.manager)
        elif group.manager.method == "news":
            self._has_had_news, group.manager.losses = True, 0
            group.publish(answer.value)
            self._use_free_core()
        elif group.manager.method == "exchange":
            for slot, reply in zip(self._sent, answer.value, strict=True):
                if self._reports.pop(slot).statistics is None or reply.unscored is not None:
                    self._resume(slot, reply)
                else:
                    self._active.discard(slot)
            self._awaited, self._sent, self._waiting_since = set(self._sent), [], time.monotonic()

    def _ask_manager(self) -> None:
        group, now = self._group, time.monotonic()
        if group.stopping.is_set() and not self._has_stopped:
            self._has_stopped = True
            self._monitor.ask(group.manager, "stop")
        elif now - self._polled >= POLL_SECONDS:
            with_elites = now - self._elites_taken >= ELITES_SECONDS
            self._polled, self._elites_taken = now, now if with_elites else self._elites_taken
            self._monitor.ask(group.manager, "news", not self._has_had_news, with_elites, group.seconds)
            self._retire_late_starters()
        elif self._reports and (not self._is_synchronous or self._all_are_in() or self._has_straggler(now)):
            self._sent = sorted(self._reports, key=lambda slot: group.workers[slot].index)
            self._monitor.ask(group.manager, "exchange", *(self._reports[slot].report for slot in self._sent))

    def _all_are_in(self) -> bool:
        return all(slot in self._reports or slot.method == "ready" for slot in self._active & self._awaited)

    def _has_straggler(self, now: float) -> bool:
        return now - self._waiting_since > STRAGGLER_SECONDS

    def _has_time(self) -> bool:
        return self._budget - self._group.seconds > LEAST_SECONDS_LEFT and not self._group.stopping.is_set()

    def _retire_late_starters(self) -> None:
        if self._group.seconds > self._budget or self._group.stopping.is_set():
            self._active -= {slot for slot in self._active if slot.method == "ready"}

    def _use_free_core(self) -> None:
        group, new_assignment = self._group, self._group.spec.new_assignment
        while self._has_time() and group.cluster.has_free_core():
            slot = group.crowded_slot()
            if slot is None and new_assignment is not None and len(group.workers) < MAX_WORKERS:
                slot = group.add_worker(new_assignment(len(group.workers)))
                self._active.add(slot)
            if slot is None or slot not in self._active or slot in self._reports:
                return
            self._monitor.vacate(slot, is_sound=False)
            self._fill(slot)

    def _conclude(self) -> None:
        """If the manager sends no last news, one in this thread takes the workers' last reports."""
        group = self._group
        if group.manager.actor is not None and group.manager.method != "ready":
            group.manager.actor.call("exchange", *(result.report for result in self._reports.values()))
            call = group.manager.actor.call("news", True, True, group.seconds)
            if (news := _answer_within(call, LAST_NEWS_SECONDS)) is not None:
                group.manager.call = None
                group.publish(news)
                return
        stand_in = group.manager_builder(group.progress.solutions, group.progress.counters)()
        stand_in.news(seconds=group.seconds)
        stand_in.exchange(*self._latest.values())
        group.publish(stand_in.news(everything=True))


def _answer_within(call: Any, seconds: float) -> News | None:
    try:
        return call.result(seconds)
    except Exception:
        return None
