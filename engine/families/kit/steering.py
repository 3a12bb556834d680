"""The score of a round, in typical moves.

The level that is being improved counts as it is. Those above count by their excess over their best values, and
breached rules likewise, with weights that follow how often they are broken. A fading pull on the next level keeps
the plan in a shape that its turn can start from.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.working_solution import WorkingSolution
from equiroute.engine.search.ordering import caps_of, measure_of

SHORTFALL_PRICE = 1e6
FRICTION_PRICE = 0.05
TIE_PULL = (0.1, 0.002)  # at the start and at the end of a round
COOLING = 0.05  # of the default schedule, which a re-routing follows whatever the preset
FIRST_WEIGHT, LEAST_WEIGHT, GREATEST_WEIGHT = 2.0, 0.02, 1e4
RAISE_BY, LOWER_BY = 1.25, 1.15


class Steering:
    def __init__(
        self, board: WorkingSolution, pulls: Mapping[str, NDArray[np.float64]], usual: str, breach: float
    ) -> None:
        """`pulls` make a typical move of each objective count 1. `breach` is a typical one."""
        self._board, self._pulls, self._usual, self._breach = board, pulls, usual, breach

    def construct(self) -> None:
        self.begin(0, (), True, {})
        self.aim((), 0)

    def begin(self, level: int, incumbent: tuple[int, ...], keeps_rules: bool, raw: Mapping[int, float]) -> None:
        """`raw` has a weight on the integers of each level that counts by its plain value, if any does."""
        first = len(caps_of(self._board.ordering)) + 1
        self._level, self._incumbent, self._raw = (min(raw) if raw else level or first), incumbent, raw
        self._held = dict.fromkeys(range(1, self._level if level else 0), FIRST_WEIGHT)
        self._keeps_rules, self._rule_weight = keeps_rules, FIRST_WEIGHT

    def aim(self, best: tuple[int, ...], progress: float) -> float:
        """Set the score, given the round's best key. Returns that of a typical small move."""
        card, held, leg = self._board.card, min(best, self._incumbent), 1.0
        own = self._pull(self._level)
        if self._raw:
            card.weights[:] = sum(weight * card.factors[level] for level, weight in self._raw.items())
            leg = card.weights.sum() / own.sum() or 1.0
        else:
            card.weights[:] = own + TIE_PULL[0] * (TIE_PULL[1] / TIE_PULL[0]) ** progress * self._tie_pull()
        card.prices[:], card.control["num_bounded"] = card.weights, max(self._held, default=0) + 1
        for level, weight in self._held.items():
            pull = leg * weight * self._pull(level)
            card.levels["bound"][level], card.levels["penalty"][level] = (
                held[level],
                pull.sum() / card.factors[level].sum(),
            )
            card.prices[:] += pull
        aim = card.control
        aim["shortfall_price"], aim["tie_break_price"] = leg * SHORTFALL_PRICE, leg * FRICTION_PRICE
        aim["violation_price"] = leg * (SHORTFALL_PRICE**2 if self._keeps_rules else self._rule_weight) / self._breach
        aim["stays_feasible"], aim["temperature"] = self._keeps_rules, leg * COOLING**progress
        return leg

    def adapt(self) -> None:
        card = self._board.card
        self._rule_weight = _adapted(self._rule_weight, card.tally["violation"] > 0)
        values = self._board.level_values() if self._held else []
        for level, weight in self._held.items():
            self._held[level] = _adapted(weight, values[level] > card.levels["bound"][level])

    def _pull(self, level: int) -> NDArray[np.float64]:
        return self._pulls[measure_of(self._board.ordering[level - 1])]

    def _tie_pull(self) -> NDArray[np.float64]:
        """On the next level, or else on the usual objective. Where that is the level itself, on nothing."""
        names = [*map(measure_of, self._board.ordering[self._level - 1 :]), self._usual]
        return self._pulls[names[1]] * (names[1] != names[0])


def _adapted(weight: float, is_broken: bool) -> float:
    return min(max(weight * RAISE_BY if is_broken else weight / LOWER_BY, LEAST_WEIGHT), GREATEST_WEIGHT)
