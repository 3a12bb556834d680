"""The smooth score of a round.

The level being improved counts as the total excess over a target a little under its best value. The levels above
count as excess over their best values, and overrun likewise, with weights that follow how often they are broken.
A fading pull on travel frees the time that all of them need. The unit of the score is one typical leg.
"""

import random
from typing import NamedTuple

import numpy as np

from equiroute.operators.routing.state import (
    HOMEWARD,
    LST,
    NAC,
    NAL,
    NQL,
    NUM_TERMS,
    OVERRUN,
    PWT,
    PWZ,
    SUMS,
    TLV,
    TTA,
    TTT,
    TTW,
    UNSERVED,
    VTW,
    State,
)
from equiroute.operators.routing.tables import NEVER, Tables

TYPICAL_NEIGHBOUR = 5


class Recipe(NamedTuple):
    """How to improve one measure. A pair is the value at the start and at the end of a round."""

    weight: float = 1  # of a typical leg of excess, or of one rank, grade or carer
    rise: float = 1  # factor on the weight by the end of the round
    margin: tuple[float, float] = (0.3, 0.03)  # of the target under the best value, in typical legs
    travel: tuple[float, float] = (0.3, 0.07)
    tardiness: tuple[float, float] = (0, 0)
    fits_times: bool = False


_CLIENT_TIME = Recipe(weight=0.3, margin=(1, 0.3), travel=(0.15, 0.03))
_CLIENT_TIMING = _CLIENT_TIME._replace(margin=(2.5, 0.4), fits_times=True)
_GRADE = Recipe(weight=2, margin=(0, 0))
RECIPES = {
    UNSERVED: Recipe(travel=(0.5, 0.3)),
    TTT: Recipe(travel=(0, 0)),
    TTW: Recipe(weight=2, margin=(0.1, 0.01), travel=(0.6, 0.16)),
    TTA: Recipe(weight=0.15, travel=(0.1, 0.01)),
    LST: _CLIENT_TIME._replace(tardiness=(0.015, 0.0015)),
    VTW: _CLIENT_TIMING,
    PWT: _CLIENT_TIMING,
    PWZ: _GRADE._replace(weight=1),
    NQL: _GRADE,
    NAC: _GRADE,
    NAL: _GRADE._replace(weight=4),
}
COUNTED = (PWZ, NQL, NAC, NAL)

LIMIT_WEIGHTS = (0.1, 2.0, 1000.0)  # least, first and greatest, for overrun and for the levels above
RAISE, LOWER = 1.04, 1.15
UNSERVED_WEIGHT = 1e9
# To fit start times closely, some rounds let the margin all but vanish while the weight rises. A wide margin finds
# better routes, so the share of such rounds falls with the size of the day.
CLOSE_MARGIN, CLOSE_RISE = 0.02, 20
CLOSE_RATES = {10: 0.75, 50: 0.3}  # by the number of visits
TRAVEL_SPREAD = (0.6, 1.4)  # rounds differ in their pull, since no one value suits all days


def typical_leg(tables: Tables) -> float:
    """The median travel to the fifth nearest place, in ticks. Where travel is slight, the visits set the scale."""
    if len(tables.visits) == 0:
        return 1
    places = np.union1d(tables.visits["place"], tables.vehicles["start"])
    rank = min(TYPICAL_NEIGHBOUR, len(places) - 1)
    leg = np.median([np.partition(tables.travel[place, places], rank)[rank] for place in places])
    return float(max(leg, tables.visits["duration"].mean() / 10, 1))


def _fade(bounds: tuple[float, float], progress: float) -> float:
    first, last = bounds
    return first * (last / first) ** progress if first else 0


class Steering:
    def __init__(self, state: State, leg: float, seed: int) -> None:
        self._fields, self._excess = state.steering, state.plan.totals["excess"]
        self._levels: list[int] = self._fields["levels"][: self._fields["num_levels"]].tolist()
        self._leg = leg
        self._rng = random.Random(seed)
        self._close_rate = float(np.interp(len(state.best), list(CLOSE_RATES), list(CLOSE_RATES.values())))
        # The score of one of each term's integers.
        self._worth: list[float] = [
            1 / self._fields["unit"][term] if term in COUNTED else 1 / leg for term in range(NUM_TERMS)
        ]

    @property
    def typical_move(self) -> float:
        is_raw_time = self._fields["num_raw_levels"] and self._levels[1] not in COUNTED
        return self._leg / self._fields["unit"][TTT] if is_raw_time else 1

    def begin(self, level: int, incumbent: tuple[int, ...]) -> None:
        self._level, self._incumbent = level, incumbent
        self._recipe = RECIPES.get(self._levels[level], Recipe())
        if self._recipe.fits_times and self._rng.random() < self._close_rate:
            self._recipe = self._recipe._replace(margin=(self._recipe.margin[0], CLOSE_MARGIN), rise=CLOSE_RISE)
        self._limits = dict.fromkeys([OVERRUN, *self._levels[1:level]], LIMIT_WEIGHTS[1])
        self._travel_factor = self._rng.uniform(*TRAVEL_SPREAD)

    def aim(self, best: tuple[int, ...], progress: float) -> bool:
        """Set the score, given the round's best key. True if a target moved, so that the totals are out of date."""
        level, term, recipe = self._level, self._levels[self._level], self._recipe
        held = min(best, self._incumbent)
        target = [0 if each in SUMS else NEVER for each in range(NUM_TERMS)]
        allowance, weight = [0] * NUM_TERMS, [0.0] * NUM_TERMS
        pull = self._pulls(progress)

        allowance[UNSERVED], weight[UNSERVED] = (max(0, best[0] - 1) if level == 0 else held[0]), UNSERVED_WEIGHT
        for above, value in zip(self._levels[1:level], held[1:level], strict=True):
            (allowance if above in SUMS else target)[above] = value
        for limited, factor in self._limits.items():
            weight[limited] = factor * self._worth[limited]
        if term in (TTT, TTA):
            pull[term] += recipe.weight * self._worth[term]
        elif term != UNSERVED:
            # A round from a new plan follows its own best once it has one: a far target only measures the mean.
            value = best[level] if best[:level] == held[:level] else held[level]
            target[term] = max(0, value - 1 - int(_fade(recipe.margin, progress) * self._leg))
            weight[term] = recipe.weight * recipe.rise**progress * self._worth[term]

        fields = self._fields
        moved = fields["target"].tolist() != target
        fields["target"], fields["allowance"], fields["weight"], fields["pull"] = target, allowance, weight, pull
        fields["price"] = fields["weight"] + fields["pull"]
        return moved

    def _pulls(self, progress: float) -> list[float]:
        pull = [0.0] * NUM_TERMS
        pull[TTT] = _fade(self._recipe.travel, progress) * self._travel_factor / self._leg
        pull[TTA] = _fade(self._recipe.tardiness, progress) / self._leg
        active = self._levels[: self._level + 1]
        if TLV in active:  # the way home does not delay the last visit
            pull[HOMEWARD] = -pull[TTT] * (0.5 if TTW in active else 0.9)
        return pull

    def adapt(self) -> None:
        least, _, greatest = LIMIT_WEIGHTS
        for term, factor in self._limits.items():
            is_broken = self._excess[term] > self._fields["allowance"][term]
            self._limits[term] = min(greatest, factor * RAISE) if is_broken else max(least, factor / LOWER)
