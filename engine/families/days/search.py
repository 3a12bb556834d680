"""One worker's compiled state over several days, as the search loop drives it."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.days.scales import Scales, first_objective
from equiroute.engine.families.days.steering import Steering
from equiroute.engine.families.days.working_solution import Code, Setup, WorkingSolution
from equiroute.engine.families.routing.search import FRONT_ROOM, FRONT_VISITS
from equiroute.engine.features.days.card import ObjectiveState
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Names, Ordering, least_key, uncapped
from equiroute.engine.search.protocols import Solution, Subproblem, SubproblemResult
from equiroute.operators.front import new_front
from equiroute.operators.routing.tables import NEVER, NONE


def solution_of(setup: Setup, ordering: Ordering, code: Code, values: NDArray[np.int64]) -> Solution:
    by_level = dict(zip(map(uncapped, ordering), values[1:].tolist(), strict=False))
    return Solution(code, setup.arcs_of(code), int(values[0]), by_level)


def current_solution(setup: Setup, board: WorkingSolution, ordering: Ordering) -> Solution | None:
    return None if any(board.breaches().values()) else solution_of(setup, ordering, *board.read())


def replace_plan(board: WorkingSolution, code: Code) -> bool:
    """Load a plan, and forget the best one."""
    board.state.card.levels["best"] = NEVER
    return board.load(code)


class DaysSearch:
    def __init__(
        self, setup: Setup, scales: Scales, objectives: Names, ordering: Ordering, search: settings.Search, seed: int
    ) -> None:
        self._setup, self._scales, self._objectives = setup, scales, objectives
        self._board = setup.board(scales.card(ordering), seed, search)
        self._steering = Steering(self._board, scales, setup.tables.num_impossible)
        self._spare: WorkingSolution | None = None  # to evaluate the front's plans
        self._own = self._board.own(None)
        self.reorder(ordering, search.level_weights)

    @property
    def loop_state(self) -> Any:
        return self._board.state

    @property
    def _card(self) -> ObjectiveState:
        return self._board.state.card

    def load_kernels(self) -> None:
        self._board.read()
        self._steering.construct(first_objective(self._ordering))
        self._board.fill()

    def reorder(self, ordering: Ordering, weights: Sequence[float]) -> None:
        self._ordering, self._weights = ordering, tuple(weights)
        self._scales.order(self._card, ordering)

    def restart(self, start: Solution | None, incumbent: Solution, level: int, num_raw_levels: int) -> None:
        """Where something is fixed, a new plan might not get round it, so the round starts from the incumbent."""
        board, first = self._board, first_objective(self._ordering)
        self._own, code = board.own(None), (start or incumbent).code
        if start is None and not self._setup.has_past:
            self._steering.construct(first)
            replace_plan(board, np.full_like(code, NONE))
            board.fill()
            code = board.read()[0]
        levels = range(first, min(first + num_raw_levels, len(self._ordering) + 1))
        raw = dict(zip(levels, self._weights, strict=False))
        self._steering.begin(level, incumbent.key(self._ordering), start is not None, raw)
        replace_plan(board, code)

    def fix_choices(self) -> None:
        self._share_days(0, 1, 0)

    def confine(self, lease: Subproblem) -> None:
        self._share_days(lease.index, lease.count, lease.seed)
        replace_plan(self._board, lease.code)

    def _share_days(self, index: int, count: int, seed: int) -> None:
        """Rules are kept, or one worker's broken day would hide the others' gains."""
        days = list(range(self._setup.tables.today, self._setup.tables.days))
        random.Random(seed).shuffle(days)
        self._own, self._steering.keeps_rules = self._board.own(days[index::count]), True

    def piece(self) -> SubproblemResult:
        best = self._card.best[self._own] if self.best_key()[0] < NEVER else None
        return SubproblemResult(self._own, self._board.read()[0][self._own], best, self.best_key())

    def keep_front(self, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        codes, shape = self._card.front.codes, self._card.best.shape
        if self._spare is None:
            self._spare, self._spare_ordering = self._setup.board(self._scales.card(self._ordering), 0), self._ordering
            codes = np.zeros((np.clip(FRONT_VISITS // shape[0], *FRONT_ROOM), *shape), np.int64)
        levels = [None, *map(uncapped, self._ordering)]
        front = new_front([levels.index(name) for name in self._objectives], gate, known, codes)
        self._board.state = self._board.state._replace(card=self._card._replace(front=front))

    def take_front(self) -> list[Solution]:
        front, found = self._card.front, []
        for code in front.codes[: front.control["size"] - front.control["num_known"]]:
            assert self._spare is not None
            replace_plan(self._spare, code)
            found.append(current_solution(self._setup, self._spare, self._spare_ordering))
        return list(filter(None, found))

    def relink(self, guide: Solution, share: float) -> None:
        """Between two plans with other calendars or teams, few are valid, so the round just starts where it is."""

    def steer(self, progress: float) -> float:
        return self._steering.aim(self.best_key(), progress)

    @property
    def follows_best(self) -> bool:
        return self._steering.follows_best

    def adapt(self) -> None:
        if self._steering.adapt() and self.best_key()[0] < NEVER:
            self._board.load(self._card.best.copy())

    def best_key(self) -> tuple[int, ...]:
        return tuple(map(max, self._card.levels["best"].tolist(), least_key(self._ordering)))

    def best(self) -> Solution:
        return solution_of(self._setup, self._ordering, self._card.best.copy(), self._card.levels["best"])

    def current(self) -> Solution | None:
        return current_solution(self._setup, self._board, self._ordering)

    def gather_parts(self) -> None:
        """Routes of different plans seldom fit the same calendars."""

    def take_parts(self) -> Columns | None:
        return None
