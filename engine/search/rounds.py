"""Running a worker's rounds on its compiled state, one step at a time."""

from collections.abc import Callable
from dataclasses import replace

from equiroute.engine.search.alns import Alns
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.columns import Columns, joined
from equiroute.engine.search.incumbents import Incumbents
from equiroute.engine.search.messages import OperatorStatistics
from equiroute.engine.search.protocols import Family, Goal, Solution, SolveLimit, Subproblem, SubproblemResult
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
        self._objectives, self._capabilities = family.objectives, family.capabilities
        self._assignment, self._incumbents, self._clock = assignment, incumbents, clock
        self._search = family.new_search(assignment.ordering, assignment.search, new_seed(), warm_up=incumbents.best)
        self._alns = Alns(family, assignment.ordering, assignment.search, new_seed())
        self._rescue_alns = Alns(family, assignment.ordering, assignment.rescue, new_seed())
        self._spec: Round | None = None  # of the round that is running
        self._stepper = Stepper(self._search, clock)
        self._solution_id: int | None = None  # of the shared solution, while the search is confined to a region of it
        self._columns: list[Columns] = []
        self._result: SubproblemResult | None = None
        self._renew_front()
        self._alns.run(self._search.state, 0, 0, 1)
        if assignment.seeks_front and self._capabilities.relinker:
            self._capabilities.relinker.relink(self._search, self._search.best(), 0)

    @property
    def regions(self) -> int:
        """The most into which the present round's solution may be divided; 0 if it is not shared."""
        return self._spec.regions if self._spec else 0

    @property
    def awaits_subproblem(self) -> bool:
        return bool(self.regions) and not self._is_confined

    @property
    def _is_confined(self) -> bool:
        return self._solution_id is not None

    def begin(self, spec: Round) -> None:
        settings, self._ordering = self._assignment.search, spec.ordering or self._assignment.ordering
        weights = spec.weights or tuple(settings.level_weights)
        is_raw = spec.weights or (settings.accept.score == "raw" and not spec.rescues)
        num_raw_levels = min(spec.num_raw_levels, len(weights)) if is_raw else 0
        incumbent = spec.incumbent or self._incumbents.best
        goal = Goal(self._ordering, incumbent, spec.level, weights, num_raw_levels, spec.fixes_choices)
        self._search.restart(spec.start, goal)
        self._renew_front()
        if spec.guide is not None and self._capabilities.relinker:
            self._capabilities.relinker.relink(self._search, spec.guide, spec.guide_share)
            self._incumbents.counters.paths += 1
        self._spec, self._lower_bound = spec, self._objectives.lower_bound(self._ordering)[: spec.level + 1]
        self._stepper.begin(spec, self._rescue_alns if spec.rescues else self._alns)

    def step(self, ends_at_bound: bool) -> bool:
        """False if the round is over. One that aims at the shortfall always ends at its lower bound."""
        spec, done = self._spec, self._stepper.done()
        assert spec is not None
        may_end = (spec.level == 0 or ends_at_bound) and (spec.ordering is None or self._stepper.iterations > 0)
        if done >= 1 or (may_end and self._best_key()[: len(self._lower_bound)] <= self._lower_bound):
            return False
        if spec.collects_routes and done >= COLLECT_FROM and self._capabilities.recombiner:
            self._capabilities.recombiner.collect(self._search)
        self._stepper.step(done)
        return True

    def end(self, cancelled: Callable[[], bool]) -> Solution:
        """Returns the round's best solution."""
        self.note_findings()
        was_confined, self._spec, self._solution_id = self._is_confined, None, None
        self._incumbents.counters.rounds += 1
        if was_confined:
            return self._incumbents.best
        for found in filter(None, (self._search.best(), self._search.current())):
            self._submit(found, cancelled)
        return self._search.best()

    def replace(self, solution: Solution) -> None:
        """Between rounds, and on a shared solution, there is nothing to replace."""
        if self._spec is not None and not self.regions:
            self._search.replace(solution)

    def confine(self, subproblem: Subproblem) -> None:
        assert self._capabilities.decomposer is not None
        self._capabilities.decomposer.confine(self._search, subproblem)
        self._solution_id = subproblem.solution_id
        self._incumbents.counters.regions += 1

    def note_findings(self) -> None:
        """Gather what the running round has found, for the next report."""
        if self._spec is None:
            return
        search, incumbents = self._search, self._incumbents
        decomposer, recombiner = self._capabilities.decomposer, self._capabilities.recombiner
        columns = recombiner.take_columns(search) if recombiner else None
        if decomposer and self._solution_id is not None:
            self._result = replace(decomposer.result(search), solution_id=self._solution_id)
        else:
            incumbents.keep_if_better(search.best())
            incumbents.outbox += filter(None, [search.current()])
            self._renew_front()
        if columns is not None and len(columns.tags):
            if self._is_confined:  # a region's value says nothing of the whole solution's
                whole = incumbents.best.key(self._ordering)[self._spec.level]
                columns = columns._replace(merits=columns.merits - columns.merits.min() + whole)
            self._columns.append(columns)

    def take_columns(self) -> Columns | None:
        batches, self._columns = self._columns, []
        return joined(batches) if batches else None

    def take_result(self) -> SubproblemResult | None:
        result, self._result = self._result, None
        return result

    def statistics(self) -> list[OperatorStatistics]:
        rescuing = [row._replace(role=f"rescue_{row.role}") for row in self._rescue_alns.statistics() if row.calls]
        return self._alns.statistics() + rescuing

    def _renew_front(self) -> None:
        """Take the kernel's non-dominated solutions, and tell it the archive's points."""
        collector, archive = self._capabilities.front_collector, self._incumbents.archive
        if self._assignment.seeks_front and collector and archive:
            for found in collector.take_solutions(self._search):
                self._incumbents.keep_if_better(found)
            collector.collect(self._search, archive.points, archive.gate)

    def _best_key(self) -> tuple[int, ...]:
        key = self._incumbents.best.key(self._ordering)
        return key if self._is_confined else min(key, self._search.best_key())

    def _submit(self, found: Solution, cancelled: Callable[[], bool]) -> None:
        """Polishing can turn a round's last solution into a better one than its best, so both come here."""
        if self._capabilities.polisher and found.shortfall <= self._incumbents.best.shortfall:
            seconds = POLISH_SECONDS + (max(0, self._clock.seconds_left()) if self._clock.repeatable else 0)
            limit = SolveLimit(seconds, POLISH_CHECKPOINTS, cancelled)
            found = self._capabilities.polisher.polish(found, self._ordering, limit)
        self._incumbents.outbox.append(found)
        self._incumbents.keep_if_better(found)
