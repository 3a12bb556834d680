"""One worker's compiled state in a kit's family, as the search loop drives it."""

from typing import Any

from equiroute.engine.families.kit.steering import Steering
from equiroute.engine.families.kit.working_solution import WorkingSolution
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import caps_of, measure_of
from equiroute.engine.search.protocols import Goal, ScoreScale, Solution


class KitSearch:
    def __init__(self, working: WorkingSolution, steering: Steering, objectives: Objectives) -> None:
        self.working, self._steering, self._objectives = working, steering, objectives

    @property
    def state(self) -> Any:
        return self.working.state

    def restart(self, start: Solution | None, goal: Goal) -> None:
        ordering, units = goal.ordering, self._objectives.units
        self.working.order(ordering)
        if start is None:
            self._steering.construct()
            self.working.construct()
        else:
            self.working.restart(start.code)
        raw_levels = range(len(caps_of(ordering)) + 1, len(ordering) + 1)[: goal.num_raw_levels]
        pairs = zip(raw_levels, goal.weights, strict=False)
        raw = {level: weight / units[measure_of(ordering[level - 1])] for level, weight in pairs}
        is_whole = goal.incumbent.shortfall <= self._objectives.least_shortfall
        may_violate = is_whole or (goal.level == 0 and start is not None)  # some rounds force all in, then repair
        self._steering.begin(goal.level, goal.incumbent.key(ordering), not may_violate, raw)
        self.steer(0)

    def replace(self, solution: Solution) -> None:
        self.working.load(solution.code)

    def steer(self, progress: float) -> ScoreScale:
        return ScoreScale(self._steering.set_score(self.best_key(), progress))

    def adapt(self) -> None:
        self._steering.adapt()

    def best(self) -> Solution:
        return self.working.best()

    def best_key(self) -> tuple[int, ...]:
        return self.working.best_key()

    def current(self) -> Solution | None:
        return self.working.current()
