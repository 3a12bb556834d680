"""The score of a round with teams. Its unit is one typical leg, and no solution ever breaks a rule.

As in routing, a sum that is being improved counts as it is, and a maximum as the total excess over a target a little
under its best value. The levels above count with weights that follow how often they are exceeded.
"""

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.routing.steering import ABSENCE_WEIGHT, FIRST_ABSENCE, FOR_SUMS, LEAST_WEIGHT, fade
from equiroute.engine.families.teams.kernels.objectives import (
    COST,
    DISTANCE,
    DURATION,
    LMW,
    MAXIMA,
    NUM_SUMS,
    TTT,
    VEHICLES,
    ObjectiveState,
)
from equiroute.engine.families.teams.kernels.state import TeamState
from equiroute.engine.families.teams.scales import Scales
from equiroute.engine.search.ordering import Ordering, caps_of
from equiroute.engine.search.protocols import Goal, ScoreScale
from equiroute.operators.jit import Record
from equiroute.operators.routing.score import CAP_WEIGHT
from equiroute.operators.routing.tables import NEVER, NONE

HEAT = (2.5, 0.7)  # factor on the temperature at the start and at the end of a round
TRAVEL = (0.5, 0.03)  # the pull on travel, where the level has none itself
MARGIN = (0.5, 0.03)  # of a workload's target under its best value, in typical legs
MISSING_WEIGHT = 1e5  # on a required task that is out
FLEET_WEIGHT = 1e4  # a vehicle is easily added, and hard to get rid of again
HELD_RANK_FACTOR = 2


