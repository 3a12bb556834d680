"""The score of a round over several days. Its unit is one typical leg.

As for one day, a sum that is being improved counts as it is, and a maximum as the total excess over a target a little
under its best value. The levels above, and broken rules, count with weights that follow how often they are broken.
"""

import math
from collections.abc import Sequence

import numpy as np

from equiroute.engine.families.days.working_solution import WorkingSolution
from equiroute.engine.families.routing.steering import (
    ABSENCE_WEIGHT,
    FIRST_ABSENCE,
    FOR_SUMS,
    LEAST_BARRED_WEIGHT,
    LEAST_WEIGHT,
    LOST_AFTER,
    fade,
)
from equiroute.engine.families.teams.kernels.objectives import (
    COST,
    DISTANCE,
    DURATION,
    LMW,
    MAXIMA,
    NAC,
    NUM_SUMS,
    STW,
    TTT,
    TTW,
    VEHICLES,
)
from equiroute.engine.families.teams.scales import Scales
from equiroute.operators.jit import Record
from equiroute.operators.routing.score import CAP_WEIGHT, PROHIBITIVE
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import BARRED

HEAT = (2.5, 0.7)  # factor on the temperature at the start and at the end of a round
TRAVEL = (0.5, 0.03)  # the pull on travel, where the level has none of its own
MARGIN = (0.5, 0.03)  # of a workload's target under its best value, in typical legs
MISSING_WEIGHT, FORCING_WEIGHT = 1e5, 1e9  # on a visit that is out, where rules are kept and where they may be broken
FLEET_WEIGHT = 1e4  # a vehicle is easily added, and hard to get rid of again
HELD_RANK_FACTOR = 2


