"""Long-lived actors that each take one short task after another. A lost one is replaced, and its task repeated."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from equiroute.conf.settings import Cluster
from equiroute.experiments.run.runtime import Runtime
from equiroute.manager.supervision.heartbeats import ActorSlot, HeartbeatMonitor

COMPILE_SECONDS = 120  # a node's first task may take so long


class Pool:
    def __init__(
        self, runtime: Runtime, settings: Cluster, size: int, longest: float, build: Callable[..., Any], *arguments: Any
    ) -> None:
        """`longest` is the seconds of a task. `build` also gets a function that says whether to give up."""
        cluster = runtime.cluster(settings)
        cancelled = runtime.stop.is_set if settings.kind == "inline" else bool  # a process can just be ended
        self._stop, self._roster, self._recipe = runtime.stop, HeartbeatMonitor(cluster), (build, *arguments, cancelled)
        self._idle: list[ActorSlot] = []
        patience, cores = max(settings.patience, COMPILE_SECONDS) + longest, min(1, cluster.cores / size)
        for index in range(size):
            self._roster.fill(ActorSlot(f"worker {index}", patience, cores), *self._recipe)

    def answers(self, method: str, tasks: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        """Each with its task's number, as they come. They end early if the run is stopped."""
        waiting, running = deque(range(len(tasks))), dict[ActorSlot, int]()
        while (waiting or running) and not self._stop.is_set():
            while waiting and self._idle:
                running[post := self._idle.pop()] = waiting.popleft()
                self._roster.ask(post, method, *tasks[running[post]])
            if (answer := self._roster.next_answer()) is None:
                continue
            ended = running.pop(answer.slot, None)
            if answer.is_lost:
                waiting.extendleft([] if ended is None else [ended])
                self._roster.fill(answer.slot, *self._recipe)
                continue
            self._idle.append(answer.slot)
            if ended is not None and not self._stop.is_set():
                answer.slot.losses = 0
                yield ended, answer.value

    def close(self) -> None:
        self._roster.dismiss()