class Steering:
    def __init__(self, objectives: ObjectiveState, scales: Scales) -> None:
        self._scales, self._fields, self._levels = scales, objectives.steering, objectives.levels
        self._objectives = objectives

    def construct(self, ordering: Ordering) -> None:
        """Add the least of the first objective's sums, or else of travel."""
        fields, first = self._fields, self._levels[len(caps_of(ordering)) + 1]
        self._clear()
        self._pull_on_sums(first, 1)
        fields["price"], fields["absence_price"], fields["counts_absences"] = fields["pull"], MISSING_WEIGHT, False

    def begin(self, state: TeamState, goal: Goal) -> None:
        first, level = len(caps_of(goal.ordering)) + 1, goal.level
        raw_levels = range(first, min(first + goal.num_raw_levels, len(goal.ordering) + 1))
        self._raw = raw = dict(zip(raw_levels, goal.weights, strict=False))  # the weights of plain values, by level
        self._level, self._incumbent = level, goal.incumbent.key(goal.ordering)
        self._held = dict.fromkeys(range(1, 0 if raw else level), FOR_SUMS.first_weight)
        self._leg = self._scales.user_delta(self._levels[first]) * (raw[first] or 1) if raw else 1.0
        self._scales.chaining.apply(state.chaining, is_short=self._incumbent[0] > state.tables.num_impossible)
        state.absences[:] = FIRST_ABSENCE if level == 0 else 1

    def steer(self, best: tuple[int, ...], progress: float) -> ScoreScale:
        """Set the score, given the round's best key."""
        fields, levels, improved = self._fields, self._levels, self._levels[self._level]
        self._clear()
        for level, weight in self._held.items():
            self._hold(levels[level], min(best, self._incumbent)[level], weight)
        if self._raw:
            self._weigh_raw()
        else:
            self._pull_on_sums(improved, fade(TRAVEL, progress))
            self._lower_maxima(improved, best[0] < NEVER, fade(MARGIN, progress))
        fields["price"] += fields["pull"]
        is_sum = not fields["price"][NUM_SUMS:].any() and not levels["weight"].any()
        fields["prices_are_exact"] = is_sum and not levels["factor"][list(self._raw), NUM_SUMS:].any()
        fields["counts_absences"] = self._level == 0
        fields["absence_price"] = (ABSENCE_WEIGHT if self._level == 0 else MISSING_WEIGHT) * self._leg
        follows_best = not self._raw and bool(improved["factor"][NUM_SUMS:].any())
        return ScoreScale(self._leg * fade(HEAT, progress), follows_best)

    def adapt(self, values: NDArray[np.int64]) -> None:
        """Move the weights of the held levels, given the current solution's values."""
        for level, weight in self._held.items():
            is_exceeded = values[level] > self._levels["hold"][level]
            moved = weight * FOR_SUMS.raise_by if is_exceeded else weight / FOR_SUMS.lower_by
            self._held[level] = min(max(moved, LEAST_WEIGHT), FOR_SUMS.greatest_weight)

    def _clear(self) -> None:
        fields = self._fields
        fields["pull"], fields["price"], fields["num_scored"], fields["prices_are_exact"] = 0, 0, 0, False
        self._levels["pull"], self._levels["weight"], self._objectives.targets[:] = 0, 0, NEVER

    def _pull_on_sums(self, level: Record, travel_weight: float) -> None:
        """On those of the level, and on travel if none of them depends on it."""
        self._fields["pull"][:NUM_SUMS] += level["factor"][:NUM_SUMS] / self._scales.level_delta(level)
        if not level["factor"][[TTT, DISTANCE, DURATION, COST]].any():
            self._fields["pull"][TTT] += travel_weight / self._scales.typical_deltas[TTT]

    def _hold(self, level: Record, value: int, weight: float) -> None:
        fields, term, level["hold"] = self._fields, level["term"], value
        if term < NUM_SUMS:
            level["weight"], fields["num_scored"] = weight / self._scales.level_delta(level), self._level
            fields["price"][:NUM_SUMS] += level["weight"] * level["factor"][:NUM_SUMS]
            return
        self._set_targets(term, level["rank"], value, 0, self._objectives.best_loads[term])
        weight = FLEET_WEIGHT if term == VEHICLES else weight
        fields["pull"][term] = max(fields["pull"][term], weight / self._scales.typical_deltas[term])

    def _lower_maxima(self, level: Record, has_best: bool, margin: float) -> None:
        objectives, pull, deltas = self._objectives, self._fields["pull"], self._scales.typical_deltas
        for term in (term for term in MAXIMA if level["factor"][term]):
            loads = (objectives.best_loads if has_best else objectives.loads)[term, : self._fields["num_loads"][term]]
            if term == LMW:
                value = int(np.sort(np.floor(loads * objectives.shares + 0.5))[::-1][level["rank"]])
            else:
                value = int(loads.max(initial=0))
            below = 0 if term == VEHICLES else int(margin * deltas[TTT])
            self._set_targets(term, level["rank"], max(term == VEHICLES, value - 1), below, loads)
            is_part = level["term"] == NONE
            weight = level["factor"][term] / self._scales.level_delta(level) if is_part else 1 / deltas[term]
            pull[term] = max(weight, pull[term] / HELD_RANK_FACTOR)

    def _set_targets(self, term: int, rank: int, value: int, below: int, loads: NDArray[np.int64]) -> None:
        """For `lmw`, people are ranked by these loads, and each has the target of the last rank up to theirs."""
        targets, shares = self._objectives.targets, self._objectives.shares
        owners, most = np.arange(self._fields["num_loads"][term]), np.array(value)
        if term == LMW:
            owners = np.argsort(-loads[owners] * shares, kind="stable")[rank:]
            most = np.minimum(NEVER, (value + 0.5) / shares[owners]).astype(np.int64)
        targets[term, owners] = np.minimum(targets[term, owners], np.maximum(0, most - below))

    def _weigh_raw(self) -> None:
        """The weighted values of the leading objectives in the user's units, after the caps."""
        price = self._fields["price"]
        for index in range(1, max(self._raw) + 1):
            level = self._levels[index]
            weight = self._raw.get(index, CAP_WEIGHT) / self._scales.level_unit(level)
            level["hold"], level["pull" if index in self._raw else "weight"] = level["cap"], weight
            price[:NUM_SUMS] += level["pull"] * level["factor"][:NUM_SUMS]
        self._fields["num_scored"] = max(self._raw) + 1
        if not price.any():
            price[TTT] = self._leg / self._scales.typical_deltas[TTT]
