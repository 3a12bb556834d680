"""One worker: rounds of the compiled loop, in slices between which it talks to the manager."""

import math
import random
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from equiroute.engine.alns import Alns
from equiroute.engine.assignment import Assignment
from equiroute.engine.budget import Meter
from equiroute.engine.family import DRIVER, Arcs, Effort, Family, Piece, Solution
from equiroute.engine.memory import peak_memory_mb
from equiroute.engine.messages import Advice, Counters, OperatorStatistics, Report
from equiroute.engine.mip_step import MipSlice, RecombinationShare
from equiroute.engine.ordering import Ordering
from equiroute.engine.parts import Parts, joined
from equiroute.engine.rounds import Stepper
from equiroute.engine.schedules.choice import new_archive, new_schedule
from equiroute.engine.schedules.round import Round
from equiroute.engine.schedules.start import RESCUE_SHARE, constructions, rescue_round

POLISH_SECONDS = 0.5
POLISH_CHECKPOINTS = 200
GATHER_FROM = 0.4  # of a round; earlier plans are too hot to have useful parts
FEWEST_PARTS = 4  # of a region


class Worker:
    def __init__(self, family: Family, assignment: Assignment, start: Solution) -> None:
        self.assignment = assignment
        self.best = start
        self.counters = Counters()
        self.cancelled: Callable[[], bool] = lambda: False
        self.awaits_parts = self.finished = False
        self._family, self._ordering, self._settings = family, assignment.ordering, assignment.search
        self._rng = random.Random(f"{assignment.seed}/{assignment.index}")
        self._search = family.search(self._ordering, assignment.search, self._seed())
        self._alns = Alns(family, self._ordering, assignment.search, self._seed())
        self._rescuer = Alns(family, self._ordering, assignment.rescue, self._seed())
        self._floor = family.floor(self._ordering)
        self._archive, self._archive_reported = new_archive(family, assignment, [self._ordering], start), 1
        self._keeps_front = assignment.end_share is not None
        self._schedule = new_schedule(family, assignment, self._archive, self._rng)
        self._outbox: list[Solution] = []
        self._gathered: list[Parts] = []
        self._reported = start
        self._offer = Advice()
        self._network: Arcs | None = None
        self._pool: Parts | None = None
        self._last_piece: Piece | None = None
        self._regions = 0  # of the present round, if it is on a shared plan
        self._wants_network = self._in_round = self._is_confined = False
        self._steps: Iterator[None] | None = None
        self._search.restart(start, start, 1, 0)
        self._renew_front()
        self._alns.run(self._search.state, 0, 0, 1)  # this and the next load the kernels before the budget begins
        self._search.load_kernels()

    def begin(self) -> None:
        self._meter = Meter(self.assignment.budget)
        self._stepper = Stepper(self._search, self._meter)
        self._mip = MipSlice(self._settings.mip, self._meter)
        self._recombination = RecombinationShare(self._settings, self._meter)
        self._steps = self._live()

    def work(self) -> None:
        """Search for one exchange period, or until the manager is needed, or to the end of the budget."""
        assert self._steps is not None, "begin() comes first"
        exchange, meter = self._settings.exchange, self._meter
        until_iteration = meter.iterations_done + exchange.iterations if meter.repeatable else math.inf
        until_time = math.inf if meter.repeatable else time.monotonic() + self.assignment.period(self._family)
        began = time.thread_time()
        for _ in self._steps:
            needs_manager = self.awaits_parts or (self._regions and not self._is_confined)
            is_over = meter.iterations_done >= until_iteration or time.monotonic() >= until_time
            if needs_manager or is_over or self.cancelled():
                break
        else:
            self.finished = True
        self.counters.cpu_seconds += time.thread_time() - began

    def report(self) -> Report:
        if self._in_round:
            self._look_at_round()
        if self.best is not self._reported:
            self._outbox.append(self.best)
        if self._archive is not None:
            self._outbox += (plan for plan in self._archive.since(self._archive_reported) if plan.origin == DRIVER)
            self._archive_reported = self._archive.clock
        self.counters.iterations, self.counters.memory_mb = self._meter.iterations_done, peak_memory_mb()
        report = Report(
            worker=self.assignment.index,
            ordering=self._ordering,
            solutions=tuple(replace(solution, origin=self.assignment.index) for solution in self._outbox),
            best_known=min(plan.key(self._ordering) for plan in (self.best, self._offer.best) if plan is not None),
            wants_network=self._wants_network,
            counters=replace(self.counters),
            parts=joined(self._gathered) if self._gathered else None,
            wants_parts=self.awaits_parts,
            piece=self._last_piece,
            most_regions=self._regions,
        )
        self._outbox, self._gathered, self._last_piece, self._reported = [], [], None, self.best
        return report

    def receive(self, advice: Advice) -> None:
        if advice.best is not None:
            self._offer = advice
        if advice.network is not None and self._wants_network:
            self._network, self._wants_network = advice.network, False
        if advice.parts is not None and self.awaits_parts:
            self._pool, self.awaits_parts = advice.parts, False
        if advice.unscored is not None and (found := self._family.evaluate(advice.unscored)) is not None:
            self._keep_if_better(found)
        if self._archive is not None:
            self.counters.adopted += sum(map(self._archive.offer, advice.front))
        if advice.lease is not None:
            self._search.confine(advice.lease)
            self._is_confined = True
            self.counters.regions += 1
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
            yield from self._run_round(rescue_round(self._family, self.best, attempt))
            self._adopt()
            attempt += 1
        while meter.progress() < 1 and self.best.key(self._ordering) > self._floor:
            if (plan := self._schedule.next_round(self.best, meter.progress())) is None:
                return
            before, plan = self.best, self._fitted(plan)
            found = yield from self._run_round(plan)
            if plan.gathers and self._recombination.due():
                yield from self._recombine()
            if self._schedule.finish_round(found, before, self.best):
                self._adopt()
                self._wants_network = not plan.gathers and self._mip.due()
            if self._network is not None and meter.progress() < 1:
                self._solve_restricted(self._network)
                yield

    def _fitted(self, plan: Round) -> Round:
        """A round on the additive level may be shared with the crew, and leaves time for recombination."""
        is_additive = plan.ordering is None and plan.level == self._family.additive_level(self._ordering)
        if not is_additive or self._settings.accept.score == "raw":
            return plan
        regions = min(self.assignment.most_regions(self._family), self._family.num_parts(self.best) // FEWEST_PARTS)
        if regions > 1:  # all cool by the budget, so that they stay in step
            plan = replace(plan, regions=regions, start=self.best, iterations=math.inf)
        if self._recombination.is_enabled:
            plan = replace(plan, gathers=True, until=self._recombination.round_end(plan.until))
        return plan

    def _run_round(self, plan: Round) -> Generator[None, None, Solution]:
        """Returns the round's best plan."""
        search, ordering = self._search, plan.ordering or self._ordering
        weights = plan.weights or self._settings.level_weights
        is_raw = plan.weights or (self._settings.accept.score == "raw" and not plan.rescues)
        num_raw_levels = min(plan.num_raw_levels, len(weights)) if is_raw else 0
        search.reorder(ordering, weights)
        search.restart(plan.start, plan.incumbent or self.best, plan.level, num_raw_levels)
        self._renew_front()
        if plan.guide is not None:
            search.relink(plan.guide, plan.guide_share)
            self.counters.paths += 1
        floor, first_iteration = self._family.floor(ordering)[: plan.level + 1], self._meter.iterations_done
        self._in_round, self._regions = True, plan.regions
        for done in self._stepper.run(plan, self._rescuer if plan.rescues else self._alns):
            yield
            if self._aim_is_met(ordering, floor) and (
                plan.ordering is None or self._meter.iterations_done > first_iteration
            ):
                break
            if plan.gathers and done >= GATHER_FROM:
                search.gather_parts()
        self._look_at_round()
        was_confined, self._in_round, self._is_confined, self._regions = self._is_confined, False, False, 0
        self.counters.rounds += 1
        if was_confined:
            return self.best
        for found in filter(None, (search.best(), search.current())):
            self._submit(found, ordering)
        return search.best()

    def _look_at_round(self) -> None:
        """Note for the next report what the round has found."""
        search, parts = self._search, self._search.take_parts()
        if self._is_confined:
            self._last_piece = search.piece()
        else:
            self._keep_if_better(search.best())
            self._outbox += filter(None, [search.current()])
            self._renew_front()
        if parts is not None and len(parts.tags):
            if self._is_confined:  # a region's value says nothing of the whole plan's
                whole = self.best.key(self._ordering)[self._family.additive_level(self._ordering) or 0]
                parts = parts._replace(merits=parts.merits - parts.merits.min() + whole)
            self._gathered.append(parts)

    def _renew_front(self) -> None:
        """Take the kernel's non-dominated plans, and tell it the archive's points."""
        if self._keeps_front and self._archive is not None:
            for found in self._search.take_front():
                self._keep_if_better(found)
            self._search.keep_front(self._archive.points, self._archive.gate)

    def _aim_is_met(self, ordering: Ordering, floor: tuple[int, ...]) -> bool:
        """`floor` ends at the level being improved."""
        best = self.best.key(ordering)
        if not self._is_confined:
            best = min(best, self._search.best_key())
        return best[: len(floor)] <= floor and (len(floor) == 1 or self._schedule.adopts_at_once)

    def _submit(self, found: Solution, ordering: Ordering) -> None:
        """Polishing can turn a round's last plan into a better one than its best, so both come here."""
        seconds = max(0, self._meter.seconds_left()) if self._meter.repeatable else 0
        effort = Effort(seconds + POLISH_SECONDS, POLISH_CHECKPOINTS, self.cancelled)
        if found.shortfall <= self.best.shortfall:
            found = self._family.polish(found, ordering, effort)
        self._outbox.append(found)
        self._keep_if_better(found)

    def _recombine(self) -> Iterator[None]:
        self.awaits_parts = True
        while self._pool is None:
            yield
        pool, self._pool, began = self._pool, None, time.monotonic()
        found = self._family.recombine(self.best, self._ordering, pool, self._recombination.effort(self.cancelled))
        self._count_solve(found, began)
        self._recombination.record(time.monotonic() - began)
        self.counters.recombinations += 1
        yield

    def _solve_restricted(self, network: Arcs) -> None:
        self._network, began = None, time.monotonic()
        found = self._family.improve(self.best, self._ordering, network, self._mip.effort(self.cancelled), self._seed())
        self._mip.record(self._count_solve(found, began))

    def _count_solve(self, found: Solution, began: float) -> bool:
        paid = self._keep_if_better(found)
        self.counters.mip_calls += 1
        self.counters.mip_gains += paid
        self.counters.mip_seconds += time.monotonic() - began
        return paid

    def _adopt(self) -> None:
        if self._offer.best is not None and self._keep_if_better(self._offer.best):
            self._reported = self.best
            self.counters.adopted += 1
            self.counters.adopted_across_orderings += self._offer.found_for not in (None, self._ordering)

    def _keep_if_better(self, solution: Solution) -> bool:
        if self._archive is not None:
            self._archive.offer(solution)
        is_better = solution.key(self._ordering) < self.best.key(self._ordering)
        if is_better:
            self.best = solution
        return is_better

    def _seed(self) -> int:
        return self._rng.getrandbits(63)
