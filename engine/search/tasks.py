"""What a worker does, as small tasks. A step of a task returns the tasks that take its place.

Construct -> ChooseRound -> SearchRound -> [AwaitManager -> Recombine] -> ReviewRound -> [RestrictedMip] -> ...
"""

import math
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.cooperation.messages import Counters
from equiroute.engine.search.incumbents import Incumbents
from equiroute.engine.search.mip_step import MipSlice, RecombinationBudget
from equiroute.engine.search.protocols import MIP, RECOMBINATION, Arcs, Family, Solution
from equiroute.engine.search.rounds import RoundRunner
from equiroute.engine.search.schedules.choice import new_archive, new_schedule
from equiroute.engine.search.schedules.round import Round
from equiroute.engine.search.tolerance import best_of

# The most of a budget that each phase may take.
CONSTRUCTION_SHARE = 0.025  # Bonomi (2024) gives it 3 s of 120
NEW_START_SHARE = 0.25  # of the time that is left, for one construction
RESCUE_SHARE = 0.6
RESCUE_ITERATIONS_PER_ELEMENT = 200

Cancelled = Callable[[], bool]


class Context:
    """What the tasks of one worker share."""

    def __init__(
        self, family: Family, assignment: Assignment, starts: Sequence[Solution], counters: Counters | None
    ) -> None:
        ordering, settings = assignment.ordering, assignment.search
        self.family, self.capabilities, self.assignment = family, family.capabilities, assignment
        self.counters = replace(counters or Counters())
        self._rng = random.Random(f"{assignment.seed}/{assignment.index}{counters or ''}")
        self.clock = BudgetClock(assignment.budget, self.counters.iterations)
        start, archive = best_of(starts, ordering), new_archive(family, assignment, [ordering], starts)
        self.incumbents = Incumbents(ordering, start, archive, self.counters, self.clock)
        self.runner = RoundRunner(family, assignment, self.incumbents, self.clock, self.new_seed)
        self.schedule = new_schedule(family, assignment, archive, self._rng)
        self.mip_slice, self.wants_network = MipSlice(settings.mip, self.clock), False
        recombiner = self.capabilities.recombiner
        is_slow = recombiner is not None and recombiner.is_slow(start, ordering)
        self.recombination_budget = RecombinationBudget(settings, self.clock, is_slow)

    def new_seed(self) -> int:
        return self._rng.getrandbits(63)

    def has_time_to_construct(self) -> bool:
        """A construction is one call of a kernel, which cannot look at the clock."""
        seconds = self.assignment.construction_seconds
        return self.clock.repeatable or seconds <= NEW_START_SHARE * max(0, self.clock.seconds_left())

    def count_solve(self, found: Solution, source: str, began: float) -> bool:
        """Take the result of a MIP. True if it is a new best."""
        is_better = found is not self.incumbents.best and self.incumbents.keep_if_better(replace(found, source=source))
        self.counters.mip_calls += 1
        self.counters.mip_gains += is_better
        self.counters.mip_seconds += time.monotonic() - began
        return is_better


class Task(Protocol):
    def step(self, context: Context, cancelled: Cancelled) -> Sequence["Task"]:
        """Do a piece of work, which is short unless it is a MIP. A task that is not done returns itself."""


class Construct:
    """Repeated random construction (Bonomi 2024, section 5.5.1). Each counts as an iteration."""

    def step(self, context: Context, cancelled: Cancelled) -> Sequence[Task]:
        clock, settings = context.clock, context.assignment.search
        seconds = settings.schedule.start_seconds
        share = CONSTRUCTION_SHARE if clock.repeatable else min(CONSTRUCTION_SHARE, seconds / clock.seconds)
        if seconds == 0 or clock.progress() >= share or not context.has_time_to_construct():
            return []
        clock.iterations_done += 1
        context.incumbents.keep_if_better(context.family.construct(context.new_seed(), settings))
        return [self]


@dataclass
class ChooseRound:
    """Begins one round after another, until the budget is spent or nothing is left to improve."""

    joins_late: bool
    levels_joined: set[int] = field(default_factory=set)
    num_rescues: int = 0

    def step(self, context: Context, cancelled: Cancelled) -> Sequence[Task]:
        best = context.incumbents.best
        if (spec := self._next_round(context, best)) is None:
            return []
        if spec.start is None and not context.has_time_to_construct():
            spec = replace(spec, start=best)
        context.runner.begin(spec)
        return [SearchRound(best), self]

    def _next_round(self, context: Context, best: Solution) -> Round | None:
        progress, ordering = context.clock.progress(), context.assignment.ordering
        lower_bound = context.family.objectives.lower_bound(ordering)
        if best.shortfall > lower_bound[0] and progress < RESCUE_SHARE:
            return self._rescue_round(context.family.size, best)
        if progress >= 1 or best.key(ordering) <= lower_bound:
            return None
        if (spec := context.schedule.next_round(best, progress)) is None:
            return None
        if self.joins_late and spec.level not in self.levels_joined:  # a hot round would undo the others' work
            self.levels_joined.add(spec.level)
            shared_skip = None if spec.shared_skip is None else max(spec.shared_skip, progress)
            spec = replace(spec, start=spec.start or best, skip=max(spec.skip, progress), shared_skip=shared_skip)
        return _with_cooperation(spec, context)

    def _rescue_round(self, size: int, best: Solution) -> Round:
        """Rounds that aim at the shortfall alone, longer each time, from the best solution and new ones in turn."""
        attempt, self.num_rescues = self.num_rescues, self.num_rescues + 1
        iterations = int(RESCUE_ITERATIONS_PER_ELEMENT * size * 1.5 ** min(attempt, 40))
        return Round(0, None if attempt % 2 else best, iterations, until=RESCUE_SHARE, rescues=True)


