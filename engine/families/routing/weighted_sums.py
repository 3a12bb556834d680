"""Weighted sums in the score. Their sums count as they are, and so do their maxima, which the excess over a target
near the present value guides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from equiroute.engine.families.routing.typical_deltas import COUNTED
from equiroute.operators.routing.load import read_term
from equiroute.operators.routing.state import State, weighted_sum_factors
from equiroute.operators.routing.tables import NEVER
from equiroute.operators.routing.terms import ADDITIVE, CHANGES, MTA, NUM_TERMS, SUMS, SWR, TTT, TWR

GUIDING_SHARE = 0.3  # of a maximum's weight, on its excess
TRAVEL_SHARE = 0.1  # of the weight of a sum that counts no travel
NO_TARGETS = [0 if term in SUMS else NEVER for term in range(NUM_TERMS)]


def _zeros() -> list[float]:
    return [0.0] * NUM_TERMS


@dataclass
class Prices:
    """By term, as in the kernels' record of steering."""

    target: list[int] = field(default_factory=NO_TARGETS.copy)
    allowance: list[int] = field(default_factory=lambda: [0] * NUM_TERMS)
    weight: list[float] = field(default_factory=_zeros)
    pull: list[float] = field(default_factory=_zeros)
    peak: list[float] = field(default_factory=_zeros)
    hint: list[float] = field(default_factory=_zeros)  # on the price of an insertion, but not on the score


def _parts(state: State, weighted_sum: int) -> dict[int, float]:
    factors = weighted_sum_factors(state.steering, weighted_sum)
    return {term: float(factors[term]) for term in np.flatnonzero(factors).tolist()}


def weighted_sum_typical_delta(state: State, weighted_sum: int, typical_deltas: Sequence[float]) -> float:
    """The geometric mean of those of its parts. A vehicle or a rank would be far more than a typical move."""
    sticks = {term: factor * typical_deltas[term] for term, factor in _parts(state, weighted_sum).items()}
    counted = [stick for term, stick in sticks.items() if term not in COUNTED] or list(sticks.values()) or [1]
    return math.prod(counted) ** (1 / len(counted))


def is_priced_exactly(state: State, weighted_sum: int) -> bool:
    return all(term in (*SUMS, MTA) and term != CHANGES for term in _parts(state, weighted_sum))


def improve_weighted_sum(state: State, prices: Prices, weighted_sum: int, rate: float, margin: int) -> None:
    parts = _parts(state, weighted_sum)
    for term, factor in parts.items():
        (prices.pull if term in SUMS else prices.peak)[term] += rate * factor
        if term not in (*SUMS, MTA) and prices.target[term] == NEVER:
            prices.target[term] = max(0, read_term(state, term) - 1 - margin * (term not in COUNTED))
            prices.weight[term] += GUIDING_SHARE * rate * factor
            prices.hint[term] += (1 - GUIDING_SHARE) * rate * factor * (term not in (TWR, SWR))
    if set(parts).isdisjoint(ADDITIVE):
        prices.pull[TTT] += TRAVEL_SHARE * rate * min(parts.values()) * all(term not in COUNTED for term in parts)


def hold_weighted_sum(state: State, prices: Prices, weighted_sum: int) -> None:
    for term, factor in _parts(state, weighted_sum).items():
        prices.hint[term] += prices.weight[weighted_sum] * factor
        if prices.target[term] == NEVER:
            prices.target[term] = read_term(state, term)
