"""The coefficients of the score, as they are put together for each step of a round."""

from dataclasses import dataclass
from typing import NamedTuple

from equiroute.operators.routing.terms import NUM_TERMS


class Prices:
    """By term, as in the kernels' record of steering."""

    def __init__(self, targets: list[int]) -> None:
        self.target, self.allowance = targets.copy(), [0] * NUM_TERMS
        self.weight, self.pull, self.peak = ([0.0] * NUM_TERMS for _ in range(3))
        self.hint = [0.0] * NUM_TERMS  # on the price of an insertion, but not on the score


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