def _with_cooperation(spec: Round, context: Context) -> Round:
    """A round may be shared with other workers, and one on a sum over routes leaves time for recombination."""
    assignment, family, best = context.assignment, context.family, context.incumbents.best
    if spec.ordering is not None or (assignment.search.accept.score == "raw" and not spec.fixes_choices):
        return spec
    alone, regions = _with_recombination(spec, context), 0
    if spec.shared_skip is not None:
        regions = assignment.most_regions(family, best, spec.level, spec.fixes_choices)
    if not regions:
        return alone
    shared = replace(spec, regions=regions, iterations=math.inf, skip=spec.shared_skip or 0)  # all cool by the budget
    # Set partitioning adds nothing to a population's crossover, unless it joins pieces of routes.
    if not assignment.has_population(family) or context.recombination_budget.is_slow:
        shared = _with_recombination(shared, context)
    if assignment.has_population(family) and context.clock.repeatable:  # a solve takes none of the iterations
        shared = replace(shared, until=spec.until)
    return shared if regions > 1 and assignment.has_large_regions(family) else replace(alone, if_short=shared)


def _with_recombination(spec: Round, context: Context) -> Round:
    recombiner, budget = context.capabilities.recombiner, context.recombination_budget
    if recombiner and spec.level == recombiner.level(context.assignment.ordering) and budget.is_enabled:
        return replace(spec, collects_routes=True, until=budget.round_end(spec.until))
    return spec


@dataclass(frozen=True)
class SearchRound:
    best_before: Solution

    def step(self, context: Context, cancelled: Cancelled) -> Sequence[Task]:
        if context.runner.step(ends_at_bound=context.schedule.adopts_at_once):
            return [self]
        spec, found = context.runner.spec, context.runner.end(cancelled)
        assert spec is not None
        if spec.level == 0:  # a rescue round is none of the schedule's
            context.incumbents.adopt()
            return []
        review = ReviewRound(found, self.best_before, may_ask_for_network=not spec.collects_routes)
        ends_turn = context.clock.progress() >= spec.until
        recombines = spec.collects_routes and context.recombination_budget.note_round(bool(spec.regions), ends_turn)
        return [AwaitManager(recombines), review] if recombines or spec.regions else review.step(context, cancelled)


@dataclass(frozen=True)
class ReviewRound:
    """Tells the schedule how a round went. At a stall, the worker adopts the manager's best and asks for a network."""

    found: Solution
    best_before: Solution
    may_ask_for_network: bool

    def step(self, context: Context, cancelled: Cancelled) -> Sequence[Task]:
        if context.schedule.finish_round(self.found, self.best_before, context.incumbents.best):
            context.incumbents.adopt()
            has_mip = context.capabilities.mip_improver is not None
            context.wants_network = self.may_ask_for_network and has_mip and context.mip_slice.note_stall()
        return []


@dataclass(frozen=True)
class AwaitManager:
    """For the route pool, or the outcome of a shared round. The worker removes this task when the reply has come."""

    wants_pool: bool

    def step(self, context: Context, cancelled: Cancelled) -> Sequence[Task]:
        return [self]


@dataclass(frozen=True)
class Recombine:
    pool: Columns

    def step(self, context: Context, cancelled: Cancelled) -> Sequence[Task]:
        recombiner, budget, began = context.capabilities.recombiner, context.recombination_budget, time.monotonic()
        assert recombiner is not None
        best, ordering = context.incumbents.best, context.assignment.ordering
        found = recombiner.recombine(best, ordering, self.pool, budget.limit(cancelled))
        has_gained = context.count_solve(found, RECOMBINATION, began)
        budget.record(time.monotonic() - began, has_gained)
        context.counters.recombinations += 1
        return []


@dataclass(frozen=True)
class RestrictedMip:
    """A MIP on the arcs of the manager's elite solutions (Bonomi 2024, section 5.5.4)."""

    network: Arcs

    def step(self, context: Context, cancelled: Cancelled) -> Sequence[Task]:
        improver, began = context.capabilities.mip_improver, time.monotonic()
        if improver is not None and context.clock.progress() < 1:
            best, ordering = context.incumbents.best, context.assignment.ordering
            found = improver.improve(
                best, ordering, self.network, context.mip_slice.limit(cancelled), context.new_seed()
            )
            context.mip_slice.record(context.count_solve(found, MIP, began))
        return []
