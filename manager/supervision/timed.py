"""Leading a search under a time budget. Nobody waits for a lost actor: its successor starts from the elites."""

import time
from typing import Any

from equiroute.conf.settings import MAX_WORKERS
from equiroute.engine.search.messages import Counters, ManagerReply, Report
from equiroute.manager.manager import Manager, News
from equiroute.manager.supervision.heartbeats import ActorSlot, Answer
from equiroute.manager.supervision.worker_actor import WorkerResult
from equiroute.manager.supervision.worker_group import WorkerGroup

POLL_SECONDS = 0.5
ELITES_SECONDS = 3
STRAGGLER_SECONDS = 2  # after which an exchange in step goes ahead without a worker
LAST_WORD_SECONDS = 1  # for the manager, once all workers have ended
LEAST_SECONDS_LEFT = 2  # for a new process to be worth starting


class Timed:
    """Workers talk to the manager themselves, unless they share a plan by regions, which must never overlap."""

    def __init__(self, crew: WorkerGroup) -> None:
        self._crew, self._roster, brief = crew, crew.roster, crew.brief
        self._is_in_step = any(assignment.may_share_plan(brief.family, brief.start) for assignment in brief.assignments)
        self._budget = brief.assignments[0].budget.seconds or 0
        self._active = set(crew.workers)
        self._reports: dict[ActorSlot, WorkerResult] = {}  # for the manager, and kept until it has answered
        self._latest: dict[ActorSlot, Report] = {}  # for a manager that takes them, and then fails
        self._sent: list[ActorSlot] = []
        self._awaited = set(crew.workers)  # those that had the last advice; the others hold no region
        self._waiting_since = self._polled = self._elites_taken = 0.0
        self._knows_manager = self._has_stopped = False
        self._is_fresh = crew.standing.seconds == 0

    def lead(self) -> None:
        crew = self._crew
        self._gather()
        crew.start_clock()
        self._is_fresh = False
        for post in crew.workers:
            self._set_going(post)
        while self._active:
            if (answer := crew.next_answer()) is not None:
                (self._hear_manager if answer.post is crew.manager else self._hear_worker)(answer)
            if crew.manager.call is None:
                self._ask_manager()
        self._conclude()

    def _gather(self) -> None:
        crew = self._crew
        starting = {crew.manager, *crew.workers}
        for post in (crew.manager, *crew.workers):
            self._fill(post)
        while starting:
            if (answer := crew.next_answer()) is not None and answer.is_lost:
                self._fill(answer.post)
            elif answer is not None:
                starting.remove(answer.post)

    def _fill(self, post: ActorSlot) -> None:
        crew, standing = self._crew, self._crew.standing
        if post is crew.manager:
            self._knows_manager, self._sent = False, []
            crew.fill_manager(standing.plans, standing.counters)
            return
        plans = list(dict.fromkeys([*standing.best.values(), *standing.archive.values()]))
        crew.fill_worker(
            post, plans, None if self._is_fresh else standing.counters.get(crew.workers[post].index, Counters())
        )

    def _set_going(self, post: ActorSlot, advice: ManagerReply | None = None) -> None:
        if self._is_in_step:
            self._roster.ask(post, "advance", self._crew.cue(), advice)
        else:
            self._roster.ask(post, "run", self._crew.cue())

    def _hear_worker(self, answer: Answer) -> None:
        post, stint = answer.post, answer.value
        if answer.is_lost:
            if self._has_time():
                self._fill(post)
            else:
                self._active.discard(post)
            return
        if post.method != "ready":
            post.losses = 0
        if post.method == "ready" or stint is None:
            self._set_going(post)
        else:
            self._latest[post] = stint.report
            self._waiting_since = self._waiting_since if self._reports else time.monotonic()
            self._reports[post] = stint
            if stint.statistics is not None:
                standing = self._crew.standing
                standing.operators = standing.operators | {stint.report.worker: stint.statistics}
                if not self._is_in_step:
                    self._active.discard(post)

    def _hear_manager(self, answer: Answer) -> None:
        crew = self._crew
        if answer.is_lost:
            self._fill(crew.manager)
        elif crew.manager.method == "news":
            self._knows_manager, crew.manager.losses = True, 0
            crew.publish(answer.value)
            self._use_free_core()
        elif crew.manager.method == "exchange":
            for post, advice in zip(self._sent, answer.value, strict=True):
                if self._reports.pop(post).statistics is None or advice.unscored is not None:
                    self._set_going(post, advice)
                else:
                    self._active.discard(post)
            self._awaited, self._sent, self._waiting_since = set(self._sent), [], time.monotonic()

    def _ask_manager(self) -> None:
        crew, now = self._crew, time.monotonic()
        if crew.stopping.is_set() and not self._has_stopped:
            self._has_stopped = True
            self._roster.ask(crew.manager, "stop")
        elif now - self._polled >= POLL_SECONDS:
            with_elites = now - self._elites_taken >= ELITES_SECONDS
            self._polled, self._elites_taken = now, now if with_elites else self._elites_taken
            self._roster.ask(crew.manager, "news", not self._knows_manager, with_elites, crew.seconds)
            self._retire_late_starters()
        elif self._reports and (not self._is_in_step or self._all_are_in() or self._has_straggler(now)):
            self._sent = sorted(self._reports, key=lambda post: crew.workers[post].index)
            self._roster.ask(crew.manager, "exchange", *(self._reports[post].report for post in self._sent))

    def _all_are_in(self) -> bool:
        return all(post in self._reports or post.method == "ready" for post in self._active & self._awaited)

    def _has_straggler(self, now: float) -> bool:
        return now - self._waiting_since > STRAGGLER_SECONDS

    def _has_time(self) -> bool:
        return self._budget - self._crew.seconds > LEAST_SECONDS_LEFT and not self._crew.stopping.is_set()

    def _retire_late_starters(self) -> None:
        if self._crew.seconds > self._budget or self._crew.stopping.is_set():
            self._active -= {post for post in self._active if post.method == "ready"}

    def _use_free_core(self) -> None:
        crew, recruit = self._crew, self._crew.brief.recruit
        while self._has_time() and crew.cluster.has_free_core():
            post = crew.crowded_post()
            if post is None and recruit is not None and len(crew.workers) < MAX_WORKERS:
                post = crew.add_post(recruit(len(crew.workers)))
                self._active.add(post)
            if post is None or post not in self._active or post in self._reports:
                return
            self._roster.vacate(post, is_sound=False)
            self._fill(post)

    def _conclude(self) -> None:
        """If the manager gives no last word, one in this thread takes the workers' last reports."""
        crew = self._crew
        if crew.manager.actor is not None and crew.manager.method != "ready":
            crew.manager.actor.call("exchange", *(stint.report for stint in self._reports.values()))
            call = crew.manager.actor.call("news", True, True, crew.seconds)
            if (news := _answer_within(call, LAST_WORD_SECONDS)) is not None:
                crew.manager.call = None
                crew.publish(news)
                return
        stand_in = Manager(*crew.manager_arguments(crew.standing.plans, crew.standing.counters))
        stand_in.news(seconds=crew.seconds)
        stand_in.exchange(*self._latest.values())
        crew.publish(stand_in.news(everything=True))


def _answer_within(call: Any, seconds: float) -> News | None:
    try:
        return call.result(seconds)
    except Exception:
        return None
