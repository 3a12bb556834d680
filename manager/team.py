"""The driver's side of a search: start the actors, follow them, and hold the best plans whatever happens to them."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event
from typing import Any

from equiroute.engine.archive import Archive
from equiroute.engine.assignment import Assignment
from equiroute.engine.family import Family, Solution
from equiroute.engine.messages import Advice, Counters, OperatorStatistics
from equiroute.engine.ordering import Ordering
from equiroute.manager.actors import Actor, Cluster
from equiroute.manager.manager import Improvement, Manager
from equiroute.manager.member import Member

POLL_SECONDS = 0.25
GRACE_SECONDS = 3  # for the workers' last plans, after a request to stop

log = logging.getLogger("equiroute")


@dataclass
class Standing:
    """The state of a search, as far as the driver knows it."""

    best: dict[Ordering, Solution]
    counters: dict[int, Counters] = field(default_factory=dict)
    operators: dict[int, list[OperatorStatistics]] = field(default_factory=dict)
    archive: dict[int, Solution] = field(default_factory=dict)  # the manager's, by stamp
    seconds: float = 0  # of search
    failure: Exception | None = None  # what ended the search early

    @property
    def iterations(self) -> int:
        return sum(counters.iterations for counters in self.counters.values())


Observer = Callable[[Standing, Sequence[Improvement]], None]


class _AbandonedError(Exception):
    """The run was stopped, and the actors have not answered in time."""


class Team:
    def __init__(
        self,
        family: Family,
        assignments: Sequence[Assignment],
        orderings: Sequence[Ordering],
        start: Solution,
        archive: Archive | None,
        observe: Observer,
        stop: Event,
    ) -> None:
        self.standing, self._archive = Standing(dict.fromkeys(orderings, start)), archive
        self._family, self._assignments, self._start = family, assignments, start
        self._observe, self._stop = observe, stop
        self._members: list[Actor] = []
        self.began: float | None = None
        self._stopped: float | None = None
        self._polled = 0.0

    def search(self, cluster: Cluster, cores: float, before_start: Callable[[], None]) -> None:
        """A fault in an actor ends the search and is noted in `standing`, which keeps the plans so far."""
        exchange = self._assignments[0].search.exchange
        self._manager = cluster.spawn(
            Manager, list(self.standing.best), exchange, self._family.num_arcs, self._start, self._archive, cores=0
        )
        has_ended = False
        try:
            self._spawn_members(cluster, min(1, cores / len(self._assignments)))
            before_start()
            self._run()
            has_ended = True
        except _AbandonedError:
            log.debug("Not waiting for the workers' last plans.")
        except Exception as error:
            self.standing.failure = error
        finally:
            with suppress(Exception):  # the manager itself may be what failed
                self._manager.call("stop")
                self._poll()
            for actor in (*self._members, self._manager):
                if has_ended:
                    cluster.release(actor)
                else:
                    actor.close()

    def _spawn_members(self, cluster: Cluster, cores: float) -> None:
        family = cluster.share(self._family)
        for assignment in self._assignments:
            self._members.append(cluster.spawn(Member, family, assignment, self._start, self._manager, cores=cores))
        self._call_all("ready")

    def _run(self) -> None:
        self.began = time.monotonic()
        for actor in (self._manager, *self._members):
            actor.call("begin")
        shares_plan = any(assignment.most_regions(self._family) for assignment in self._assignments)
        if shares_plan or self._assignments[0].budget.iterations is not None:
            self._run_in_rounds()
        else:
            self._call_all("run")
        self.standing.operators = dict(enumerate(self._call_all("statistics")))

    def _run_in_rounds(self) -> None:
        """All workers exchange together, merged in worker order, so that a run repeats and regions never overlap."""
        advice = [Advice()] * len(self._members)
        while True:
            calls = [member.call("advance", own) for member, own in zip(self._members, advice, strict=True)]
            reports, finished = zip(*self._gather(calls), strict=True)
            advice = self._gather([self._manager.call("exchange", *reports)])[0]
            if all(finished) and all(own.unscored is None for own in advice):
                return

    def _call_all(self, method: str) -> list[Any]:
        return self._gather([member.call(method) for member in self._members])

    def _gather(self, calls: list[Future[Any]]) -> list[Any]:
        while True:
            done, waiting = wait(calls, POLL_SECONDS, FIRST_EXCEPTION)
            for call in done:
                call.result()
            if self._stop.is_set():
                self._wind_down()
            if time.monotonic() - self._polled >= POLL_SECONDS:
                self._poll()
            if not waiting:
                return [call.result() for call in calls]

    def _wind_down(self) -> None:
        if self._stopped is None:
            self._stopped = time.monotonic()
            self._manager.call("stop")
        if self.began is None or time.monotonic() - self._stopped > GRACE_SECONDS:
            raise _AbandonedError

    def _poll(self) -> None:
        if self.began is None:
            return
        self._polled = time.monotonic()
        news = self._manager.call("news").result(timeout=60 if self._stopped is None else GRACE_SECONDS)
        self.standing.counters, self.standing.seconds = news.counters, self._polled - self.began
        self.standing.best |= {gain.ordering: gain.solution for gain in news.improvements}
        self.standing.archive = {stamp: plan or self.standing.archive[stamp] for stamp, plan in news.archive.items()}
        self._observe(self.standing, news.improvements)
