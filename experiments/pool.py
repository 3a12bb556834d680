"""A pool of long-lived actors for many short solves. A lost actor is replaced, and its task is repeated."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from equiroute.conf.settings import Budget, Cluster, Evenings, Search, Study, Tune
from equiroute.engine.extensions.definitions import shipment
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.standalone import solve_alone
from equiroute.experiments.run.job import check_cluster, check_search, most_workers, require_room
from equiroute.experiments.run.runtime import Runtime
from equiroute.manager.supervision.heartbeats import ActorSlot, HeartbeatMonitor
from equiroute.problems.model.plan import Plan

COMPILE_SECONDS = 120  # the first task on a node may have to compile the kernels


def check_pool(settings: Study | Evenings | Tune) -> None:
    check_search(settings.search)
    check_cluster(settings.cluster)
    require_room(settings.workers or 1, most_workers(settings.cluster))


class PoolActor:
    """The base class of a pool's actors. Each solves with a single worker, and without the MIP."""

    def __init__(self, search: Search, rescue: Search, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.search = replace(search, mip=replace(search.mip, enabled=False))
        self._rescue, self.cancelled = rescue, cancelled

    def ready(self) -> bool:
        return True

    def best_solution(self, family: Family, search: Search, budget: Budget, seed: int) -> Solution:
        assignment = Assignment(0, family.objectives.ordering, seed, search, self._rescue, budget)
        return solve_alone(family, assignment, self.cancelled)

    def best_plan(self, family: Family, search: Search, budget: Budget, seed: int) -> Plan:
        return family.exporter.checked_plan(self.best_solution(family, search, budget, seed), family.objectives.names)


def _actor_with(extensions: object, actor: type[PoolActor], *arguments: Any) -> PoolActor:
    """Unpickling `extensions` has made them known in the actor's process."""
    return actor(*arguments)


class Pool:
    def __init__(
        self, runtime: Runtime, settings: Cluster, size: int, longest: float, actor: type[PoolActor], *arguments: Any
    ) -> None:
        """`longest` is the most seconds that a task takes. Each actor is made as `actor(*arguments, cancelled)`."""
        cluster = runtime.cluster(settings)
        cancelled = runtime.stop.is_set if settings.kind == "inline" else bool  # a process can simply be ended
        self._stop, self._monitor = runtime.stop, HeartbeatMonitor(cluster)
        self._constructor: tuple[Any, ...] = _actor_with, shipment(), actor, *arguments, cancelled
        self._idle: list[ActorSlot] = []
        patience, cores = max(settings.patience, COMPILE_SECONDS) + longest, min(1, cluster.cores / size)
        for index in range(size):
            self._monitor.fill(ActorSlot(f"worker {index}", patience, cores), *self._constructor)

    def solve(self, tasks: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        """Call the actors' `solve` for each task, and yield its index and result. Ends early if the run is stopped."""
        waiting, running = deque(range(len(tasks))), dict[ActorSlot, int]()
        while (waiting or running) and not self._stop.is_set():
            while waiting and self._idle:
                running[slot := self._idle.pop()] = waiting.popleft()
                self._monitor.ask(slot, "solve", *tasks[running[slot]])
            if (answer := self._monitor.next_answer()) is None:
                continue
            slot, value, is_lost = answer
            ended = running.pop(slot, None)
            if is_lost:
                waiting.extendleft([] if ended is None else [ended])
                self._monitor.fill(slot, *self._constructor)
                continue
            self._idle.append(slot)
            if ended is not None and not self._stop.is_set():
                slot.losses = 0
                yield ended, value

    def close(self) -> None:
        self._monitor.dismiss()
