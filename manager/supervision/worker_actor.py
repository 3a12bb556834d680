"""A worker as an actor, with its line to the manager: what `timed_worker` and `stepped_worker` have in common.

Each call returns after a short time, which shows the driver that the worker lives.
"""

import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.cooperation.messages import Counters, OperatorStatistics, Report
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.worker import Worker
from equiroute.manager.cluster.actors import Actor, in_background

CALL_SECONDS = 1
STOP_POLL_SECONDS = 0.5
EXCHANGES_PER_SECOND = 500  # of one manager's workers; more workers exchange less often, so that it keeps up


class WorkerCommand(NamedTuple):
    """What the driver says with each call."""

    manager: Actor | None  # None while it is being rebuilt
    seconds: float  # of the budget that are gone
    is_stopped: bool
    num_workers: int


def exchange_gap(num_workers: int) -> float:
    return num_workers / EXCHANGES_PER_SECOND


def call_seconds(num_workers: int) -> float:
    """For how long a worker searches before it answers a call of the driver."""
    return max(CALL_SECONDS, exchange_gap(num_workers))


class WorkerResult(NamedTuple):
    """What a worker hands to the driver when it ends."""

    report: Report
    statistics: list[OperatorStatistics]


class WorkerActor:
    def __init__(
        self, family: Family, assignment: Assignment, origin: Sequence[Solution] | bytes, counters: Counters | None
    ) -> None:
        """`origin` holds the solutions to start from, or a snapshot."""

        def build() -> Worker:
            if not isinstance(origin, bytes):
                return Worker(family, assignment, origin, counters)
            Worker(family, assignment, [family.construct(0)])  # loads the kernels
            return Worker.from_snapshot(family, origin)

        self._building = in_background(build)
        self._manager: Actor | None = None
        self._answers: deque[Future[Any]] = deque()  # to its reports, the oldest first
        self._stopping: Future[bool] | None = None
        self._next_poll = 0.0
        self._has_begun = self._is_stopped = False

    def ready(self) -> bool:
        """Whether the kernels are loaded, which takes a minute if the node must compile them."""
        if not wait([self._building], CALL_SECONDS).done:
            return False
        self._worker = self._building.result()
        return True

    def _take_command(self, command: WorkerCommand) -> None:
        if not self._has_begun:
            self._has_begun = True
            self._worker.begin(command.seconds)
        elif command.manager != self._manager:
            self._answers, self._stopping = deque(), None
            self._worker.report_again()
        self._manager, self._is_stopped = command.manager, self._is_stopped or command.is_stopped
        self._next_poll = time.monotonic() + call_seconds(command.num_workers) + STOP_POLL_SECONDS

    def _last_result(self) -> WorkerResult:
        self._worker.report_again()
        return WorkerResult(self._worker.report(), self._worker.statistics())

    def _is_cancelled(self) -> bool:
        """In a solve that outlasts the call, HiGHS's callback asks the manager whether to stop."""
        if self._stopping is not None and self._stopping.done():
            self._is_stopped |= bool(value_or_none(self._stopping))
            self._stopping = None
        if self._stopping is None and self._manager and time.monotonic() > self._next_poll:
            self._stopping, self._next_poll = self._manager.call("is_stopping"), time.monotonic() + STOP_POLL_SECONDS
        return self._is_stopped


def value_or_none(call: Future[Any]) -> Any:
    """None if the manager has failed. The driver sees to that."""
    return None if call.exception() else call.result()
