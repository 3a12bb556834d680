"""One worker: rounds of the compiled loop on one ordering, in slices between which it talks to the manager."""

import math
import random
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from equiroute.conf import settings
from equiroute.engine.alns import Alns
from equiroute.engine.budget import Meter
from equiroute.engine.family import Arcs, Effort, Family, Ordering, Solution
from equiroute.engine.memory import peak_memory_mb
from equiroute.engine.messages import Advice, Counters, OperatorStatistics, Report
from equiroute.engine.mip_step import MipSlice
from equiroute.engine.schedules.epochs import Epochs
from equiroute.engine.schedules.levels import Levels
from equiroute.engine.schedules.round import Round, Schedule
from equiroute.engine.schedules.start import RESCUE_SHARE, constructions, rescue_round

STEPS_PER_ROUND = 200  # between steps the score is steered and the clock is read
STEP_ITERATIONS = (50, 2_000)
STEP_SECONDS = 0.05
POLISH_SECONDS = 0.5
POLISH_CHECKPOINTS = 200


@dataclass(frozen=True)
class Assignment:
    """What sets one worker apart from the others."""

    index: int
    ordering: Ordering
    seed: int
    search: settings.Search
    rescue: settings.Search  # finds a plan that serves every visit, whatever `search` is
    budget: settings.Budget


