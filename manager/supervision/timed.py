"""Running a search under a time budget. Nobody waits for a lost actor: its successor starts from the elites."""

import time
from typing import Any

from equiroute.conf.settings import MAX_WORKERS
from equiroute.engine.search.cooperation.messages import Counters, Report
from equiroute.manager.manager import Hint, News
from equiroute.manager.supervision.heartbeats import ActorSlot, Answer
from equiroute.manager.supervision.manager_actor import ManagerActor
from equiroute.manager.supervision.node_managers import NodeManagers
from equiroute.manager.supervision.timed_worker import TimedWorker
from equiroute.manager.supervision.worker_group import WorkerGroup

POLL_SECONDS = 0.5
ELITES_SECONDS = 3
LAST_NEWS_SECONDS = 1  # for the manager, once all workers have ended
LEAST_SECONDS_LEFT = 2  # for a new process to be worth starting


class Timed:
    """The driver only keeps watch and gathers news. Workers talk to the manager themselves."""

    def __init__(self, group: WorkerGroup) -> None:
        self._group, self._monitor, self._nodes = group, group.monitor, NodeManagers(group)
        self._budget = group.spec.assignments[0].budget.seconds or 0
        self._active = set(group.workers)
        self._last_reports: list[Report] = []
        self._num_told = 0  # of those, to the present manager
        self._told_hint: Hint | None = None  # likewise
        self._polled = self._elites_taken = 0.0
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
                self._on_answer(answer)
            if group.manager.call is None:
                self._ask_manager()
        self._conclude()

    def _start_actors(self) -> None:
        group = self._group
        for slot in (group.manager, *group.workers):
            self._fill(slot)
        starting = {group.manager, *group.workers, *self._nodes.start()}
        while starting:
            if (answer := group.next_answer()) is None:
                continue
            if answer.is_lost and answer.slot.node is None:
                self._fill(answer.slot)
            else:
                starting.remove(answer.slot)

    def _fill(self, slot: ActorSlot) -> None:
        group, progress = self._group, self._group.progress
        if slot is group.manager:
            self._has_had_news, self._num_told, self._told_hint = False, 0, None
            self._monitor.fill(slot, ManagerActor, group.manager_builder(progress.solutions, progress.counters))
            return
        solutions = list(dict.fromkeys([*progress.best.values(), *progress.archive.values()]))
        counters = None if self._is_fresh else progress.counters.get(group.workers[slot].index, Counters())
        group.fill_worker(slot, TimedWorker, solutions, counters)

    def _resume(self, slot: ActorSlot) -> None:
        manager, num_peers = self._nodes.manager_of(slot)
        self._monitor.ask(slot, "run", self._group.command(manager), num_peers)

    def _on_answer(self, answer: Answer) -> None:
        group = self._group
        if answer.slot in group.workers:
            self._on_worker_answer(answer)
        elif answer.slot is group.manager and answer.is_lost:
            self._fill(group.manager)
        elif answer.slot is group.manager and group.manager.method == "news":
            self._has_had_news, group.manager.losses = True, 0
            group.publish(answer.value)
            self._use_free_core()

    def _on_worker_answer(self, answer: Answer) -> None:
        slot, result, progress = answer.slot, answer.value, self._group.progress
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
            self._last_reports.append(result.report)
            progress.operators = progress.operators | {result.report.worker: result.statistics}
            self._active.discard(slot)

    def _ask_manager(self) -> None:
        group, now = self._group, time.monotonic()
        if group.stopping.is_set() and not self._has_stopped:
            self._has_stopped = True
            self._monitor.ask(group.manager, "stop")
            self._nodes.tell("stop")
        elif group.spec.hint and (hint := group.spec.hint()) is not self._told_hint:
            self._told_hint = hint
            self._monitor.ask(group.manager, "take_hint", hint)
            self._nodes.tell("take_hint", hint)
        elif now - self._polled >= POLL_SECONDS:
            with_elites = now - self._elites_taken >= ELITES_SECONDS
            self._polled, self._elites_taken = now, now if with_elites else self._elites_taken
            untold, self._num_told = self._last_reports[self._num_told :], len(self._last_reports)
            self._monitor.ask(group.manager, "news", not self._has_had_news, with_elites, group.seconds, untold)
            self._nodes.relay()
            self._retire_late_starters()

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
            if slot is None or slot not in self._active:
                return
            self._monitor.vacate(slot, is_sound=False)
            self._fill(slot)

    def _conclude(self) -> None:
        """If the manager sends no last news, one in this thread takes the workers' last reports."""
        group = self._group
        if group.manager.actor is not None and group.manager.method != "ready":
            call = group.manager.actor.call("news", True, True, group.seconds, self._last_reports)
            if (news := _answer_within(call, LAST_NEWS_SECONDS)) is not None:
                group.manager.call = None
                group.publish(news)
                return
        stand_in = ManagerActor(group.manager_builder(group.progress.solutions, group.progress.counters))
        group.publish(stand_in.news(True, False, group.seconds, self._last_reports))


def _answer_within(call: Any, seconds: float) -> News | None:
    try:
        return call.result(seconds)
    except Exception:
        return None
