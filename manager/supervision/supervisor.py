"""The driver's main thread during a search. It never calls an actor, so the time limit holds whatever hangs."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from contextlib import suppress
from threading import Event

from equiroute.manager.cluster.actors import Cluster, in_background
from equiroute.manager.manager import Improvement
from equiroute.manager.supervision.progress import SearchProgress
from equiroute.manager.supervision.repeatable import Repeatable
from equiroute.manager.supervision.timed import Timed
from equiroute.manager.supervision.worker_actor import spell
from equiroute.manager.supervision.worker_group import DismissedError, SearchSpec, WorkerGroup

POLL_SECONDS = 0.25
GRACE_SECONDS = 3  # beyond a spell, for the workers' last plans, after the budget or a request to stop
DISMISSAL_SECONDS = 2
STUCK_SECONDS = 120

log = logging.getLogger("equiroute")

Observer = Callable[[SearchProgress, Sequence[Improvement]], None]


class Supervisor:
    def __init__(self, brief: SearchSpec, standing: SearchProgress, observe: Observer, stop: Event) -> None:
        self.standing, self.assignments = standing, list(brief.assignments)
        self.began: float | None = None
        self._brief, self._observe, self._stop = brief, observe, stop

    def search(self, cluster: Cluster, before_start: Callable[[], None]) -> None:
        """What ends the search early is noted in `standing`, which keeps the plans so far."""
        crew, earlier = WorkerGroup(self._brief, self.standing.copy(), cluster, before_start), self.standing.seconds
        budget, deadline = self._brief.assignments[0].budget, math.inf
        stuck_polls, failure = 0, None
        leading = in_background(lambda: _lead(crew))
        try:
            while not wait([leading], POLL_SECONDS).done and time.monotonic() < deadline:
                self._follow(crew)
                stuck_polls = stuck_polls + 1 if time.monotonic() - crew.ticked > 1 else 0
                if stuck_polls * POLL_SECONDS > STUCK_SECONDS:  # counted, since the whole machine may have slept
                    failure = TimeoutError(f"Ray has not answered for {STUCK_SECONDS} s")
                    break
                grace = GRACE_SECONDS + spell(len(crew.workers))
                if self._stop.is_set():
                    crew.stopping.set()
                    deadline = min(deadline, time.monotonic() + grace * (crew.began is not None))
                elif crew.began is not None and budget.seconds is not None:
                    deadline = crew.began + max(earlier, budget.seconds) + grace
        finally:
            crew.stopping.set()
            crew.dismissed.set()
        if not leading.done() and not self._stop.is_set() and failure is None:
            log.warning("The time is up; not waiting for workers that have not answered.")
        wait([leading], DISMISSAL_SECONDS)
        self._follow(crew)
        self.assignments, self.began = list(crew.workers.values()), crew.began and crew.began + earlier
        error = leading.exception() if leading.done() else None
        self.standing.failure = error if isinstance(error, Exception) else failure
        self.standing.is_over = self.standing.failure is None and not self._stop.is_set()

    def _follow(self, crew: WorkerGroup) -> None:
        if updates := [crew.updates.get() for _ in range(crew.updates.qsize())]:
            self.standing = updates[-1][0]
            self._observe(self.standing, [gain for _, gains in updates for gain in gains])


def _lead(crew: WorkerGroup) -> None:
    try:
        with suppress(DismissedError):
            (Timed if crew.brief.assignments[0].budget.iterations is None else Repeatable)(crew).lead()
    finally:
        if crew.manager.actor is not None:
            crew.manager.actor.call("stop")  # for threads, which cannot be killed
        crew.roster.dismiss()
