"""What the timed and the repeatable search share: the actors, the clock, and the line to the driver's main thread."""

import time
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from queue import SimpleQueue
from threading import Event

from equiroute.engine.search.archive import Archive
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.cooperation.messages import Counters
from equiroute.engine.search.mip_step import longest_solve
from equiroute.engine.search.protocols import Family, Solution
from equiroute.manager.cluster.actors import Cluster
from equiroute.manager.manager import Hint, Manager, News
from equiroute.manager.supervision.heartbeats import ActorSlot, Answer, HeartbeatMonitor
from equiroute.manager.supervision.progress import Events, SearchProgress
from equiroute.manager.supervision.worker_actor import WorkerActor, WorkerCommand, call_seconds

WORKERS_PER_CORE = 3  # up to which they need no more patience than one
MANAGER_PATIENCE = 0.5  # of a worker's


@dataclass(frozen=True)
class SearchSpec:
    family: Family
    assignments: Sequence[Assignment]
    start: Solution
    archive: Archive | None  # an empty one
    cores: float
    patience: float
    new_assignment: Callable[[int], Assignment] | None = None  # for one more worker, if the group may grow
    hint: Callable[[], Hint] | None = None  # the latest of a proof beside the search

    def without_workers(self, count: int) -> "SearchSpec":
        """For one ordering, with their cores left to others."""
        size = len(self.assignments) - count
        kept = [replace(each, group_size=size, has_groups=size > 1) for each in self.assignments[:size]]
        return replace(self, assignments=kept, cores=self.cores * size / (size + count), new_assignment=None)


class DismissedError(Exception):
    """The driver waits no longer."""


class WorkerGroup:
    """It has a thread of its own, since any call to Ray may hang. The main one reads `updates` and sets the events."""

    def __init__(
        self, spec: SearchSpec, progress: SearchProgress, cluster: Cluster, before_start: Callable[[], None]
    ) -> None:
        self.spec, self.progress, self.cluster = spec, progress, cluster
        self.monitor, self._before_start = HeartbeatMonitor(cluster), before_start
        self.updates: SimpleQueue[tuple[SearchProgress, Events]] = SimpleQueue()
        self.stopping, self.dismissed = Event(), Event()
        self.began: float | None = None  # when the search began, less the seconds of earlier runs
        self._patience = spec.patience * max(1, len(spec.assignments) / spec.cores / WORKERS_PER_CORE)
        self.manager = ActorSlot("the manager", MANAGER_PATIENCE * self._patience, 0)
        self.workers: dict[ActorSlot, Assignment] = {}
        for assignment in spec.assignments:
            self.add_worker(assignment)
        self._family: Family | None = None
        self.ticked = time.monotonic()  # when its thread was last seen not to hang

    @property
    def seconds(self) -> float:
        return self.progress.seconds if self.began is None else time.monotonic() - self.began

    def add_worker(self, assignment: Assignment) -> ActorSlot:
        num_workers = len(self.spec.assignments)
        patience = self._patience + call_seconds(num_workers) + longest_solve(assignment.search, assignment.budget)
        slot = ActorSlot(f"worker {assignment.index}", patience, min(1, self.spec.cores / num_workers))
        self.workers[slot] = assignment
        return slot

    def command(self, manager: ActorSlot | None = None) -> WorkerCommand:
        """For a worker of the run's manager, or of a node's."""
        actor = (manager or self.manager).ready_actor
        return WorkerCommand(actor, self.seconds, self.stopping.is_set(), len(self.workers))

    def start_clock(self) -> None:
        if self.began is None:
            self._before_start()
            self.began = time.monotonic() - self.progress.seconds
            self.progress.zero_time = time.time() - self.progress.seconds

    def manager_builder(self, starts: Sequence[Solution], counters: dict[int, Counters]) -> Callable[[], Manager]:
        spec, improver = self.spec, self.spec.family.capabilities.mip_improver
        search, num_arcs = spec.assignments[0].search, improver.num_arcs if improver else 0
        return partial(Manager, list(self.progress.best), search, num_arcs, starts, deepcopy(spec.archive), counters)

    def fill_worker(
        self,
        slot: ActorSlot,
        kind: type[WorkerActor],
        origin: Sequence[Solution] | bytes,
        counters: Counters | None = None,
    ) -> None:
        self._family = self._family or self.cluster.share(self.spec.family)
        self.monitor.fill(slot, kind, self._family, self.workers[slot], origin, counters)

    def next_answer(self) -> Answer | None:
        self.ticked = time.monotonic()
        if self.dismissed.is_set():
            raise DismissedError
        answer = self.monitor.next_answer()
        if answer is not None and answer.is_lost and answer.slot in self.workers:
            index, counts = self.workers[answer.slot].index, self.progress.replacements
            self.progress.replacements = counts | {index: counts.get(index, 0) + 1}
        return answer

    def crowded_slot(self) -> ActorSlot | None:
        """A worker that could have a core of its own on another node."""
        if not self.cluster.has_free_core():
            return None
        return next((slot for slot in self.workers if slot.actor and self.cluster.is_crowded(slot.actor)), None)

    def publish(self, news: News | None = None) -> None:
        self.progress.seconds = self.seconds
        gains = self.progress.take(news, bool(self.spec.family.objectives.tolerances)) if news else []
        self.updates.put((self.progress.copy(), Events(gains, news.reported, news.samples) if news else Events()))
