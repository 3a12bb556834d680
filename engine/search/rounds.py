"""A worker's round, from its start to its last plans, one step at a time."""

from collections.abc import Callable

from equiroute.engine.search.alns import Alns
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.columns import Columns, joined
from equiroute.engine.search.incumbents import Incumbents
from equiroute.engine.search.messages import OperatorStatistics
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family, Goal, Solution, SolveLimit, Subproblem, SubproblemResult
from equiroute.engine.search.schedules.round import Round
from equiroute.engine.search.stepper import Stepper

POLISH_SECONDS = 0.5
POLISH_CHECKPOINTS = 200
GATHER_FROM = 0.4  # of a round; earlier plans are too hot to have useful parts


class Rounds:
    def __init__(
        self, family: Family, assignment: Assignment, holdings: Incumbents, meter: BudgetClock, seed: Callable[[], int]
    ) -> None:
        self.plan: Round | None = None  # of the round that is running
        self._family, self._holdings, self._meter = family, holdings, meter
        self._own, self._settings = assignment.ordering, assignment.search
        self._keeps_front = assignment.end_share is not None
        self._search = family.new_search(self._own, assignment.search, seed(), warm_up=holdings.best)
        self._capabilities = family.capabilities
        self._alns = Alns(family, self._own, assignment.search, seed())
        self._rescuer = Alns(family, self._own, assignment.rescue, seed())
        self._stepper = Stepper(self._search, meter)
        self._gathered: list[Columns] = []
        self._last_piece: SubproblemResult | None = None
        self._is_confined = False
        self._renew_front()
        self._alns.run(self._search.state, 0, 0, 1)  # this and the next load the kernels before the budget begins
        if self._keeps_front and self._capabilities.relinker:
            self._capabilities.relinker.relink(self._search, self._search.best(), 0)

    @property
    def regions(self) -> int:
        """Of the present round, if it is on a shared plan."""
        return self.plan.regions if self.plan else 0

    @property
    def awaits_lease(self) -> bool:
        return bool(self.regions) and not self._is_confined

    def begin(self, plan: Round) -> None:
        search, self._ordering = self._search, plan.ordering or self._own
        weights = plan.weights or self._settings.level_weights
        is_raw = plan.weights or (self._settings.accept.score == "raw" and not plan.rescues)
        num_raw_levels = min(plan.num_raw_levels, len(weights)) if is_raw else 0
        incumbent = plan.incumbent or self._holdings.best
        goal = Goal(self._ordering, incumbent, plan.level, tuple(weights), num_raw_levels, plan.fixes_choices)
        search.restart(plan.start, goal)
        self._renew_front()
        if plan.guide is not None and self._capabilities.relinker:
            self._capabilities.relinker.relink(search, plan.guide, plan.guide_share)
            self._holdings.counters.paths += 1
        self.plan, self._lower_bound = plan, self._family.objectives.lower_bound(self._ordering)[: plan.level + 1]
        self._stepper.begin(plan, self._rescuer if plan.rescues else self._alns)

    def step(self, ends_at_bound: bool) -> bool:
        """False if the round is over. One that aims at the shortfall always ends at its floor."""
        plan, done = self.plan, self._stepper.done()
        assert plan is not None
        may_end = (plan.level == 0 or ends_at_bound) and (plan.ordering is None or self._stepper.iterations > 0)
        if done >= 1 or (may_end and self._best_key()[: len(self._lower_bound)] <= self._lower_bound):
            return False
        if plan.gathers and done >= GATHER_FROM and self._capabilities.recombiner:
            self._capabilities.recombiner.collect(self._search)
        self._stepper.step(done)
        return True

    def end(self, cancelled: Callable[[], bool]) -> Solution:
        """Returns the round's best plan."""
        self.note_findings()
        was_confined, self.plan, self._is_confined = self._is_confined, None, False
        self._holdings.counters.rounds += 1
        if was_confined:
            return self._holdings.best
        for found in filter(None, (self._search.best(), self._search.current())):
            self._submit(found, self._ordering, cancelled)
        return self._search.best()

    def confine(self, lease: Subproblem) -> None:
        assert self._capabilities.decomposer is not None
        self._capabilities.decomposer.confine(self._search, lease)
        self._is_confined = True
        self._holdings.counters.regions += 1

    def note_findings(self) -> None:
        """For the next report."""
        if self.plan is None:
            return
        search, holdings = self._search, self._holdings
        decomposer, recombiner = self._capabilities.decomposer, self._capabilities.recombiner
        parts = recombiner.take_columns(search) if recombiner else None
        if decomposer and self._is_confined:
            self._last_piece = decomposer.result(search)
        else:
            holdings.keep_if_better(search.best())
            holdings.outbox += filter(None, [search.current()])
            self._renew_front()
        if parts is not None and len(parts.tags):
            if self._is_confined:  # a region's value says nothing of the whole plan's
                whole = holdings.best.key(self._own)[self.plan.level]
                parts = parts._replace(merits=parts.merits - parts.merits.min() + whole)
            self._gathered.append(parts)

    def take_parts(self) -> Columns | None:
        gathered, self._gathered = self._gathered, []
        return joined(gathered) if gathered else None

    def take_piece(self) -> SubproblemResult | None:
        piece, self._last_piece = self._last_piece, None
        return piece

    def statistics(self) -> list[OperatorStatistics]:
        rescuing = [row._replace(role=f"rescue_{row.role}") for row in self._rescuer.statistics() if row.calls]
        return self._alns.statistics() + rescuing

    def _renew_front(self) -> None:
        """Take the kernel's non-dominated plans, and tell it the archive's points."""
        collector = self._capabilities.front_collector
        if self._keeps_front and collector and (archive := self._holdings.archive) is not None:
            for found in collector.take_solutions(self._search):
                self._holdings.keep_if_better(found)
            collector.collect(self._search, archive.points, archive.gate)

    def _best_key(self) -> tuple[int, ...]:
        held = self._holdings.best.key(self._ordering)
        return held if self._is_confined else min(held, self._search.best_key())

    def _submit(self, found: Solution, ordering: Ordering, cancelled: Callable[[], bool]) -> None:
        """Polishing can turn a round's last plan into a better one than its best, so both come here."""
        seconds = max(0, self._meter.seconds_left()) if self._meter.repeatable else 0
        if self._capabilities.polisher and found.shortfall <= self._holdings.best.shortfall:
            effort = SolveLimit(seconds + POLISH_SECONDS, POLISH_CHECKPOINTS, cancelled)
            found = self._capabilities.polisher.polish(found, ordering, effort)
        self._holdings.outbox.append(found)
        self._holdings.keep_if_better(found)