class Steering:
    def __init__(self, board: WorkingSolution, scales: Scales, num_impossible: int) -> None:
        self._board, self._scales, self._num_impossible = board, scales, num_impossible

    def construct(self, first_objective: int) -> None:
        """Keep every rule, and add the least of the first objective's sums, or else of travel."""
        card = self._clear()
        self._pull_on_sums(card.levels[first_objective], 1)
        self._pull_on_travel(card.levels[first_objective], 1)
        card.aim["price"], card.aim["absence_price"], card.aim["counts_absences"] = (
            card.aim["pull"],
            MISSING_WEIGHT,
            False,
        )
        self._board.set_prices(dict.fromkeys(self._board.breaches(), PROHIBITIVE))

    def begin(self, level: int, incumbent: tuple[int, ...], may_force: bool, raw: dict[int, float]) -> None:
        """`raw` has a weight for each level that counts by its plain value, if any does."""
        self._level, self._incumbent, self._raw, rules = level, incumbent, raw, self._board.breaches()
        is_whole = incumbent[0] <= self._num_impossible
        self._scales.chaining.apply(self._board.chaining, is_short=not is_whole)
        self.keeps_rules = not rules or not (may_force if level == 0 else is_whole)
        self._rules = dict.fromkeys(rules, FOR_SUMS.first_weight)
        self._held = dict.fromkeys(range(1, 0 if raw else level), FOR_SUMS.first_weight)
        self._least_breach, self._vain_steps = math.inf, 0
        self._counts_absences = level == 0 and self.keeps_rules
        self._board.weigh_absences(FIRST_ABSENCE if self._counts_absences else 1)
        levels = self._board.state.card.levels
        self.follows_best = level > 0 and not raw and bool(levels["factor"][level, NUM_SUMS:].any())
        self._leg = self._scales.in_user_units(levels[min(raw)]) * (raw[min(raw)] or 1) if raw else 1.0

    def aim(self, best: tuple[int, ...], progress: float) -> float:
        """Set the score, given the round's best key. Returns that of a typical small move."""
        card, held = self._clear(), min(best, self._incumbent)
        aim, row = card.aim, card.levels[self._level]
        for level, weight in self._held.items():
            self._hold(card.levels[level], held[level], weight)
        if self._raw:
            self._weigh_raw()
        else:
            self._pull_on_sums(row, 1)
            self._pull_on_travel(row, fade(TRAVEL, progress))
            self._lower_maxima(row, best[0] < NEVER, fade(MARGIN, progress))
        aim["price"] += aim["pull"]
        is_sum = not aim["price"][NUM_SUMS:].any() and not card.levels["weight"].any()
        aim["prices_are_exact"] = is_sum and not card.levels["factor"][list(self._raw), NUM_SUMS:].any()
        aim["keeps_rules"], aim["counts_absences"] = self.keeps_rules, self._counts_absences
        absence = ABSENCE_WEIGHT if self._counts_absences else MISSING_WEIGHT if self.keeps_rules else FORCING_WEIGHT
        aim["absence_price"], sticks = absence * self._leg, self._scales.rules
        weights = {rule: max(own, LEAST_BARRED_WEIGHT * (rule == BARRED)) for rule, own in self._rules.items()}
        self._board.set_prices(
            {rule: PROHIBITIVE if self.keeps_rules else self._leg * own / sticks[rule] for rule, own in weights.items()}
        )
        return self._leg * fade(HEAT, progress)

    def adapt(self) -> bool:
        """Move the weights. True if the search finds no way back within the rules."""
        breaches = self._board.breaches()
        for rule, excess in breaches.items():
            self._rules[rule] = _adapted(self._rules[rule], excess > 0)
        if self._held:
            values = self._board.read()[1]
            for level, weight in self._held.items():
                self._held[level] = _adapted(weight, values[level] > self._board.state.card.levels["hold"][level])
        breach = sum(excess / self._scales.rules[rule] for rule, excess in breaches.items())
        self._vain_steps = self._vain_steps % LOST_AFTER + 1 if breach >= self._least_breach else 0
        self._least_breach = min(self._least_breach, breach) if breach else math.inf
        return self._vain_steps == LOST_AFTER

    def _clear(self) -> Record:
        card = self._board.state.card
        card.aim["pull"], card.aim["price"], card.aim["num_scored"], card.aim["prices_are_exact"] = 0, 0, 0, False
        card.levels["pull"], card.levels["weight"], card.targets[:] = 0, 0, NEVER
        return card

    def _pull_on_sums(self, row: Record, weight: float) -> None:
        if row["factor"][:NUM_SUMS].any():
            self._board.state.card.aim["pull"][:NUM_SUMS] += (
                weight * row["factor"][:NUM_SUMS] / self._scales.of_level(row)
            )

    def _pull_on_travel(self, row: Record, weight: float) -> None:
        if not row["factor"][[TTT, DISTANCE, DURATION, COST]].any():
            self._board.state.card.aim["pull"][TTT] += weight / self._scales.sticks[TTT]

    def _hold(self, row: Record, value: int, weight: float) -> None:
        card, term, row["hold"] = self._board.state.card, row["term"], value
        if term < NUM_SUMS:
            row["weight"], card.aim["num_scored"] = weight / self._scales.of_level(row), self._level
            card.aim["price"][:NUM_SUMS] += row["weight"] * row["factor"][:NUM_SUMS]
            return
        self._set_targets(term, row["rank"], value, 0)
        weight = FLEET_WEIGHT if term == VEHICLES else weight
        card.aim["pull"][term] = max(card.aim["pull"][term], weight / self._scales.sticks[term])

    def _lower_maxima(self, row: Record, has_best: bool, margin: float) -> None:
        card, sticks = self._board.state.card, self._scales.sticks
        loads = card.best_loads if has_best else card.loads
        for term in (own for own in MAXIMA if row["factor"][own]):
            own = loads[term, : card.aim["num_loads"][term]]
            shares = np.sort(np.floor(own * card.shares + 0.5))[::-1] if term == LMW else None
            value = int(own.max(initial=0) if shares is None else shares[row["rank"]])
            below = int(margin * sticks[TTT]) * (term in (TTW, STW, LMW))
            self._set_targets(term, row["rank"], max(term in (NAC, VEHICLES), value - 1), below, loads[term])
            weight = 1 / sticks[term] if row["term"] != NONE else row["factor"][term] / self._scales.of_level(row)
            card.aim["pull"][term] = max(weight, card.aim["pull"][term] / HELD_RANK_FACTOR)

    def _set_targets(self, term: int, rank: int, value: int, below: int, loads: Sequence[int] | None = None) -> None:
        """For `lmw`, people have their ranks in the best plan, and each the target of the last rank up to theirs."""
        card = self._board.state.card
        holders, most = np.arange(card.aim["num_loads"][term]), np.array(value)
        if term == LMW:
            work = (card.best_loads[LMW] if loads is None else np.asarray(loads))[holders]
            holders = np.argsort(-work * card.shares, kind="stable")[rank:]
            most = np.minimum(NEVER, (value + 0.5) / card.shares[holders]).astype(np.int64)
        card.targets[term, holders] = np.minimum(card.targets[term, holders], np.maximum(0, most - below))

    def _weigh_raw(self) -> None:
        """The weighted values of the leading objectives in the user's units, after the caps."""
        card = self._board.state.card
        for level in range(1, max(self._raw) + 1):
            row = card.levels[level]
            weight = self._raw.get(level, CAP_WEIGHT * (level < min(self._raw))) / self._scales.unit_of(row)
            row["hold"], row["pull" if level in self._raw else "weight"] = row["cap"], weight
            card.aim["price"][:NUM_SUMS] += row["pull"] * row["factor"][:NUM_SUMS]
        card.aim["num_scored"] = max(self._raw) + 1
        if not card.aim["price"].any():
            card.aim["price"][TTT] = self._leg / self._scales.sticks[TTT]


def _adapted(weight: float, is_broken: bool) -> float:
    weight = weight * FOR_SUMS.raise_by if is_broken else weight / FOR_SUMS.lower_by
    return min(max(weight, LEAST_WEIGHT), FOR_SUMS.greatest_weight)
