"""A worker as an actor, with its line to the manager.

Each call returns after a short time, which shows the driver that the worker lives.
"""

import time
from collections.abc import Sequence
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.columns import NO_COLUMNS
from equiroute.engine.search.messages import Counters, ManagerReply, OperatorStatistics, Report
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.worker import Worker
from equiroute.manager.cluster.actors import Actor, in_background

CALL_SECONDS = 1
STOP_POLL_SECONDS = 0.5
EXCHANGES_PER_SECOND = 500  # of all workers; more workers exchange less often, so that the manager keeps up
POOL_SECONDS = 2  # after which a worker goes on without the manager's pool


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
    report: Report
    statistics: list[OperatorStatistics] | None  # if it was the worker's last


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
        self._answer: Future[list[ManagerReply]] | None = None
        self._stopping: Future[bool] | None = None
        self._next_poll = self._next_push = 0.0
        self._has_begun = self._is_stopped = False

    def ready(self) -> bool:
        """Whether the kernels are loaded, which takes a minute if the node must compile them."""
        if not wait([self._building], CALL_SECONDS).done:
            return False
        self._worker = self._building.result()
        return True

    def run(self, command: WorkerCommand) -> WorkerResult | None:
        """Search for a while, exchanging without waiting for replies. At the end, return the last report."""
        worker, until = self._worker, time.monotonic() + call_seconds(command.num_workers)
        self._take_command(command)
        while not worker.finished and not self._is_cancelled():
            if time.monotonic() > until:
                return None
            if time.monotonic() >= self._next_push:
                self._next_push = time.monotonic() + exchange_gap(command.num_workers)
                self._push()
            worker.work(self._is_cancelled, until - time.monotonic())
            self._pull(0)
            if worker.awaits_pool:  # it has nothing else to do
                self._pull(POOL_SECONDS)
                self._push()
                self._pull(POOL_SECONDS)
                worker.receive(ManagerReply(pool=NO_COLUMNS))
        worker.report_again()
        return WorkerResult(worker.report(), worker.statistics())

    def advance(self, command: WorkerCommand, reply: ManagerReply | None) -> WorkerResult | None:
        """Synchronously with the others: one period between two exchanges. None if it needs another call."""
        worker = self._worker
        self._take_command(command)
        if reply is not None:
            worker.receive(reply)
        if not worker.work(self._is_cancelled, call_seconds(command.num_workers)):
            return None
        return WorkerResult(worker.report(), worker.statistics() if worker.finished or self._is_cancelled() else None)

    def snapshot(self) -> bytes:
        return self._worker.snapshot()

    def _take_command(self, command: WorkerCommand) -> None:
        if not self._has_begun:
            self._has_begun = True
            self._worker.begin(command.seconds)
        elif command.manager != self._manager:
            self._answer = self._stopping = None
            self._worker.report_again()
        self._manager, self._is_stopped = command.manager, self._is_stopped or command.is_stopped
        self._next_poll = time.monotonic() + call_seconds(command.num_workers) + STOP_POLL_SECONDS

    def _push(self) -> None:
        if self._answer is None and self._manager is not None:
            self._answer = self._manager.call("exchange", self._worker.report())

    def _pull(self, seconds: float) -> None:
        if self._answer is not None and wait([self._answer], seconds).done:
            replies, self._answer = _value(self._answer), None
            if replies is None:
                self._worker.report_again()
            else:
                self._worker.receive(replies[0])

    def _is_cancelled(self) -> bool:
        """In a solve that outlasts the call, HiGHS's callback asks the manager whether to stop."""
        if self._stopping is not None and self._stopping.done():
            self._is_stopped |= bool(_value(self._stopping))
            self._stopping = None
        if self._stopping is None and self._manager and time.monotonic() > self._next_poll:
            self._stopping, self._next_poll = self._manager.call("is_stopping"), time.monotonic() + STOP_POLL_SECONDS
        return self._is_stopped


def _value(call: Future[Any]) -> Any:
    """None if the manager has failed. The driver sees to that."""
    return None if call.exception() else call.result()
