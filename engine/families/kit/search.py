"""One worker's compiled state in a kit's family, as the search loop drives it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Ordering, caps_of, measure_of
from equiroute.engine.search.protocols import Solution, Subproblem, SubproblemResult
from equiroute.operators.front import new_front

if TYPE_CHECKING:
    from equiroute.engine.families.kit.family import KitFamily

FRONT_ROOM = 64  # new points between two exchanges


class KitSearch:
    follows_best = False

    def __init__(self, family: "KitFamily", ordering: Ordering, weights: Sequence[float], seed: int) -> None:
        self._family, self._weights = family, tuple(weights)
        self._board = family.board(ordering, seed)
        self._steering = family.steering(self._board)

    @property
    def loop_state(self) -> Any:
        return self._board.state

    def load_kernels(self) -> None:
        """A restart has loaded them all."""

    def reorder(self, ordering: Ordering, weights: Sequence[float]) -> None:
        self._board.order(ordering)
        self._weights = tuple(weights)

    def restart(self, start: Solution | None, incumbent: Solution, level: int, num_raw_levels: int) -> None:
        board, family, ordering = self._board, self._family, self._board.ordering
        if start is None:
            self._steering.construct()
            board.construct()
        else:
            board.replace(start.code)
        levels = list(range(len(caps_of(ordering)) + 1, len(ordering) + 1))[:num_raw_levels]
        pairs = zip(levels, self._weights, strict=False)
        raw = {own: weight / family.unit(measure_of(ordering[own - 1])) for own, weight in pairs}
        is_whole = incumbent.shortfall <= family.planner.least_shortfall
        may_breach = is_whole or (level == 0 and start is not None)  # some rescues force all in, and mend the rules
        self._steering.begin(level, incumbent.key(ordering), not may_breach, raw)
        self.steer(0)

    def steer(self, progress: float) -> float:
        return self._steering.aim(self.best_key(), progress)

    def adapt(self) -> None:
        self._steering.adapt()

    def best_key(self) -> tuple[int, ...]:
        return self._board.best_key()

    def best(self) -> Solution:
        return self._board.best()

    def current(self) -> Solution | None:
        return self._board.current()

    def keep_front(self, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        board, levels = self._board, [None, *map(measure_of, self._board.ordering)]
        codes = np.zeros((FRONT_ROOM, *board.card.code.shape), np.int64)
        front = new_front([levels.index(name) for name in self._family.objectives], gate, known, codes)
        board.state = board.state._replace(card=board.card._replace(front=front))

    def take_front(self) -> list[Solution]:
        front = self._board.card.front
        return self._family.evaluate_all(front.codes[: front.control["size"] - front.control["num_known"]])

    def relink(self, guide: Solution, share: float) -> None:
        """Few plans between two with other decisions are valid, so the round just starts where it is."""

    def fix_choices(self) -> None:
        """No schedule asks for it, nor for what follows: these families have neither parts nor regions."""

    def gather_parts(self) -> None: ...

    def take_parts(self) -> Columns | None:
        return None

    def confine(self, lease: Subproblem) -> None:
        raise NotImplementedError

    def piece(self) -> SubproblemResult:
        raise NotImplementedError
