"""What the two ways of leading a search share: the posts, the clock, and the line to the driver's main thread."""

import time
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from queue import SimpleQueue
from threading import Event

from equiroute.conf.settings import Exchange
from equiroute.engine.search.archive import Archive
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.messages import Counters
from equiroute.engine.search.mip_step import longest_solve
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family, Solution
from equiroute.manager.cluster.actors import Cluster
from equiroute.manager.manager import Improvement, Manager, News
from equiroute.manager.supervision.heartbeats import ActorSlot, Answer, HeartbeatMonitor
from equiroute.manager.supervision.progress import SearchProgress
from equiroute.manager.supervision.worker_actor import WorkerActor, WorkerCommand, spell

EASY_CROWD = 3  # workers on a core that need no more patience than one
MANAGER_PATIENCE = 0.5  # of a worker's


@dataclass(frozen=True)
class SearchSpec:
    family: Family
    assignments: Sequence[Assignment]
    start: Solution
    archive: Archive | None  # an empty one
    cores: float
    patience: float
    recruit: Callable[[int], Assignment] | None = None  # for one more worker, if the team may grow


class DismissedError(Exception):
    """The driver waits no longer."""


class WorkerGroup:
    """It has a thread of its own, since any call to Ray may hang. The main one reads `updates` and sets the events."""

    def __init__(
        self, brief: SearchSpec, standing: SearchProgress, cluster: Cluster, before_start: Callable[[], None]
    ) -> None:
        self.brief, self.standing, self.cluster = brief, standing, cluster
        self.roster, self._before_start = HeartbeatMonitor(cluster), before_start
        self.updates: SimpleQueue[tuple[SearchProgress, list[Improvement]]] = SimpleQueue()
        self.stopping, self.dismissed = Event(), Event()
        self.began: float | None = None  # when the budget would have, had it run without a break
        self._patience = brief.patience * max(1, len(brief.assignments) / brief.cores / EASY_CROWD)
        self.manager = ActorSlot("the manager", MANAGER_PATIENCE * self._patience, 0)
        self.workers: dict[ActorSlot, Assignment] = {}
        for assignment in brief.assignments:
            self.add_post(assignment)
        self._family: Family | None = None
        self.ticked = time.monotonic()  # when its thread was last seen not to hang

    @property
    def seconds(self) -> float:
        return self.standing.seconds if self.began is None else time.monotonic() - self.began

    def add_post(self, assignment: Assignment) -> ActorSlot:
        patience = (
            self._patience + spell(len(self.brief.assignments)) + longest_solve(assignment.search, assignment.budget)
        )
        post = ActorSlot(f"worker {assignment.index}", patience, min(1, self.brief.cores / len(self.brief.assignments)))
        self.workers[post] = assignment
        return post

    def cue(self) -> WorkerCommand:
        is_starting = self.manager.method == "ready" and self.manager.call is not None
        return WorkerCommand(
            None if is_starting else self.manager.actor, self.seconds, self.stopping.is_set(), len(self.workers)
        )

    def start_clock(self) -> None:
        if self.began is None:
            self._before_start()
            self.began = time.monotonic() - self.standing.seconds

    def manager_arguments(
        self, plans: Sequence[Solution], counters: dict[int, Counters]
    ) -> tuple[list[Ordering], Exchange, int, Sequence[Solution], Archive | None, dict[int, Counters]]:
        brief, exchange = self.brief, self.brief.assignments[0].search.exchange
        improver = brief.family.capabilities.mip_improver
        return (
            list(self.standing.best),
            exchange,
            improver.num_arcs if improver else 0,
            plans,
            deepcopy(brief.archive),
            counters,
        )

    def fill_manager(self, plans: Sequence[Solution], counters: dict[int, Counters]) -> None:
        self.roster.fill(self.manager, Manager, *self.manager_arguments(plans, counters))

    def fill_worker(
        self, post: ActorSlot, origin: Sequence[Solution] | bytes, counters: Counters | None = None
    ) -> None:
        self._family = self._family or self.cluster.share(self.brief.family)
        self.roster.fill(post, WorkerActor, self._family, self.workers[post], origin, counters)

    def next_answer(self) -> Answer | None:
        self.ticked = time.monotonic()
        if self.dismissed.is_set():
            raise DismissedError
        answer = self.roster.next_answer()
        if answer is not None and answer.is_lost and answer.post in self.workers:
            index, counts = self.workers[answer.post].index, self.standing.replacements
            self.standing.replacements = counts | {index: counts.get(index, 0) + 1}
        return answer

    def crowded_post(self) -> ActorSlot | None:
        """A worker that could have a core of its own on another node."""
        if not self.cluster.has_free_core():
            return None
        return next((post for post in self.workers if post.actor and self.cluster.is_crowded(post.actor)), None)

    def publish(self, news: News | None = None) -> None:
        self.standing.seconds = self.seconds
        gains = self.standing.take(news, bool(self.brief.family.objectives.tolerances)) if news else []
        self.updates.put((self.standing.copy(), gains))
