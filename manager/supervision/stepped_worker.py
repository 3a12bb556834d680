"""A worker under an iteration budget. It takes in each reply at a point that no timing can change."""

import time
from concurrent.futures import Future, wait
from itertools import islice
from typing import NamedTuple

from equiroute.engine.search.cooperation.messages import ManagerReply
from equiroute.manager.supervision.manager_actor import StepReply
from equiroute.manager.supervision.worker_actor import WorkerActor, WorkerCommand, WorkerResult, call_seconds


class Pause(NamedTuple):
    """Where a worker stands between two exchanges, beside its snapshot."""

    exchanges: int  # for which it has reported
    replies: tuple[ManagerReply, ...]  # that it has yet to take in


class SteppedWorker(WorkerActor):
    _exchanges, _pause_after = 0, 0
    _is_in_period = _has_heard_last = False

    def run(self, command: WorkerCommand, lag: int, pause: Pause | None) -> WorkerResult | Pause | None:
        """Search and exchange for a while, from a `pause` if there is one. None if it needs another call."""
        worker, until = self._worker, time.monotonic() + call_seconds(command.num_workers)
        self._take_command(command)
        if pause is not None:
            self._resume(pause)
        while not self._is_cancelled():
            if not self._is_in_period:
                needs_replies = worker.is_sharing or worker.awaits_manager or worker.finished
                num_due = max(0, len(self._answers) - (0 if needs_replies else lag))
                if not self._await(num_due, until):
                    return None
                if self._has_heard_last:
                    break
                if self._exchanges == self._pause_after > 0:
                    return self._pause(until)
                for _ in range(num_due):
                    worker.receive(self._answers.popleft().result().reply)
                worker.stop_awaiting()
            self._is_in_period = not worker.work(self._is_cancelled, until - time.monotonic())
            if self._is_in_period:
                return None
            self._report()
        return self._last_result()

    def snapshot(self) -> bytes:
        return self._worker.snapshot()

    def _report(self) -> None:
        assert self._manager is not None
        self._exchanges += 1
        worker = self._worker
        self._answers.append(self._manager.call("report_step", self._exchanges, worker.report(), worker.finished))

    def _await(self, count: int, until: float) -> bool:
        """Wait for the oldest replies, and note what they say of the search as a whole. False if time is up."""
        for answer in islice(self._answers, count):
            if not answer.done() and not wait([answer], max(0, until - time.monotonic())).done:
                return False
            if answer.exception() is not None:  # the driver will find the manager lost
                time.sleep(max(0, until - time.monotonic()))
                return False
            step: StepReply | None = answer.result()
            if step is None or step.is_last:
                self._has_heard_last = True
                break
            self._pause_after = step.pause_after or self._pause_after
        return True

    def _pause(self, until: float) -> WorkerResult | Pause | None:
        if not self._await(len(self._answers), until):
            return None
        if self._has_heard_last:
            return self._last_result()
        return Pause(self._exchanges, tuple(answer.result().reply for answer in self._answers))

    def _resume(self, pause: Pause) -> None:
        self._exchanges, self._pause_after = pause.exchanges, 0
        self._answers.clear()
        for reply in pause.replies:
            self._answers.append(Future())
            self._answers[-1].set_result(StepReply(reply, None, is_last=False))
