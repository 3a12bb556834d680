"""A worker under a time budget. It goes on whether or not the manager answers."""

import time
from concurrent.futures import wait

from equiroute.manager.supervision.worker_actor import (
    WorkerActor,
    WorkerCommand,
    WorkerResult,
    call_seconds,
    exchange_gap,
    value_or_none,
)

TASK_SECONDS = 0.02  # after which it goes on with its old region
ROUND_END_SECONDS = 0.25  # after which it begins its next round without the manager's reply
LAST_REPLY_SECONDS = 1  # likewise when the budget is spent, and there is nothing else to do
POLL_SECONDS = 0.005  # for a reply, between steps of the search


class TimedWorker(WorkerActor):
    _is_manager_late = False  # it has left the last wait unanswered, so no other is worth while

    def run(self, command: WorkerCommand, num_peers: int) -> WorkerResult | None:
        """Search for a while. Its peers are the workers of its manager. At the end, it returns the last report."""
        worker, until = self._worker, time.monotonic() + call_seconds(command.num_workers)
        self._take_command(command)
        worker.catch_up(command.seconds)
        while not worker.finished and not self._is_cancelled():
            if (left := until - time.monotonic()) < 0:
                return None
            seconds = min(left, POLL_SECONDS) if self._answers else left
            if not worker.work(self._is_cancelled, seconds, exchange_gap(num_peers)):
                self._pull(0)
            elif worker.awaits_manager:
                self._end_round()
            elif not worker.finished:
                self._exchange()
        return self._last_result()

    def _exchange(self) -> None:
        """In a shared round it reports even without a reply to its last report, which ends an epoch that is overdue."""
        if not self._pull(0) or not self._worker.is_confined:  # else it has only just got its region
            self._push(most_open=1 + self._worker.is_sharing)
            self._pull(TASK_SECONDS * self._worker.is_confined)

    def _end_round(self) -> None:
        worker = self._worker
        for _ in range(2):
            self._push(most_open=len(self._answers) + 1)
            self._pull(LAST_REPLY_SECONDS if worker.is_out_of_budget else ROUND_END_SECONDS)
            if not self._answers or not worker.is_sharing:
                break
        worker.stop_awaiting()

    def _push(self, most_open: int) -> None:
        if len(self._answers) < most_open and self._manager is not None:
            self._answers.append(self._manager.call("report", self._worker.report()))

    def _pull(self, seconds: float) -> bool:
        """Take in the replies that have come, or that come within so many seconds. True if there was one."""
        if self._answers and seconds and (not self._is_manager_late or self._worker.is_out_of_budget):
            self._is_manager_late = not wait([self._answers[-1]], seconds).done
        num_open = len(self._answers)
        while self._answers and self._answers[0].done():
            if (reply := value_or_none(self._answers.popleft())) is None:
                self._worker.report_again()
            else:
                self._worker.receive(reply)
                self._is_manager_late = False
        return len(self._answers) < num_open
