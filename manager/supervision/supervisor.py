"""The driver's main thread during a search. It never calls an actor, so the time limit holds whatever hangs."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from itertools import chain
from threading import Event

from equiroute.manager.cluster.actors import Cluster, in_background
from equiroute.manager.supervision.progress import Events, SearchProgress
from equiroute.manager.supervision.repeatable import Repeatable
from equiroute.manager.supervision.timed import Timed
from equiroute.manager.supervision.worker_actor import call_seconds
from equiroute.manager.supervision.worker_group import DismissedError, SearchSpec, WorkerGroup

POLL_SECONDS = 0.25
GRACE_SECONDS = 3  # beyond a worker's call, for the workers' last solutions, after the budget or a request to stop
DISMISSAL_SECONDS = 2
STUCK_SECONDS = 120

log = logging.getLogger("equiroute")

Observer = Callable[[SearchProgress, Events], bool]  # True ends the search, as if its budget were spent


class Supervisor:
    def __init__(self, spec: SearchSpec, progress: SearchProgress, observe: Observer, stop: Event) -> None:
        self.progress, self.assignments = progress, list(spec.assignments)
        self.began: float | None = None
        self._spec, self._observe, self._stop = spec, observe, stop
        self._is_ended = False

    def search(self, cluster: Cluster, before_start: Callable[[], None]) -> None:
        """What ends the search early is noted in `progress`, which keeps the solutions so far."""
        group, earlier = WorkerGroup(self._spec, self.progress.copy(), cluster, before_start), self.progress.seconds
        budget, deadline = self._spec.assignments[0].budget, math.inf
        stuck_polls, failure = 0, None
        running = in_background(lambda: _run(group))
        try:
            while not wait([running], POLL_SECONDS).done and time.monotonic() < deadline:
                self._follow(group)
                stuck_polls = stuck_polls + 1 if time.monotonic() - group.ticked > 1 else 0
                if stuck_polls * POLL_SECONDS > STUCK_SECONDS:  # counted, since the whole machine may have slept
                    failure = TimeoutError(f"Ray has not answered for {STUCK_SECONDS} s")
                    break
                grace = GRACE_SECONDS + call_seconds(len(group.workers))
                if self._stop.is_set() or self._is_ended:
                    group.stopping.set()
                    deadline = min(deadline, time.monotonic() + grace * (group.began is not None))
                elif group.began is not None and budget.seconds is not None:
                    deadline = group.began + max(earlier, budget.seconds) + grace
        finally:
            group.stopping.set()
            group.dismissed.set()
        if not running.done() and not self._stop.is_set() and failure is None:
            log.warning("The time is up; not waiting for workers that have not answered.")
        wait([running], DISMISSAL_SECONDS)
        self._follow(group)
        self.assignments, self.began = list(group.workers.values()), group.began and group.began + earlier
        error = running.exception() if running.done() else None
        self.progress.failure = error if isinstance(error, Exception) else failure
        self.progress.is_over = self.progress.failure is None and not self._stop.is_set()

    def _follow(self, group: WorkerGroup) -> None:
        if updates := [group.updates.get() for _ in range(group.updates.qsize())]:
            self.progress = updates[-1][0]
            by_kind = zip(*(events for _, events in updates), strict=True)
            self._is_ended |= self._observe(self.progress, Events(*(list(chain(*parts)) for parts in by_kind)))


def _run(group: WorkerGroup) -> None:
    try:
        with suppress(DismissedError):
            (Timed if group.spec.assignments[0].budget.iterations is None else Repeatable)(group).run()
    finally:
        if group.manager.actor is not None:
            group.manager.actor.call("stop")  # for threads, which cannot be killed
        group.monitor.dismiss()
