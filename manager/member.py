"""A worker as an actor, with its line to the manager."""

import time
from concurrent.futures import Future

from equiroute.engine.assignment import Assignment
from equiroute.engine.family import Family, Solution
from equiroute.engine.messages import Advice, OperatorStatistics, Report
from equiroute.engine.worker import Worker
from equiroute.manager.actors import Actor

STOP_POLL_SECONDS = 0.25


class Member:
    def __init__(self, family: Family, assignment: Assignment, start: Solution, manager: Actor) -> None:
        self._worker = Worker(family, assignment, start)
        self._worker.cancelled = self._is_cancelled
        self._manager = manager
        self._stopping = manager.call("is_stopping")
        self._asked = time.monotonic()

    def ready(self) -> None:
        """Returns once the kernels are loaded and the manager has answered."""
        self._stopping.result()

    def begin(self) -> None:
        self._worker.begin()

    def run(self) -> None:
        """Search to the end of a time budget, pushing and pulling without waiting for answers."""
        worker = self._worker
        answer: Future[list[Advice]] | None = None
        while not worker.finished and not self._is_cancelled():
            if answer is None:
                answer = self._manager.call("exchange", worker.report())
            worker.work()
            if answer.done():
                worker.receive(answer.result()[0])
                answer = None
            if worker.awaits_parts:  # it has nothing else to do
                worker.receive(self._manager.call("exchange", worker.report()).result()[0])
        self._manager.call("exchange", worker.report()).result()

    def advance(self, advice: Advice) -> tuple[Report, bool]:
        """In step with the others: one period between two exchanges. Also says whether it was the last."""
        self._worker.receive(advice)
        self._worker.work()
        return self._worker.report(), self._worker.finished or self._is_cancelled()

    def statistics(self) -> list[OperatorStatistics]:
        return self._worker.statistics()

    def _is_cancelled(self) -> bool:
        """Cheap enough for HiGHS's callback, which must see Ctrl-C in the middle of a solve."""
        if not self._stopping.done():
            return False
        if self._stopping.result():
            return True
        if time.monotonic() - self._asked > STOP_POLL_SECONDS:
            self._stopping, self._asked = self._manager.call("is_stopping"), time.monotonic()
        return False
