"""The manager as an actor. Workers call it directly, and a reply that is not ready yet is a future."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from equiroute.engine.search.cooperation.messages import ManagerReply, Report
from equiroute.engine.search.protocols import Solution
from equiroute.manager.cluster.actors import Actor
from equiroute.manager.manager import Hint, Manager, News


class Lockstep(NamedTuple):
    """The terms of a search that must repeat, in which each exchange takes one report of every worker."""

    num_workers: int
    lag: int  # the exchanges by which a worker outside a shared round may be ahead of its replies
    exchanges: int  # that are done
    known: int  # those whose news the driver has; it is more after a loss


class StepReply(NamedTuple):
    reply: ManagerReply
    pause_after: int | None  # the exchange after which all take a snapshot
    is_last: bool


class _StepReport(NamedTuple):
    report: Report
    is_finished: bool
    answer: "Future[StepReply | None]"


class ManagerActor:
    def __init__(self, build: Callable[[], Manager], lockstep: Lockstep | None = None) -> None:
        self._manager, self._lockstep = build(), lockstep
        self._exchanges = lockstep.exchanges if lockstep else 0
        self._steps: dict[int, dict[int, _StepReport]] = {}  # by exchange and worker
        self._pause_after: int | None = None
        self._waiting: dict[int, Future[ManagerReply]] = {}  # by worker
        self._relayed: Future[tuple[list[Solution], int]] | None = None
        self._known_points, self._is_stopping = 0, False

    def ready(self) -> bool:
        return True

    def stop(self) -> None:
        """No worker waits any longer."""
        self._is_stopping, steps, self._steps = True, self._steps, {}
        for step in steps.values():
            for entry in step.values():
                entry.answer.set_result(None)
        while self._waiting:
            self._waiting.popitem()[1].set_result(ManagerReply())

    def is_stopping(self) -> bool:
        return self._is_stopping

    def news(self, everything: bool, with_elites: bool, seconds: float, last_reports: Sequence[Report] = ()) -> News:
        """As `Manager.news`, after the reports that workers have left with the driver at their end."""
        self._manager.set_clock(seconds)
        if last_reports:
            self._manager.exchange(*(replace(report, result=None) for report in last_reports))
        return replace(self._manager.news(everything, with_elites), exchanges=self._exchanges)

    def report(self, report: Report) -> "Future[ManagerReply]":
        """Under a time budget. The reply to a worker's new report takes the place of one that it still awaits."""
        if (earlier := self._waiting.get(report.worker)) is not None:
            earlier.set_result(ManagerReply())
        answer = self._waiting[report.worker] = Future()
        for worker, reply in self._manager.hear(report).items():
            if worker in self._waiting:
                self._waiting.pop(worker).set_result(reply)
        if self._is_stopping:
            self.stop()
        return answer

    def report_step(self, exchange: int, report: Report, is_finished: bool) -> "Future[StepReply | None]":
        """Under an iteration budget. The answer comes when all workers have reported, and is None after a stop."""
        assert self._lockstep is not None
        entry = self._steps.setdefault(exchange, {})[report.worker] = _StepReport(report, is_finished, Future())
        if self._is_stopping:
            self.stop()
        while len(self._steps.get(self._exchanges + 1, ())) == self._lockstep.num_workers:
            self._exchanges += 1
            entries = [entry for _, entry in sorted(self._steps.pop(self._exchanges).items())]
            replies = self._manager.exchange(*(entry.report for entry in entries))
            is_last = all(entry.is_finished for entry in entries) and not any(reply.unscored for reply in replies)
            if self._exchanges <= self._lockstep.known:  # a replay, which has told all before
                self._manager.news()
            for each, reply in zip(entries, replies, strict=True):
                each.answer.set_result(StepReply(reply, self._pause_after, is_last))
        return entry.answer

    def pause(self) -> bool:
        """At the first exchange that no worker can pass without having heard of it."""
        assert self._lockstep is not None
        self._pause_after = self._exchanges + 1 + self._lockstep.lag
        return True

    def snapshot(self) -> bytes:
        """It ends a pause."""
        self._pause_after = None
        return self._manager.snapshot()

    def relay(self, head: Actor | None, seconds: float) -> bool:
        """As the manager of one node: trade the best solutions with the run's manager, without waiting for it."""
        call, is_in_touch = self._relayed, False
        if call is not None and call.done() and call.exception() is None:
            solutions, self._known_points = call.result()
            self._manager.offer(solutions)
            is_in_touch = True
        if head is not None:
            self._known_points *= is_in_touch  # else the head may be a new one
            news = self.news(not is_in_touch, False, seconds)
            self._relayed = head.call("take_relayed", news, self._known_points)
        return True

    def take_hint(self, hint: Hint) -> bool:
        self._manager.take_hint(hint)
        return True

    def take_relayed(self, news: News, known: int) -> tuple[list[Solution], int]:
        return self._manager.take_relayed(news, known)