class Worker:
    def __init__(self, family: Family, assignment: Assignment, start: Solution) -> None:
        self.assignment = assignment
        self.best = start
        self.counters = Counters()
        self.cancelled: Callable[[], bool] = lambda: False
        self._family, self._ordering, self._settings = family, assignment.ordering, assignment.search
        self._rng = random.Random(f"{assignment.seed}/{assignment.index}")
        self._search = family.search(self._ordering, assignment.search, self._seed())
        self._alns = Alns(family, self._ordering, assignment.search, self._seed())
        self._rescuer = Alns(family, self._ordering, assignment.rescue, self._seed())
        self._floor = family.floor(self._ordering)
        self._schedule: Schedule = (
            Epochs(self._ordering, assignment.search, self._rng)
            if assignment.search.schedule.kind == "epochs"
            else Levels(family, self._ordering, assignment.search, self._rng)
        )
        self._outbox: list[Solution] = []
        self._reported = start
        self._offer = Advice()
        self._network: Arcs | None = None
        self._wants_network = False
        self._in_round = False
        self._rate = 0.0  # iterations a second, lately
        self._steps: Iterator[None] | None = None
        self.finished = False
        self._search.restart(start, start, 1, 0)
        self._alns.run(self._search.state, 0, 0, 1)  # loads the kernels before the budget begins

    def begin(self) -> None:
        self._meter = Meter(self.assignment.budget)
        self._mip = MipSlice(self._settings.mip, self._meter)
        self._steps = self._live()

    def work(self) -> None:
        """Search for one exchange period, or to the end of the budget."""
        assert self._steps is not None, "begin() comes first"
        exchange, meter = self._settings.exchange, self._meter
        until_iteration = meter.iterations_done + exchange.iterations if meter.repeatable else math.inf
        until_time = math.inf if meter.repeatable else time.monotonic() + exchange.seconds
        began = time.thread_time()
        for _ in self._steps:
            if meter.iterations_done >= until_iteration or time.monotonic() >= until_time or self.cancelled():
                break
        else:
            self.finished = True
        self.counters.cpu_seconds += time.thread_time() - began

    def report(self) -> Report:
        if self._in_round:
            self._keep_if_better(self._search.best())
            if (current := self._search.current()) is not None:
                self._outbox.append(current)
        if self.best is not self._reported:
            self._outbox.append(self.best)
        solutions = tuple(self._signed(solution) for solution in self._outbox)
        self._outbox, self._reported = [], self.best
        self.counters.iterations, self.counters.memory_mb = self._meter.iterations_done, peak_memory_mb()
        known = min(plan.key(self._ordering) for plan in (self.best, self._offer.best) if plan is not None)
        counters = replace(self.counters)
        return Report(self.assignment.index, self._ordering, solutions, known, self._wants_network, counters)

    def receive(self, advice: Advice) -> None:
        if advice.best is not None:
            self._offer = advice
        if advice.network is not None and self._wants_network:
            self._network, self._wants_network = advice.network, False
        if self._schedule.adopts_at_once:
            self._adopt()

    def statistics(self) -> list[OperatorStatistics]:
        rescuing = [row._replace(role=f"rescue_{row.role}") for row in self._rescuer.statistics() if row.calls]
        return self._alns.statistics() + rescuing

    def _live(self) -> Iterator[None]:
        """The worker's whole search. It yields wherever it may be paused."""
        meter = self._meter
        for start in constructions(self._family, self._settings.schedule, meter, self._seed):
            self._keep_if_better(start)
            yield
        attempt = 0
        while self.best.shortfall > self._floor[0] and meter.progress() < RESCUE_SHARE:
            yield from self._run_round(rescue_round(self._family, self.best, attempt), self._rescuer, raw=False)
            self._adopt()
            attempt += 1
        while meter.progress() < 1 and self.best.key(self._ordering) > self._floor:
            before, plan = self.best, self._schedule.next_round(self.best, meter.progress())
            yield from self._run_round(plan, self._alns, raw=self._settings.accept.score == "raw")
            if self._schedule.finish_round(self._search.best(), before, self.best):
                self._adopt()
                self._wants_network = self._mip.due()
            if self._network is not None and meter.progress() < 1:
                self._solve_mip(self._network)
                yield

    def _run_round(self, plan: Round, alns: Alns, raw: bool) -> Iterator[None]:
        search, meter = self._search, self._meter
        num_raw_levels = min(plan.num_raw_levels, len(self._settings.level_weights)) if raw else 0
        search.restart(plan.start, self.best, plan.level, num_raw_levels)
        alns.reset()
        began, first_iteration = meter.progress(), meter.iterations_done
        self._in_round = True
        while not self._aim_is_met(plan.level):
            share_of_time = (meter.progress() - began) / (plan.until - began) if plan.until > began else 1
            done = max((meter.iterations_done - first_iteration) / plan.iterations, share_of_time)
            if done >= 1:
                break
            self._step(alns, self._step_size(plan, began), plan.skip + (1 - plan.skip) * done)
            yield
        self._in_round = False
        self.counters.rounds += 1
        for found in filter(None, (search.best(), search.current())):
            self._submit(found)

    def _aim_is_met(self, level: int) -> bool:
        best = min(self._search.best_key(), self.best.key(self._ordering))
        return best[: level + 1] <= self._floor[: level + 1] and (level == 0 or self._schedule.adopts_at_once)

    def _step_size(self, plan: Round, began: float) -> int:
        meter = self._meter
        affordable = (plan.until - began) * (meter.iterations if meter.repeatable else meter.seconds * self._rate)
        fewest, most = STEP_ITERATIONS
        size = min(most, max(fewest, min(plan.iterations, affordable) / STEPS_PER_ROUND))
        limit = meter.iterations - meter.iterations_done if meter.repeatable else self._rate * STEP_SECONDS
        return int(max(1, min(size, limit)))

    def _step(self, alns: Alns, size: int, progress: float) -> None:
        began, left = time.monotonic(), size
        while left:
            done = alns.run(self._search.state, left, progress, self._search.steer(progress))
            left -= done
        self._search.adapt()
        self._meter.iterations_done += size
        self._rate = min(size / max(1e-6, time.monotonic() - began), 2 * self._rate + 100)

    def _submit(self, found: Solution) -> None:
        """Polishing can turn a round's last plan into a better one than its best, so both come here."""
        seconds = max(0, self._meter.seconds_left()) if self._meter.repeatable else 0
        effort = Effort(seconds + POLISH_SECONDS, POLISH_CHECKPOINTS, self.cancelled)
        if found.shortfall <= self.best.shortfall:
            found = self._family.polish(found, self._ordering, effort)
        self._outbox.append(found)
        self._keep_if_better(found)

    def _solve_mip(self, network: Arcs) -> None:
        self._network, began = None, time.monotonic()
        found = self._family.improve(self.best, self._ordering, network, self._mip.effort(self.cancelled), self._seed())
        paid = self._keep_if_better(found)
        self._mip.record(paid)
        self.counters.mip_calls += 1
        self.counters.mip_gains += paid
        self.counters.mip_seconds += time.monotonic() - began

    def _adopt(self) -> None:
        if self._offer.best is not None and self._keep_if_better(self._offer.best):
            self._reported = self.best
            self.counters.adopted += 1
            self.counters.adopted_across_orderings += self._offer.found_for not in (None, self._ordering)

    def _keep_if_better(self, solution: Solution) -> bool:
        is_better = solution.key(self._ordering) < self.best.key(self._ordering)
        if is_better:
            self.best = solution
        return is_better

    def _signed(self, solution: Solution) -> Solution:
        return replace(solution, origin=self.assignment.index)

    def _seed(self) -> int:
        return self._rng.getrandbits(63)
