"""One worker's compiled state for teams, as the search loop drives it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.teams.kernels.moves import insert_missing
from equiroute.engine.families.teams.kernels.objectives import new_objectives
from equiroute.engine.families.teams.kernels.state import TeamState, new_team_state
from equiroute.engine.families.teams.kernels.tables import TeamTables
from equiroute.engine.families.teams.scales import Scales
from equiroute.engine.families.teams.solutions import empty_code, load, read, solution_of, start_from
from equiroute.engine.families.teams.steering import Steering
from equiroute.engine.search.ordering import Names, Ordering, least_key, uncapped
from equiroute.engine.search.protocols import Goal, ScoreScale, Solution
from equiroute.operators.front import new_codes, new_front, room_for_codes


def ordered_state(
    tables: TeamTables, scales: Scales, ordering: Ordering, seed: int = 0, search: settings.Search | None = None
) -> TeamState:
    """It is steered for a construction, and has no solution yet."""
    state = new_team_state(tables, new_objectives(scales.num_loads, scales.shares, empty_code(tables).shape), seed)
    scales.set_levels(state.objectives, ordering)
    Steering(state.objectives, scales).construct(ordering)
    if search is not None:
        work = state.work
        work["max_string"], work["usual_blink_rate"] = search.destroy.max_string, search.repair.blink_rate
        work["most_days"] = max(1, math.ceil(search.days.share * tables.days))
        if len(tables.matrix.teams):
            work["method"] = settings.TEAM_METHODS.index(search.days.teams)
    return state


class TeamSearch:
    def __init__(
        self, tables: TeamTables, scales: Scales, ordering: Ordering, search: settings.Search, seed: int
    ) -> None:
        self.state, self.ordering = ordered_state(tables, scales, ordering, seed, search), ordering
        self._scales, self._steering = scales, Steering(self.state.objectives, scales)

    @cached_property
    def spare(self) -> tuple[TeamState, Ordering]:
        """A second state with its ordering, to evaluate other solutions in."""
        return ordered_state(self.state.tables, self._scales, self.ordering), self.ordering

    def restart(self, start: Solution | None, goal: Goal) -> None:
        """Where something is fixed, a new solution might not get round it, so the round starts from the incumbent."""
        state, self.ordering, code = self.state, goal.ordering, (start or goal.incumbent).code
        self._scales.set_levels(state.objectives, goal.ordering)
        if start is None and not state.tables.tasks["is_fixed"].any():
            start_from(state, empty_code(state.tables))
            self.fill()
            code = read(state)[0]
        self._steering.begin(state, goal)
        start_from(state, code)

    def fill(self) -> None:
        """Insert the tasks that are out and fit."""
        self._steering.construct(self.ordering)
        insert_missing(self.state)

    def replace(self, solution: Solution) -> None:
        load(self.state, solution.code)

    def steer(self, progress: float) -> ScoreScale:
        return self._steering.steer(self.best_key(), progress)

    def adapt(self) -> None:
        self._steering.adapt(read(self.state)[1])

    def best(self) -> Solution:
        return solution_of(self.ordering, self.state.objectives.best.copy(), self.state.objectives.levels["best"])

    def best_key(self) -> tuple[int, ...]:
        return tuple(map(max, self.state.objectives.levels["best"].tolist(), least_key(self.ordering)))

    def current(self) -> Solution:
        return solution_of(self.ordering, *read(self.state))


@dataclass(frozen=True)
class TeamFrontCollector:
    names: Names  # of the objectives

    def collect(self, search: TeamSearch, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        objectives, levels = search.state.objectives, [None, *map(uncapped, search.ordering)]
        axes = [levels.index(name) for name in self.names]
        front = new_front(axes, gate, known, room_for_codes(objectives.front, objectives.best))
        search.state = search.state._replace(objectives=objectives._replace(front=front))

    def take_solutions(self, search: TeamSearch) -> list[Solution]:
        (state, ordering), found = search.spare, []
        for code in new_codes(search.state.objectives.front):
            start_from(state, code)
            found.append(solution_of(ordering, *read(state)))
        return found
