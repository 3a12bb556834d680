"""Leading a search under an iteration budget, so that it repeats exactly.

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


class _SetbackError(Exception):
    """The search goes back to its last barrier."""


class Repeatable:
    def __init__(self, crew: WorkerGroup) -> None:
        self._crew, self._roster = crew, crew.roster
        self._next_barrier = 0.0
        self._has_stopped = False

    def lead(self) -> None:
        while not self._crew.stopping.is_set():
            with suppress(_SetbackError):
                return self._search(*self._restore())
        return None

    def _restore(self) -> tuple[int, list[ManagerReply]]:
        crew, standing = self._crew, self._crew.standing
        for post in crew.workers:  # first, so that the cluster can place them all anew
            self._roster.vacate(post)
        if (barrier := standing.barrier) is not None:
            self._roster.fill(crew.manager, Manager.from_snapshot, barrier.manager)
            for post, snapshot in zip(crew.workers, barrier.workers, strict=True):
                crew.fill_worker(post, snapshot)
        else:
            is_fresh = standing.is_replayable
            plans = [crew.brief.start] if is_fresh else standing.plans
            crew.fill_manager(plans, {} if is_fresh else standing.counters)
            for post, own in crew.workers.items():
                crew.fill_worker(post, plans, None if is_fresh else standing.counters.get(own.index, Counters()))
        self._answers([crew.manager, *crew.workers])
        crew.start_clock()
        self._next_barrier = time.monotonic() + BARRIER_SECONDS * standing.is_replayable
        return (barrier.exchanges, thaw(barrier.advice, {})) if barrier else (0, [ManagerReply()] * len(crew.workers))

    def _search(self, exchanges: int, advice: list[ManagerReply]) -> None:
        crew, standing, is_known = self._crew, self._crew.standing, False
        while True:
            if time.monotonic() >= self._next_barrier and not crew.stopping.is_set():
                self._take_barrier(exchanges, advice)
            for post, own in zip(crew.workers, advice, strict=True):
                self._roster.ask(post, "advance", crew.cue(), own)
            stints: list[WorkerResult] = self._answers(crew.workers)
            exchanges += 1
            is_last, is_new = all(own.statistics is not None for own in stints), exchanges > standing.exchanges
            reports = [own.report for own in stints]
            self._roster.ask(crew.manager, "confer", reports, not is_known and (is_new or is_last), crew.seconds)
            ((advice, news),) = self._answers([crew.manager])
            if is_last:
                standing.operators = {own.report.worker: own.statistics or [] for own in stints}
            if is_new or (is_last and not crew.stopping.is_set()):  # else it is a replay, which has told all before
                is_known = True
                self._note_progress(exchanges)
                crew.publish(news)
            if is_last and all(own.unscored is None for own in advice):
                return

    def _note_progress(self, exchanges: int) -> None:
        """An exchange that a stop may have cut short is off the path, and does not count."""
        if not self._crew.stopping.is_set():
            self._crew.standing.exchanges = exchanges
        for post in (self._crew.manager, *self._crew.workers):
            post.losses = 0

    def _take_barrier(self, exchanges: int, advice: list[ManagerReply]) -> None:
        crew, began = self._crew, time.monotonic()
        posts = [crew.manager, *crew.workers]
        for post in posts:
            self._roster.ask(post, "snapshot")
        manager, *workers = self._answers(posts)
        crew.standing.barrier = Barrier(exchanges, manager, freeze(advice, {}), tuple(workers))
        crew.standing.is_replayable = True
        crew.publish()
        self._next_barrier = began + max(BARRIER_SECONDS, (time.monotonic() - began) / BARRIER_SHARE)
        if crew.crowded_post() is not None:
            raise _SetbackError

    def _answers(self, posts: Iterable[ActorSlot]) -> list[Any]:
        crew, posts, values = self._crew, list(posts), dict[ActorSlot, Any]()
        while len(values) < len(posts):
            if crew.stopping.is_set() and not self._has_stopped and crew.manager.actor is not None:
                self._has_stopped = True
                crew.manager.actor.call("stop")
            if (answer := crew.next_answer()) is None:
                continue
            if answer.is_lost:
                raise _SetbackError
            if answer.value is None:  # a worker in the middle of its period
                self._roster.ask(answer.post, "advance", crew.cue(), None)
                crew.publish()
            else:
                values[answer.post] = answer.value
        return [values[post] for post in posts]
