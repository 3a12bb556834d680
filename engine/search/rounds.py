"""Running a worker's rounds on its compiled state, one step at a time."""

import math
from collections.abc import Callable
from dataclasses import replace

from equiroute.engine.search.alns import Alns
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.columns import Columns, joined
from equiroute.engine.search.cooperation.breeding import crossed, offspring
from equiroute.engine.search.cooperation.history import Sample
from equiroute.engine.search.cooperation.messages import EpochResult, EpochTask, OperatorStatistics
from equiroute.engine.search.cooperation.sharing import regions_that_pay
from equiroute.engine.search.incumbents import Incumbents
from equiroute.engine.search.protocols import Arcs, Family, Goal, Solution, SolveLimit, Subproblem, SubproblemResult
from equiroute.engine.search.schedules.round import Round
from equiroute.engine.search.stepper import Stepper

POLISH_SECONDS = 0.5
POLISH_CHECKPOINTS = 200
COLLECT_FROM = 0.4  # of a round; earlier solutions are too hot to have useful routes


class RoundRunner:
    def __init__(
        self,
        family: Family,
        assignment: Assignment,
        incumbents: Incumbents,
        clock: BudgetClock,
        new_seed: Callable[[], int],
    ) -> None:
        """It loads all kernels, so that no compilation falls into the budget."""
        self._family, self._objectives, self._capabilities = family, family.objectives, family.capabilities
        self._assignment, self._incumbents, self._clock = assignment, incumbents, clock
        self._search = family.new_search(assignment.ordering, assignment.search, new_seed(), warm_up=incumbents.best)
        self._alns = Alns(family, assignment.ordering, assignment.search, new_seed())
        self._rescue_alns = Alns(family, assignment.ordering, assignment.rescue, new_seed(), like=assignment.search)
        self.spec: Round | None = None  # of the round that is running
        self.result: EpochResult | None = None  # for the manager; that of a round's end stays until it has answered
        self._stepper = Stepper(self._search, clock)
        self._epoch, self.is_confined = 0, False  # to a region of a shared solution
        self._columns: list[Columns] = []
        self._samples: list[Sample] = []
        self._renew_front()
        self._alns.run(self._search.state, 0, 0, 1)
        decomposer, start = self._capabilities.decomposer, incumbents.best
        level = decomposer.level(assignment.ordering) if decomposer and not decomposer.needs_fixed_choices else None
        if decomposer and level and assignment.most_regions(family, start, level, fixes_choices=False):
            decomposer.confine(self._search, Subproblem(start.code, 0, 1, 0))
        self._follow(start.arcs[:0])
        if assignment.seeks_front and self._capabilities.relinker:
            self._capabilities.relinker.relink(self._search, self._search.best(), 0)

    @property
    def may_share(self) -> bool:
        return self.spec is not None and (self.spec.regions > 0 or self.spec.if_short is not None)

    def begin(self, spec: Round) -> None:
        settings, self._ordering = self._assignment.search, spec.ordering or self._assignment.ordering
        weights = spec.weights or tuple(settings.level_weights)
        is_raw = spec.weights or (settings.accept.score == "raw" and not spec.rescues)
        num_raw_levels = min(spec.num_raw_levels, len(weights)) if is_raw else 0
        incumbent = spec.incumbent or self._incumbents.best
        goal = Goal(self._ordering, incumbent, spec.level, weights, num_raw_levels, spec.fixes_choices)
        start = spec.start
        if start is not None and spec.mate is not None:
            start = crossed(self._capabilities, start, [spec.mate.code], self._ordering)
            self._incumbents.keep_if_better(start)
        self._search.restart(start, goal)
        self._renew_front()
        if spec.guide is not None and self._capabilities.relinker:
            self._capabilities.relinker.relink(self._search, spec.guide, spec.guide_share)
            self._incumbents.counters.paths += 1
        self.spec, self._lower_bound = spec, self._objectives.lower_bound(self._ordering)[: spec.level + 1]
        self._stepper.begin(spec, self._rescue_alns if spec.rescues else self._alns)

    def step(self, ends_at_bound: bool) -> bool:
        """False if the round is over. One that aims at the shortfall always ends at its lower bound."""
        spec, done = self.spec, self._stepper.done()
        assert spec is not None
        may_end = (spec.level == 0 or ends_at_bound) and (spec.ordering is None or self._stepper.iterations > 0)
        if done >= 1 or (may_end and self._best_key()[: len(self._lower_bound)] <= self._lower_bound):
            return False
        if spec.collects_routes and done >= COLLECT_FROM and self._capabilities.recombiner:
            self._capabilities.recombiner.collect(self._search)
        before = self._clock.iterations_done
        if bests := self._stepper.step(done, notes_bests=spec.ordering is None and not self.is_confined):
            self._incumbents.note(bests)
        if (period := self._assignment.trace) and before // period < self._clock.iterations_done // period:
            self._samples.append(self._sample(spec))
        return True

    def end(self, cancelled: Callable[[], bool]) -> Solution:
        """Returns the round's best solution."""
        self.note_findings(is_last=True)
        was_confined, self.spec, self._epoch, self.is_confined = self.is_confined, None, 0, False
        self._incumbents.counters.rounds += 1
        if was_confined:
            return self._incumbents.best
        for found in filter(None, (self._search.best(), self._search.current())):
            self._submit(found, cancelled)
        return self._search.best()

    def take_up(self, task: EpochTask) -> None:
        """Go on with a shared round as the manager says, unless the round has ended meanwhile."""
        spec, subproblem, decomposer = self.spec, task.subproblem, self._capabilities.decomposer
        if spec is None or not spec.regions or spec.level != task.cooling.level:
            return
        self._epoch = task.epoch
        self._stepper.follow(task.cooling)
        if task.network is not None:
            self._follow(task.network)
        if subproblem is None:
            return
        start = None
        if task.mates or not task.is_divisible:
            start = offspring(self._family, (subproblem.code, *task.mates), self._ordering)
        if start is not None:
            self._incumbents.keep_if_better(start)
        if decomposer and task.is_divisible:
            decomposer.confine(self._search, replace(subproblem, code=start.code) if start else subproblem)
            self._incumbents.counters.regions += 1
            self.is_confined = True
        elif start is not None:
            self._search.replace(start)
            self._incumbents.counters.adopted += 1

    def note_findings(self, is_last: bool = False) -> None:
        """Gather what the running round has found, for the next report."""
        if self.spec is None:
            return
        search, incumbents = self._search, self._incumbents
        decomposer, recombiner = self._capabilities.decomposer, self._capabilities.recombiner
        columns = recombiner.take_columns(search) if recombiner else None
        if decomposer and self.is_confined:
            found = decomposer.result(search)
        else:
            best, current = search.best(), search.current()
            found = SubproblemResult(None, (current or best).code, best.code, search.best_key())
            incumbents.keep_if_better(best)
            incumbents.outbox += filter(None, [current])
            self._renew_front()
        if columns is not None and len(columns.tags):
            if self.is_confined:  # a region's value says nothing of the whole solution's
                whole = incumbents.best.key(self._ordering)[self.spec.level]
                columns = columns._replace(merits=columns.merits - columns.merits.min() + whole)
            self._columns.append(columns)
        if not is_last:
            self._share_if_short(self.spec)
        self.result = self._epoch_result(self.spec, found, is_last) if self.spec.regions else None

    def take_columns(self) -> Columns | None:
        batches, self._columns = self._columns, []
        return joined(batches) if batches else None

    def take_samples(self) -> tuple[Sample, ...]:
        samples, self._samples = tuple(self._samples), []
        return samples

    def statistics(self) -> list[OperatorStatistics]:
        rescuing = [row._replace(role=f"rescue_{row.role}") for row in self._rescue_alns.statistics() if row.calls]
        return self._alns.statistics() + rescuing

    def _sample(self, spec: Round) -> Sample:
        clock, current = self._clock, None if self.is_confined else self._search.current()
        values = {"unserved": current.shortfall, **self._objectives.in_user_units(current)} if current else {}
        score, temperature, weights = self._stepper.alns.sample()
        when = self._assignment.index, clock.elapsed(), clock.iterations_done
        return Sample(*when, self._ordering, spec.level, score, temperature, values, weights)

    def _follow(self, network: Arcs) -> None:
        if follower := self._capabilities.network_follower:
            follower.follow(self._search, network, self._assignment.search.cooperation.network_rate)

    def _share_if_short(self, spec: Round) -> None:
        """It is decided after the first epoch, when the worker knows its pace."""
        stepper, shared = self._stepper, spec.if_short
        if shared is None or not stepper.iterations:
            return
        workers, iterations = self._assignment.group_size, stepper.affordable_iterations()
        if regions := regions_that_pay(workers, self._family.size, iterations, spec.iterations, shared.regions):
            self.spec = replace(shared, regions=regions)
            stepper.follow(stepper.cooling._replace(until=shared.until, skip=shared.skip))
        else:
            self.spec = replace(spec, if_short=None)

    def _epoch_result(self, spec: Round, found: SubproblemResult, is_last: bool) -> EpochResult:
        stepper = self._stepper
        done = 1 if is_last else min(stepper.done(), math.nextafter(1, 0))
        group_size, size = self._assignment.group_size, self._family.size
        return EpochResult(stepper.cooling, done, self._epoch, found, group_size, spec.regions, size)

    def _renew_front(self) -> None:
        """Take the kernel's non-dominated solutions, and tell it the archive's points."""
        collector, archive = self._capabilities.front_collector, self._incumbents.archive
        if self._assignment.seeks_front and collector and archive:
            for found in collector.take_solutions(self._search):
                self._incumbents.keep_if_better(found)
            collector.collect(self._search, archive.points, archive.gate)

    def _best_key(self) -> tuple[int, ...]:
        key = self._incumbents.best.key(self._ordering)
        return key if self.is_confined else min(key, self._search.best_key())

    def _submit(self, found: Solution, cancelled: Callable[[], bool]) -> None:
        """Polishing can turn a round's last solution into a better one than its best, so both come here."""
        if self._capabilities.polisher and found.shortfall <= self._incumbents.best.shortfall:
            seconds = POLISH_SECONDS + (max(0, self._clock.seconds_left()) if self._clock.repeatable else 0)
            limit = SolveLimit(seconds, POLISH_CHECKPOINTS, cancelled)
            found = self._capabilities.polisher.polish(found, self._ordering, limit)
        self._incumbents.outbox.append(found)
        self._incumbents.keep_if_better(found)
