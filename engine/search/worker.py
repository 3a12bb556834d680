"""One worker: rounds of the compiled loop, in slices between which it talks to the manager.

It holds all its state in attributes, and none in a generator or a closure, so that a snapshot can be taken of it.
"""

import math
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.incumbents import Incumbents
from equiroute.engine.search.memory import peak_memory_mb
from equiroute.engine.search.messages import Counters, ManagerReply, OperatorStatistics, Report
from equiroute.engine.search.mip_step import MipSlice, RecombinationShare
from equiroute.engine.search.protocols import Arcs, Family, Solution
from equiroute.engine.search.rounds import Rounds
from equiroute.engine.search.schedules.choice import new_archive, new_schedule
from equiroute.engine.search.schedules.round import Round
from equiroute.engine.search.schedules.start import RESCUE_SHARE, has_time_to_construct, may_construct, rescue_round
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.engine.search.tolerance import best_of


class Worker:
    def __init__(
        self, family: Family, assignment: Assignment, plans: Sequence[Solution], counters: Counters | None = None
    ) -> None:
        """It starts from the best of `plans`. With `counters` it joins a search that is under way."""
        self.assignment, self.counters = assignment, replace(counters or Counters())
        self.awaits_parts = self.finished = False
        self._family, self._ordering, self._settings = family, assignment.ordering, assignment.search
        self._rng = random.Random(f"{assignment.seed}/{assignment.index}{counters or ''}")
        self._meter = BudgetClock(assignment.budget, self.counters.iterations)
        archive = new_archive(family, assignment, [self._ordering], plans)
        self._holdings = Incumbents(self._ordering, best_of(plans, self._ordering), archive, self.counters)
        self._rounds = Rounds(family, assignment, self._holdings, self._meter, self._seed)
        self._lower_bound = family.objectives.lower_bound(self._ordering)
        self._schedule = new_schedule(family, assignment, self.best, archive, self._rng)
        self._mip = MipSlice(self._settings.mip, self._meter)
        self._capabilities = family.capabilities
        recombiner = self._capabilities.recombiner
        is_slow = recombiner is not None and recombiner.is_slow(self.best, self._ordering)
        self._recombination = RecombinationShare(self._settings, self._meter, is_slow)
        self._network: Arcs | None = None
        self._pool: Columns | None = None
        self._wants_network = False
        self._is_latecomer, self._levels_joined = counters is not None, set[int]()
        self._rescues = 0
        self._period_ends: float | None = None  # in iterations if the run must repeat, else by the clock

    @property
    def best(self) -> Solution:
        return self._holdings.best

    def begin(self, seconds: float = 0) -> None:
        """Set the clock to the seconds of the budget that are gone."""
        self._meter.set_clock(seconds)
        if not self._meter.repeatable:
            self._recombination.forgo_the_past()

    def work(self, cancelled: Callable[[], bool] = bool, seconds: float = math.inf) -> bool:
        """Search for one exchange period, or until the manager is needed, or to the end of the budget.

        False if `seconds` ran out first. The next call then goes on with the same period, so the path is the same.
        """
        meter, began, pause = self._meter, time.thread_time(), time.monotonic() + seconds
        now = (lambda: meter.iterations_done) if meter.repeatable else time.monotonic
        if self._period_ends is None:
            length = self._settings.exchange.iterations if meter.repeatable else self.assignment.period(self._family)
            self._period_ends = now() + length
        while self._period_ends is not None and time.monotonic() < pause:
            self._act(cancelled)
            needs_manager = self.awaits_parts or self._rounds.awaits_lease
            if self.finished or needs_manager or now() >= self._period_ends or cancelled():
                self._period_ends = None
        self.counters.cpu_seconds += time.thread_time() - began
        return self._period_ends is None

    def report(self) -> Report:
        self._rounds.note_findings()
        self.counters.iterations, self.counters.memory_mb = self._meter.iterations_done, peak_memory_mb()
        return Report(
            worker=self.assignment.index,
            ordering=self._ordering,
            solutions=self._holdings.take_unreported(self.assignment.index),
            best_known=self._holdings.best_known,
            wants_network=self._wants_network,
            counters=replace(self.counters),
            parts=self._rounds.take_parts(),
            wants_parts=self.awaits_parts,
            piece=self._rounds.take_piece(),
            most_regions=self._rounds.regions,
        )

    def report_again(self) -> None:
        self._holdings.report_again()

    def receive(self, advice: ManagerReply) -> None:
        if advice.network is not None and self._wants_network:
            self._network, self._wants_network = advice.network, False
        if advice.parts is not None and self.awaits_parts:
            self._pool, self.awaits_parts = advice.parts, False
        if advice.unscored is not None and (found := self._family.evaluate(advice.unscored)) is not None:
            self._holdings.keep_if_better(found)
        self._holdings.hear(advice)
        if advice.lease is not None:
            self._rounds.confine(advice.lease)
        if self._schedule.adopts_at_once:
            self._holdings.adopt()

    def statistics(self) -> list[OperatorStatistics]:
        return self._rounds.statistics()

    def snapshot(self) -> bytes:
        return freeze(self, _fixed(self._family))

    @staticmethod
    def from_snapshot(family: Family, snapshot: bytes) -> "Worker":
        return thaw(snapshot, _fixed(family))

    def _act(self, cancelled: Callable[[], bool]) -> None:
        """Do the next thing, which is short unless it is a MIP."""
        if self.finished or self.awaits_parts:
            return
        if (plan := self._rounds.plan) is not None:
            if not self._rounds.step(ends_at_bound=self._schedule.adopts_at_once):
                self._end_round(plan, cancelled)
        elif self._pool is not None:
            self._recombine(self._pool, cancelled)
        elif self._network is not None and self._meter.progress() < 1:
            self._solve_restricted(self._network, cancelled)
        elif may_construct(self._settings.schedule, self._meter) and self._can_construct():
            self._meter.iterations_done += 1
            self._holdings.keep_if_better(self._family.construct(self._seed(), self._settings))
        elif (plan := self._next_round()) is not None:
            self._best_before = self.best
            self._rounds.begin(plan if plan.start or self._can_construct() else replace(plan, start=self.best))
        else:
            self.finished = True

    def _can_construct(self) -> bool:
        return has_time_to_construct(self.assignment.construction_seconds, self._meter)

    def _next_round(self) -> Round | None:
        progress = self._meter.progress()
        if self.best.shortfall > self._lower_bound[0] and progress < RESCUE_SHARE:
            self._rescues += 1
            return rescue_round(self._family, self.best, self._rescues - 1)
        if progress >= 1 or self.best.key(self._ordering) <= self._lower_bound:
            return None
        if (plan := self._schedule.next_round(self.best, progress)) is None:
            return None
        if self._is_latecomer and plan.level not in self._levels_joined:  # a hot round would undo the elites' work
            self._levels_joined.add(plan.level)
            plan = replace(plan, start=plan.start or self.best, skip=max(plan.skip, progress))
        return self._fitted(plan)

    def _fitted(self, plan: Round) -> Round:
        """A round on the additive level may be shared with the crew, and leaves time for recombination."""
        if plan.ordering is not None or self._settings.accept.score == "raw":
            return plan
        decomposer, recombiner = self._capabilities.decomposer, self._capabilities.recombiner
        if decomposer and plan.level == decomposer.level(self._ordering):
            regions = min(self.assignment.most_regions(self._family), decomposer.most_regions(self.best))
            if regions > 1:  # all cool by the budget, so that they stay in step
                plan = replace(plan, regions=regions, start=self.best, iterations=math.inf)
        if recombiner and plan.level == recombiner.level(self._ordering) and self._recombination.is_enabled:
            plan = replace(plan, gathers=True, until=self._recombination.round_end(plan.until))
        return plan

    def _end_round(self, plan: Round, cancelled: Callable[[], bool]) -> None:
        self._found = self._rounds.end(cancelled)
        if plan.level == 0:
            self._holdings.adopt()
        elif plan.gathers and self._recombination.due():
            self.awaits_parts = True
        else:
            self._learn(may_want_network=not plan.gathers)

    def _learn(self, may_want_network: bool) -> None:
        if self._schedule.finish_round(self._found, self._best_before, self.best):
            self._holdings.adopt()
            self._wants_network = may_want_network and bool(self._capabilities.mip_improver) and self._mip.due()

    def _recombine(self, pool: Columns, cancelled: Callable[[], bool]) -> None:
        self._pool, began = None, time.monotonic()
        recombiner = self._capabilities.recombiner
        assert recombiner is not None
        self._count_solve(
            recombiner.recombine(self.best, self._ordering, pool, self._recombination.effort(cancelled)), began
        )
        self._recombination.record(time.monotonic() - began)
        self.counters.recombinations += 1
        self._learn(may_want_network=False)

    def _solve_restricted(self, network: Arcs, cancelled: Callable[[], bool]) -> None:
        self._network, began = None, time.monotonic()
        improver = self._capabilities.mip_improver
        assert improver is not None
        found = improver.improve(self.best, self._ordering, network, self._mip.effort(cancelled), self._seed())
        self._mip.record(self._count_solve(found, began))

    def _count_solve(self, found: Solution, began: float) -> bool:
        paid = self._holdings.keep_if_better(found)
        self.counters.mip_calls += 1
        self.counters.mip_gains += paid
        self.counters.mip_seconds += time.monotonic() - began
        return paid

    def _seed(self) -> int:
        return self._rng.getrandbits(63)


def _fixed(family: Family) -> dict[str, Any]:
    return {"": family, **vars(family)}
