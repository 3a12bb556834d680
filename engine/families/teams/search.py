"""One worker's compiled state over several days, as the search loop drives it."""

import random
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.days.working_solution import Code, Setup, WorkingSolution
from equiroute.engine.families.teams.scales import Scales, first_objective
from equiroute.engine.families.teams.steering import Steering
from equiroute.engine.search.ordering import Ordering, least_key, uncapped
from equiroute.engine.search.protocols import Goal, ScoreScale, Solution
from equiroute.operators.routing.tables import NEVER, NONE


def solution_of(setup: Setup, ordering: Ordering, code: Code, values: NDArray[np.int64]) -> Solution:
    by_level = dict(zip(map(uncapped, ordering), values[1:].tolist(), strict=False))
    return Solution(code, setup.arcs_of(code), int(values[0]), by_level)


def current_solution(setup: Setup, working: WorkingSolution, ordering: Ordering) -> Solution | None:
    return None if any(working.breaches().values()) else solution_of(setup, ordering, *working.read())


def replace_plan(working: WorkingSolution, code: Code) -> bool:
    """Load a plan, and forget the best one."""
    working.state.card.levels["best"] = NEVER
    return working.load(code)


class DaysSearch:
    def __init__(self, setup: Setup, scales: Scales, ordering: Ordering, search: settings.Search, seed: int) -> None:
        self._setup, self._scales, self.ordering = setup, scales, ordering
        self.working = setup.board(scales.card(ordering), seed, search)
        self._steering = Steering(self.working, scales, setup.tables.num_impossible)
        self.free_rows = self.working.own(None)  # of the code

    @property
    def state(self) -> Any:
        return self.working.state

    @cached_property
    def spare(self) -> tuple[WorkingSolution, Ordering]:
        """A second state with its ordering, to evaluate other solutions in."""
        return self._setup.board(self._scales.card(self.ordering), 0), self.ordering

    def restart(self, start: Solution | None, goal: Goal) -> None:
        """Where something is fixed, a new solution might not get round it, so the round starts from the incumbent."""
        working, first, self.ordering = self.working, first_objective(goal.ordering), goal.ordering
        self._scales.order(self.state.card, goal.ordering)
        self.free_rows, code = working.own(None), (start or goal.incumbent).code
        if start is None and not self._setup.has_past:
            self._steering.construct(first)
            replace_plan(working, np.full_like(code, NONE))
            working.fill()
            code = working.read()[0]
        levels = range(first, min(first + goal.num_raw_levels, len(goal.ordering) + 1))
        raw = dict(zip(levels, goal.weights, strict=False))
        self._steering.begin(goal.level, goal.incumbent.key(goal.ordering), start is not None, raw)
        replace_plan(working, code)
        if goal.fixes_choices:
            self.share_days(0, 1, 0)

    def replace(self, solution: Solution) -> None:
        self.working.load(solution.code)

    def steer(self, progress: float) -> ScoreScale:
        return ScoreScale(self._steering.aim(self.best_key(), progress), self._steering.follows_best)

    def adapt(self) -> None:
        if self._steering.adapt() and self.best_key()[0] < NEVER:
            self.replace(self.best())

    def best(self) -> Solution:
        return solution_of(self._setup, self.ordering, self.state.card.best.copy(), self.state.card.levels["best"])

    def best_key(self) -> tuple[int, ...]:
        return tuple(map(max, self.state.card.levels["best"].tolist(), least_key(self.ordering)))

    def current(self) -> Solution | None:
        return current_solution(self._setup, self.working, self.ordering)

    def load_kernels(self) -> None:
        """Those that a restart does not need."""
        self.working.read()
        self._steering.construct(first_objective(self.ordering))
        self.working.fill()

    def share_days(self, index: int, count: int, seed: int) -> None:
        """Change only the routes of a share of the days. Rules are kept, or one broken day would hide all gains."""
        days = list(range(self._setup.tables.today, self._setup.tables.days))
        random.Random(seed).shuffle(days)
        self.free_rows, self._steering.keeps_rules = self.working.own(days[index::count]), True
