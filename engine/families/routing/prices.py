"""The coefficients of the score, as they are put together for each step of a round."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.terms import NUM_TERMS


class Prices:
    """By term, as in the kernels' record of steering."""

    def __init__(self, targets: NDArray[np.int64]) -> None:
        self.target, self.allowance = targets.copy(), np.zeros(NUM_TERMS, np.int64)
        self.weight, self.pull, self.peak = np.zeros(NUM_TERMS), np.zeros(NUM_TERMS), np.zeros(NUM_TERMS)
        self.hint = np.zeros(NUM_TERMS)  # on the price of an insertion, but not on the score


class Level(NamedTuple):
    term: int
    rank: int
    value: int


@dataclass(frozen=True)
class Aim:
    """What a feature learns of a step of a round. It may change the prices."""

    prices: Prices
    levels: list[Level]  # those that are held at their values, and last the one to get under its value
    margin: int | None  # by which the target of a maximum lies under that value, in ticks; None for a sum
    travel_pull: float  # the price of a tick of travel, unless travel is measured
    may_break_rules: bool
