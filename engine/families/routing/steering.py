"""The smooth score of a round.

A sum that is being improved counts as it is, and a maximum as the total excess over a target a little under its best
value. The levels above count as excess over their best values, and broken rules likewise, with weights that follow
how often they are broken. A fading pull on travel frees the time that all of them need. The unit of the score is one
typical leg.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equiroute.engine.families.routing.chaining import chaining_for
from equiroute.engine.families.routing.quotas import set_quotas
from equiroute.engine.families.routing.typical_deltas import COUNTED
from equiroute.engine.families.routing.weighted_sums import (
    Prices,
    hold_weighted_sum,
    improve_weighted_sum,
    is_priced_exactly,
    weighted_sum_typical_delta,
)
from equiroute.operators.routing.load import read_term
from equiroute.operators.routing.repair.insertion import NUM_NEAR
from equiroute.operators.routing.score import PROHIBITIVE
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER
from equiroute.operators.routing.terms import (
    ABSENCE,
    ADDITIVE,
    BARRED,
    CHANGES,
    COST,
    DISTANCE,
    DURATION,
    FIRST_WEIGHTED_SUM,
    HOMEWARD,
    LMW,
    LOST_PRIZES,
    LST,
    MAX_RIDE,
    MTA,
    NAC,
    NAL,
    NQL,
    NUM_TERMS,
    OVERDISTANCE,
    OVERLOAD,
    OVERRUN,
    PLACE_COST,
    PREFERENCE,
    PWT,
    PWZ,
    RIDE_SUMS,
    RULES,
    SERVICE_COST,
    SUMS,
    SWR,
    TLV,
    TTA,
    TTT,
    TTW,
    TWR,
    UNSERVED,
    VEHICLES,
    VTW,
)
from equiroute.operators.routing.timing.line.state import Line
from equiroute.operators.routing.timing.network.state import Network


class Recipe(NamedTuple):
    """How to improve one measure. A pair is the value at the start and at the end of a round."""

    weight: float = 1  # of a typical leg of excess, or of one rank, grade or carer
    rise: float = 1  # factor on the weight by the end of the round
    margin: tuple[float, float] = (0.3, 0.03)  # of the target under the best value, in typical legs
    travel: tuple[float, float] = (0.3, 0.07)
    tardiness: tuple[float, float] = (0, 0)
    heat: tuple[float, float] = (1, 1)  # factor on the temperature
    fits_times: bool = False


_CLIENT_TIME = Recipe(weight=0.3, margin=(1, 0.3), travel=(0.15, 0.03))
_CLIENT_TIMING = _CLIENT_TIME._replace(margin=(2.5, 0.4), fits_times=True)
_GRADE = Recipe(weight=2, margin=(0, 0))
_TOTAL = Recipe(travel=(0, 0), heat=(2.5, 0.7))
RECIPES = {
    UNSERVED: Recipe(travel=(0.5, 0.3)),
    **dict.fromkeys((TTT, DISTANCE, COST), _TOTAL),
    DURATION: _TOTAL._replace(travel=(0.1, 0.001)),
    **dict.fromkeys(RIDE_SUMS, _TOTAL._replace(travel=(0.1, 0.001))),
    SERVICE_COST: _TOTAL,
    MAX_RIDE: _CLIENT_TIME,
    LOST_PRIZES: Recipe(weight=2, travel=(0.3, 0.02)),
    VEHICLES: Recipe(weight=10),
    **dict.fromkeys((TTW, LMW), Recipe(weight=2, margin=(0.1, 0.01), travel=(0.6, 0.16))),
    TTA: Recipe(weight=0.15, travel=(0.1, 0.01)),
    LST: _CLIENT_TIME._replace(tardiness=(0.015, 0.0015)),
    MTA: _CLIENT_TIME._replace(tardiness=(0.015, 0.0015)),
    **dict.fromkeys((PREFERENCE, PLACE_COST), Recipe(travel=(0.1, 0.001))),
    **dict.fromkeys((TWR, SWR), Recipe(margin=(0.3, 0.01), travel=(0.15, 0.01))),
    **dict.fromkeys(range(FIRST_WEIGHTED_SUM, NUM_TERMS), _TOTAL),
    VTW: _CLIENT_TIMING,
    PWT: _CLIENT_TIMING,
    PWZ: _GRADE._replace(weight=1),
    NQL: _GRADE,
    NAC: _GRADE,
    CHANGES: Recipe(weight=2, travel=(0.2, 0.03)),
    NAL: _GRADE._replace(weight=4),
}


class Temper(NamedTuple):
    """How a round treats limits and routes. The weight of a limit is for a typical leg, or load, of excess."""

    first_weight: float
    greatest_weight: float
    raise_by: float  # after a step that ends with the limit broken
    lower_by: float
    most_routes_scanned: int  # of a larger fleet, an insertion looks only at the near routes
    fewest_strings: float
    split_growth: float


# A maximum is approached from beyond its limits. A sum gains most if the limits hold three quarters of the time.
FOR_MAXIMA = Temper(2, 1e3, 1.04, 1.15, 32, 1, 0.7)
FOR_SUMS = Temper(10, 1e6, 1.1, 1.03, 12, 1.6, 0.9)
LEAST_WEIGHT = 0.1
MOST_TIED_ROUTES_SCANNED = 64
LOST_AFTER = 40  # steps in a row that bring broken rules no closer to holding, while their weights grow 45-fold
LEAST_BARRED_WEIGHT = 10
UNSERVED_WEIGHT = 1e9
LEAST_UNSERVED_WEIGHT = 1  # where no rule is ever broken, the way between two good plans is to leave a visit out
ABSENCE_WEIGHT = 0.1
FIRST_ABSENCE = 100  # so that, at first, fewer visits out beat others out
# To fit start times closely, some rounds let the margin all but vanish while the weight rises. A wide margin finds
# better routes, so the share of such rounds falls with the size of the day.
CLOSE_MARGIN, CLOSE_RISE = 0.02, 20
CLOSE_RATES = {10: 0.75, 50: 0.3}  # by the number of visits
TRAVEL_SPREAD = (0.6, 1.4)  # rounds differ in their pull, since no one value suits all days
# With windows or prizes the number of routes freezes early: too low if vehicles have room, too high if they are full.
# So a route has a price, in typical legs, that fades out over the first part of a round.
ROUTE_PRICES = {0.7: -4, 0.9: 5}  # by the share of the vehicles' capacity that is used
ROUTE_PRICE_ENDS = 0.6
ROUTES_FREEZE_ABOVE = 150  # visits; a smaller day has time for several rounds, which differ in their routes
RIDE_HEAT = (1.5, 2)  # routes with rides freeze within a narrower range of temperatures


def fade(bounds: tuple[float, float], progress: float) -> float:
    first, last = bounds
    return first * (last / first) ** progress if first else 0


def _route_price(state: State) -> float:
    """With optional visits, vehicles fill up however few there are."""
    routes = state.candidate.routes
    load, room = routes["load"].sum(dtype=float), routes["room"][routes["size"] > 0].sum(dtype=float)
    filled = 0 if state.tables.has.optional_visits else load / max(1, load + room)
    return float(np.interp(filled, list(ROUTE_PRICES), list(ROUTE_PRICES.values())))


def _never_breaks_rules(state: State) -> bool:
    return isinstance(state.scheduler, Line | Network)


def _is_guided(state: State) -> bool:
    return isinstance(state.scheduler, Network) and bool(state.scheduler.guide["is_on"])


def _is_shaken(state: State) -> bool:
    return isinstance(state.scheduler, Line) and bool(state.scheduler.vns["is_on"])


def _set_prices(state: State, prices: Prices) -> None:
    fields, weight, pull = state.steering, prices.weight, prices.pull
    for rule in RULES if _never_breaks_rules(state) else ():
        weight[rule], prices.hint[rule] = 0, PROHIBITIVE
    fields["allowance"], fields["weight"], fields["pull"], fields["peak"] = prices.allowance, weight, pull, prices.peak
    fields["price"] = fields["weight"] + fields["pull"] + prices.hint
    active = [term for term in range(FIRST_WEIGHTED_SUM) if (weight[term] or pull[term]) and term != UNSERVED]
    fields["active"][: len(active)], fields["num_active"] = active, len(active)


def steer_construction(state: State, typical_deltas: Sequence[float]) -> None:
    """Keep every rule, and add the least travel or cost."""
    first = state.levels["term"][state.steering["first_objective"]]
    term = first if first in (DISTANCE, COST) else TTT
    prices = Prices()
    prices.pull[term], prices.pull[TTA] = 1 / typical_deltas[term], state.tables.has.soft_windows / typical_deltas[TTA]
    prices.weight = [PROHIBITIVE * (each in RULES) for each in range(NUM_TERMS)]
    _set_prices(state, prices)
    state.steering["prices_are_exact"] &= not _never_breaks_rules(state)
    state.steering["keeps_rules"], state.scratch.work["scans_all"] = False, True


class Steering:
    def __init__(self, state: State, typical_deltas: Sequence[float], seed: int) -> None:
        self._state, self._fields = state, state.steering
        weighted_sums = (
            weighted_sum_typical_delta(state, weighted_sum, typical_deltas)
            for weighted_sum in range(FIRST_WEIGHTED_SUM, NUM_TERMS)
        )
        self._typical_deltas = [*typical_deltas[:FIRST_WEIGHTED_SUM], *weighted_sums]
        self._rng = random.Random(seed)
        self._close_rate = float(np.interp(len(state.best), list(CLOSE_RATES), list(CLOSE_RATES.values())))
        has = state.tables.has
        self._chaining = chaining_for(state.tables, typical_deltas[TTT], has.optional_visits)
        has_loads = bool(state.tables.visits["demand"].any()) or has.more_loads
        needed = {OVERLOAD: has_loads, OVERDISTANCE: has.max_distance, BARRED: has.barred_visits or has.forbidden_legs}
        state.scratch.work["screens_by_load"] = has_loads
        self._rules = [OVERRUN, *(rule for rule, is_needed in needed.items() if is_needed)]
        if _never_breaks_rules(state):
            self._rules = [UNSERVED]

    def typical_move(self, progress: float) -> float:
        if self._fields["num_raw_levels"]:
            first = self._levels[self._fields["first_objective"]]
            return 1 if first in (*COUNTED, LMW) else self._typical_deltas[first] / self._fields["unit"][first]
        if _is_guided(self._state):  # Jungwirth's temperatures are shares of the first plan's value
            return max(1, self._incumbent[self._level] / self._typical_deltas[self._levels[self._level]])
        return fade(self._recipe.heat, progress)

    @property
    def follows_best(self) -> bool:
        """Whether a new best plan moves a target or an allowance."""
        return not self._fields["prices_are_exact"] or self._incumbent[0] > self._state.tables.num_impossible

    def begin(self, level: int, incumbent: tuple[int, ...]) -> None:
        self._levels: list[int] = self._state.levels["term"][: self._fields["num_levels"]].tolist()
        self._level, self._incumbent, term = level, incumbent, self._levels[level]
        self._recipe = RECIPES.get(term, Recipe())
        if self._recipe.fits_times and self._rng.random() < self._close_rate:
            self._recipe = self._recipe._replace(margin=(self._recipe.margin[0], CLOSE_MARGIN), rise=CLOSE_RISE)
        self._is_additive = (term in ADDITIVE and term != VEHICLES) or term >= FIRST_WEIGHTED_SUM
        if self._is_additive and self._state.tables.rides.rules[0]["num_rides"]:
            self._recipe = self._recipe._replace(heat=RIDE_HEAT)
        self._temper = temper = FOR_SUMS if self._is_additive else FOR_MAXIMA
        self._limits = dict.fromkeys([*self._rules, *self._levels[1:level]], temper.first_weight)
        self._least_breach, self._vain_steps = math.inf, 0
        self._travel_factor = self._rng.uniform(*TRAVEL_SPREAD)
        fields, tables, is_strict = self._fields, self._state.tables, _never_breaks_rules(self._state)
        routes_freeze = (tables.has.windows or tables.has.optional_visits) and len(tables.visits) > ROUTES_FREEZE_ABOVE
        self.prices_routes = self._is_additive and level == 1 and routes_freeze and not is_strict
        # Where shifts are the only rule, overrun is a smooth guide to a full plan. Elsewhere, keeping the rules is.
        has_fillers = self._chaining.filler < NEVER
        rescues = term == UNSERVED and (len(self._rules) > 1 or tables.has.windows or has_fillers or is_strict)
        fields["keeps_rules"] = (rescues or (term == VEHICLES and level == 1)) and not fields["num_raw_levels"]
        fields["keeps_rules"] &= not _is_shaken(self._state)
        fields["prices_are_exact"] = self._is_additive and set(self._levels[1:level]) <= {VEHICLES}
        fields["prices_are_exact"] &= term < FIRST_WEIGHTED_SUM or is_priced_exactly(self._state, term)
        self._state.scratch.notes["absence"] = FIRST_ABSENCE
        work = self._state.scratch.work
        self._chaining.apply(self._state.scratch.chaining, is_short=incumbent[0] > tables.num_impossible)
        most_routes = (
            MOST_TIED_ROUTES_SCANNED if isinstance(self._state.scheduler, Network) else temper.most_routes_scanned
        )
        work["scans_all"] = len(tables.vehicles) <= most_routes or len(tables.visits) <= NUM_NEAR
        work["fewest_strings"], work["split_growth"] = temper.fewest_strings, temper.split_growth

    def hold(self, incumbent: tuple[int, ...]) -> None:
        """Hold the levels above at other values."""
        self._incumbent = incumbent

    def aim(self, best: tuple[int, ...], progress: float) -> bool:
        """Set the score, given the round's best key. True if a target moved, so that the totals are out of date."""
        level, term, recipe, sticks = self._level, self._levels[self._level], self._recipe, self._typical_deltas
        held = min(best, self._incumbent)
        prices = Prices(pull=self._pulls(progress))
        target, allowance, weight, pull = prices.target, prices.allowance, prices.weight, prices.pull

        allowance[UNSERVED], weight[UNSERVED] = (max(0, best[0] - 1) if level == 0 else held[0]), UNSERVED_WEIGHT
        for value, above in sorted(zip(held[1:level], self._levels[1:level], strict=True), reverse=True):
            (allowance if above in SUMS else target)[above] = value  # of two caps on one term, the lower comes last
        lowering = None
        for limited, factor in self._limits.items():
            weight[limited] = (max(factor, LEAST_BARRED_WEIGHT) if limited == BARRED else factor) / sticks[limited]
        if VEHICLES in self._limits and self._is_additive:  # a vehicle is easily added, and hard to get rid of again
            weight[VEHICLES] = UNSERVED_WEIGHT
        if _is_guided(self._state):
            weight[UNSERVED] = 0
        if self._fields["keeps_rules"]:
            allowance[VEHICLES] = max(0, held[level] - 1) if term == VEHICLES else NEVER
            for kept in (*self._rules, VEHICLES):
                weight[kept] = PROHIBITIVE
            weight[UNSERVED], pull[ABSENCE] = 0, ABSENCE_WEIGHT
        elif term >= FIRST_WEIGHTED_SUM:
            improve_weighted_sum(
                self._state, prices, term, 1 / sticks[term], int(fade(recipe.margin, progress) * sticks[TTT])
            )
        elif term in SUMS and term != UNSERVED:
            pull[term] += recipe.weight * recipe.rise**progress / sticks[term]
        elif term != UNSERVED:
            # A round from a new plan follows its own best once it has one: a far target only measures the mean.
            value = best[level] if best[:level] == held[:level] else held[level]
            lowering = value, int(fade(recipe.margin, progress) * sticks[TTT])
            target[term] = max(0, value - 1 - lowering[1])
            weight[term] = recipe.weight * recipe.rise**progress / sticks[term]
        for weighted_sum in self._limits:
            if weighted_sum >= FIRST_WEIGHTED_SUM:
                hold_weighted_sum(self._state, prices, weighted_sum)
        if self._fields["num_raw_levels"] and isinstance(self._state.scheduler, Line):
            self._pull_by_weights(prices)

        moved = self._fields["target"].tolist() != target
        self._fields["target"] = target
        _set_prices(self._state, prices)
        return (self._state.tracks.shares and self._set_quotas(held, lowering)) or moved

    def _pull_by_weights(self, prices: Prices) -> None:
        """If the raw score weighs only sums, insertions are priced by just that."""
        fields, first = self._fields, self._fields["first_objective"]
        terms = self._levels[first : first + fields["num_raw_levels"]]
        if set(terms) <= set(ADDITIVE):
            prices.pull = [0.0] * NUM_TERMS
            for term, weight in zip(terms, fields["level_weight"].tolist(), strict=False):
                prices.pull[term], prices.weight[term] = weight / fields["unit"][term], 0

    def _set_quotas(self, held: tuple[int, ...], lowering: tuple[int, int] | None) -> bool:
        ranks, level = self._state.levels["rank"], self._level
        above = [(ranks[own], held[own]) for own in range(1, level) if self._levels[own] == LMW]
        is_lowered = self._levels[level] == LMW
        return set_quotas(self._state, above, (ranks[level], *lowering) if lowering and is_lowered else None)

    def _pulls(self, progress: float) -> list[float]:
        pull, leg = [0.0] * NUM_TERMS, self._typical_deltas[TTT]
        pull[TTT] = fade(self._recipe.travel, progress) * self._travel_factor / leg
        pull[TTA] = fade(self._recipe.tardiness, progress) / leg
        self.prices_routes = self.prices_routes and progress < ROUTE_PRICE_ENDS
        if self.prices_routes:
            pull[VEHICLES] = _route_price(self._state) * (1 - progress / ROUTE_PRICE_ENDS)
        active = self._levels[: self._level + 1]
        if TLV in active and not _never_breaks_rules(self._state):  # the way home does not delay the last visit
            pull[HOMEWARD] = -pull[TTT] * (0.5 if TTW in active else 0.9)
        return pull

    def adapt(self) -> bool:
        """Move the weights of the limits. True if the search on a sum finds no way back within the rules."""
        excess = self._state.candidate.totals["excess"]
        for term, factor in self._limits.items():
            temper, least = (FOR_SUMS, LEAST_UNSERVED_WEIGHT) if term == UNSERVED else (self._temper, LEAST_WEIGHT)
            value = excess[term] if term < FIRST_WEIGHTED_SUM else read_term(self._state, term)
            factor = factor * temper.raise_by if value > self._fields["allowance"][term] else factor / temper.lower_by
            self._limits[term] = min(max(factor, least), temper.greatest_weight)
        return self._is_additive and not _is_guided(self._state) and self._is_lost()

    def _is_lost(self) -> bool:
        excess = np.maximum(0, self._state.candidate.totals["excess"] - self._fields["allowance"])
        breach = sum(excess[rule] / self._typical_deltas[rule] for rule in self._rules)
        self._vain_steps = self._vain_steps % LOST_AFTER + 1 if breach >= self._least_breach else 0
        self._least_breach = min(self._least_breach, breach) if breach else math.inf
        return self._vain_steps == LOST_AFTER

    def score_of(self, value: float) -> float:
        """Of a plan that breaks nothing and has this value on the level being improved."""
        return float(self._fields["pull"][self._levels[self._level]] * value)
