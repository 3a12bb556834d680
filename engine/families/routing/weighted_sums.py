"""Weighted sums of measures in the score.

A part that is a sum counts as it is. So does one that is a maximum, but since few moves change it, its excess over a
target near its present value guides the search as well.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equiroute.engine.families.routing.prices import Prices
from equiroute.operators.routing.load import read_term
from equiroute.operators.routing.state import State, weighted_sum_factors
from equiroute.operators.routing.tables import NEVER
from equiroute.operators.routing.terms import MTA, TTT, declarations
from equiroute.problems.model.declaration import DependsOn, Measure, Total

GUIDING_SHARE = 0.3  # of a maximum's weight, on its excess
TRAVEL_SHARE = 0.1  # of the weight of a sum that counts no travel


class _Part(NamedTuple):
    term: int
    factor: float
    measure: Measure

    @property
    def needs_target(self) -> bool:
        """The schedulers price the largest tardiness as it is."""
        return not self.measure.is_sum and self.term != MTA


def _parts(state: State, weighted_sum: int) -> list[_Part]:
    factors, measures = weighted_sum_factors(state.steering, weighted_sum), declarations()
    return [_Part(term, float(factors[term]), measures[term]) for term in np.flatnonzero(factors).tolist()]


def weighted_sum_typical_delta(state: State, weighted_sum: int, typical_deltas: Sequence[float]) -> float:
    """The geometric mean of those of its parts. A vehicle or a rank would be far more than a typical move."""
    parts = _parts(state, weighted_sum)
    parts = [part for part in parts if not part.measure.is_counted] or parts
    return math.prod(part.factor * typical_deltas[part.term] for part in parts) ** (1 / len(parts)) if parts else 1


def is_priced_exactly(state: State, weighted_sum: int) -> bool:
    parts = _parts(state, weighted_sum)
    return not any(part.needs_target or part.measure.depends_on is DependsOn.PROMISES for part in parts)


def improve_weighted_sum(state: State, prices: Prices, weighted_sum: int, rate: float, margin: int) -> None:
    parts = _parts(state, weighted_sum)
    for part in parts:
        term, factor, measure = part
        (prices.pull if measure.is_sum else prices.peak)[term] += rate * factor
        if part.needs_target and prices.target[term] == NEVER:
            prices.target[term] = max(0, read_term(state, term) - 1 - margin * (not measure.is_counted))
            prices.weight[term] += GUIDING_SHARE * rate * factor
            prices.hint[term] += (1 - GUIDING_SHARE) * rate * factor * (measure.total is not Total.RANGE)
    if not any(part.measure.by_route or part.measure.is_counted for part in parts):
        prices.pull[TTT] += TRAVEL_SHARE * rate * min(part.factor for part in parts)


def hold_weighted_sum(state: State, prices: Prices, weighted_sum: int) -> None:
    for term, factor, _ in _parts(state, weighted_sum):
        prices.hint[term] += prices.weight[weighted_sum] * factor
        if prices.target[term] == NEVER:
            prices.target[term] = read_term(state, term)
