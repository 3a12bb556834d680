"""The score that a round minimises, in units of a typical move.

The level that is being improved counts in full. Each level above it counts by its excess over its best value, and so
do violated constraints; their penalties rise while they are violated, and fall otherwise. A fading weight on the next
level breaks ties, so that its round starts from a good solution.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.working_solution import WorkingSolution
from equiroute.engine.search.ordering import caps_of, measure_of

SHORTFALL_PRICE = 1e6
FRICTION_PRICE = 0.05
NEXT_LEVEL_WEIGHT = (0.1, 0.002)  # at the start and at the end of a round
COOLING = 0.05  # of the default schedule, which a re-routing follows whatever the preset
FIRST_PENALTY, LEAST_PENALTY, GREATEST_PENALTY = 2.0, 0.02, 1e4
RAISE_BY, LOWER_BY = 1.25, 1.15

Weights = NDArray[np.float64]  # by measure


class Steering:
    def __init__(
        self, working: WorkingSolution, weights: Mapping[str, Weights], default_objective: str, typical_breach: float
    ) -> None:
        """With an objective's `weights`, a typical move changes it by 1."""
        self._working, self._weights = working, weights
        self._default_objective, self._typical_breach = default_objective, typical_breach

    def construct(self) -> None:
        self.begin(0, (), True, {})
        self.set_score((), 0)

    def begin(self, level: int, incumbent: tuple[int, ...], keeps_rules: bool, raw: Mapping[int, float]) -> None:
        """If `raw` is not empty, the score is the sum of its levels' integers, each with the weight that it gives."""
        first = len(caps_of(self._working.ordering)) + 1
        self._level, self._incumbent, self._raw = (min(raw) if raw else level or first), incumbent, raw
        self._level_penalties = dict.fromkeys(range(1, self._level if level else 0), FIRST_PENALTY)
        self._keeps_rules, self._violation_penalty = keeps_rules, FIRST_PENALTY

    def set_score(self, best: tuple[int, ...], progress: float) -> float:
        """Given the round's best key. Returns the score of a typical small move."""
        card, bounds, unit = self._working.card, min(best, self._incumbent), 1.0
        if self._raw:
            card.pulls[:] = sum(weight * card.factors[level] for level, weight in self._raw.items())
            unit = card.pulls.sum() / self._weights_of(self._level).sum() or 1.0
        else:
            fading = NEXT_LEVEL_WEIGHT[0] * (NEXT_LEVEL_WEIGHT[1] / NEXT_LEVEL_WEIGHT[0]) ** progress
            card.pulls[:] = self._weights_of(self._level) + fading * self._next_weights()
        card.prices[:] = card.pulls
        for level, penalty in self._level_penalties.items():
            prices = unit * penalty * self._weights_of(level)
            card.levels["hold"][level] = bounds[level]
            card.levels["weight"][level] = prices.sum() / card.factors[level].sum()
            card.prices[:] += prices
        aim, penalty = card.aim, SHORTFALL_PRICE**2 if self._keeps_rules else self._violation_penalty
        aim["num_held"] = max(self._level_penalties, default=0) + 1
        aim["shortfall_price"], aim["friction_price"] = unit * SHORTFALL_PRICE, unit * FRICTION_PRICE
        aim["breach_price"] = unit * penalty / self._typical_breach
        aim["keeps_rules"], aim["heat"] = self._keeps_rules, unit * COOLING**progress
        return unit

    def adapt(self) -> None:
        card = self._working.card
        self._violation_penalty = _adapted(self._violation_penalty, card.tally["breach"] > 0)
        values = self._working.level_values() if self._level_penalties else []
        for level, penalty in self._level_penalties.items():
            self._level_penalties[level] = _adapted(penalty, values[level] > card.levels["hold"][level])

    def _weights_of(self, level: int) -> Weights:
        return self._weights[measure_of(self._working.ordering[level - 1])]

    def _next_weights(self) -> Weights:
        """Of the next level, or else of the default objective. Zero where that is the current level itself."""
        current, following, *_ = *map(measure_of, self._working.ordering[self._level - 1 :]), self._default_objective
        return self._weights[following] * (following != current)


def _adapted(penalty: float, is_violated: bool) -> float:
    return min(max(penalty * RAISE_BY if is_violated else penalty / LOWER_BY, LEAST_PENALTY), GREATEST_PENALTY)
