"""One solution of a kit's family in compiled state."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE, Scorecard, new_scorecard
from equiroute.engine.families.kit.kernels.steps import FILL, LOAD, STORE, perform
from equiroute.engine.families.kit.planner import Code, Planner
from equiroute.engine.search.ordering import Ordering, least_key, measure_of
from equiroute.engine.search.protocols import Solution
from equiroute.operators.rng import new_rng

Factors = Mapping[str, NDArray[np.float64]]  # by objective or limit: its integers for one of each measure's


class WorkingSolution:
    def __init__(self, planner: Planner, factors: Factors, ordering: Ordering, seed: int) -> None:
        card = new_scorecard(len(planner.problem.MEASURES), (planner.code_rows, len(planner.code_bounds)))
        self.state: Any = planner.state(card, new_rng(seed))
        self._factors, self._stride = factors, planner.code_bounds[0] + 1
        self.order(ordering)

    @property
    def card(self) -> Scorecard:
        return self.state.card

    def order(self, ordering: Ordering) -> None:
        card, self.ordering = self.card, ordering
        card.aim["num_levels"], card.levels["best"] = len(ordering) + 1, NEVER
        card.levels["cap"][: len(ordering) + 1] = least_key(ordering)
        for level, name in enumerate(map(measure_of, ordering), 1):
            card.factors[level] = self._factors[name]

    def load(self, code: Code) -> bool:
        """False if it breaks a rule."""
        self.card.code[:] = code
        return perform(self.state, LOAD)

    def restart(self, code: Code) -> bool:
        """Load a solution, and forget the best one."""
        self.card.levels["best"] = NEVER
        return self.load(code)

    def fill(self) -> None:
        perform(self.state, FILL)

    def construct(self) -> None:
        self.restart(np.full_like(self.card.code, NONE))
        self.fill()

    def level_values(self) -> list[int]:
        """Of the current solution, the shortfall first."""
        values = self.card.factors[1 : len(self.ordering) + 1] @ self.card.values + 0.5
        return [int(self.card.tally["shortfall"]), *np.minimum(values, NEVER // 2).astype(np.int64).tolist()]

    def best_key(self) -> tuple[int, ...]:
        return tuple(map(max, self.card.levels["best"].tolist(), least_key(self.ordering)))

    def best(self) -> Solution:
        return self._solution(self.card.best, self.card.levels["best"].tolist())

    def current(self) -> Solution | None:
        if self.card.tally["breach"]:
            return None
        perform(self.state, STORE)
        return self._solution(self.card.code, self.level_values())

    def _solution(self, code: Code, values: list[int]) -> Solution:
        """No family here searches a restricted network, so arcs only tell solutions apart."""
        arcs = np.arange(len(code)) * self._stride + code[:, 0] + 1
        by_measure = zip(map(measure_of, self.ordering), values[1:], strict=False)
        return Solution(code.copy(), arcs, values[0], dict(by_measure))
