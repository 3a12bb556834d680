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
from equiroute.problems.model.declaration import DependsOn, Total

GUIDING_SHARE = 0.3  # of a maximum's weight, on its excess
TRAVEL_SHARE = 0.1  # of the weight of a sum that counts no travel
ESTIMATED = (DependsOn.PROMISES, DependsOn.ROUTE)  # an insertion's price may miss what it does to these


class Part(NamedTuple):
    """A measure in a weighted sum. It is plain data, since snapshots hold it."""

    term: int
    factor: float
    is_sum: bool
    is_counted: bool
    is_range: bool
    by_route: bool

    @property
    def needs_target(self) -> bool:
        """The schedulers price the largest tardiness as it is."""
        return not self.is_sum and self.term != MTA


def parts_in(state: State, weighted_sum: int) -> list[Part]:
    factors, measures = weighted_sum_factors(state.steering, weighted_sum), declarations()
    return [
        Part(term, float(factors[term]), not each.has_target, each.is_counted, each.total is Total.RANGE, each.by_route)
        for term in np.flatnonzero(factors).tolist()
        for each in [measures[term]]
    ]


def weighted_sum_typical_delta(state: State, weighted_sum: int, typical_deltas: Sequence[float]) -> float:
    """The geometric mean of those of its parts. A vehicle or a rank would be far more than a typical move."""
    parts = parts_in(state, weighted_sum)
    parts = [part for part in parts if not part.is_counted] or parts
    return math.prod(part.factor * typical_deltas[part.term] for part in parts) ** (1 / len(parts)) if parts else 1


def is_priced_exactly(state: State, weighted_sum: int) -> bool:
    parts = parts_in(state, weighted_sum)
    measures = (declarations()[part.term] for part in parts)
    is_estimated = any(each.total is Total.DISPERSION or each.depends_on in ESTIMATED for each in measures)
    return not (is_estimated or any(part.needs_target for part in parts))


def improve_weighted_sum(state: State, prices: Prices, parts: Sequence[Part], rate: float, margin: int) -> None:
    for part in parts:
        term, factor = part.term, part.factor
        (prices.pull if part.is_sum else prices.peak)[term] += rate * factor
        if part.needs_target and prices.target[term] == NEVER:
            prices.target[term] = max(0, read_term(state, term) - 1 - margin * (not part.is_counted))
            prices.weight[term] += GUIDING_SHARE * rate * factor
            prices.hint[term] += (1 - GUIDING_SHARE) * rate * factor * (not part.is_range)
    if not any(part.by_route or part.is_counted for part in parts):
        prices.pull[TTT] += TRAVEL_SHARE * rate * min(part.factor for part in parts)


def hold_weighted_sum(state: State, prices: Prices, weighted_sum: int) -> None:
    for term, factor, *_ in parts_in(state, weighted_sum):
        prices.hint[term] += prices.weight[weighted_sum] * factor
        if prices.target[term] == NEVER:
            prices.target[term] = read_term(state, term)
