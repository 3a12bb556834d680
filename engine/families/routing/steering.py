"""Setting the score that a round of the search minimises.

A sum that is being improved counts as it is, and a maximum as the total excess over a target a little under its best
value. The levels above count as excess over their best values, and broken rules likewise, with weights that follow
how often they are broken. Travel always has a small, falling price, since shorter routes leave time for every other
measure. The unit of the score is one typical leg.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.routing.chaining import chaining_for
from equiroute.engine.families.routing.prices import Aim, Level, Prices
from equiroute.engine.families.routing.weighted_sums import (
    hold_weighted_sum,
    improve_weighted_sum,
    is_priced_exactly,
    parts_in,
    weighted_sum_typical_delta,
)
from equiroute.operators.chain import Chain
from equiroute.operators.routing.features import feature_searches
from equiroute.operators.routing.load import read_term
from equiroute.operators.routing.repair.insertion import NUM_NEAR
from equiroute.operators.routing.score import PROHIBITIVE
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER
from equiroute.operators.routing.terms import (
    ABSENCE,
    BARRED,
    COST,
    DAILY_VEHICLES,
    DISTANCE,
    FIRST_WEIGHTED_SUM,
    NUM_TERMS,
    OVERDISTANCE,
    OVERLOAD,
    OVERRUN,
    RULES,
    TTA,
    TTT,
    UNSERVED,
    VEHICLES,
    declarations,
)
from equiroute.operators.routing.timing.line.state import Line
from equiroute.operators.routing.timing.network.state import Network
from equiroute.problems.model.declaration import DependsOn, Unit


class Policy(NamedTuple):
    """How a round treats limits and routes. The weight of a limit is for a typical leg, or load, of excess."""

    first_weight: float
    greatest_weight: float
    raise_by: float  # after a step that ends with the limit broken
    lower_by: float
    most_routes_scanned: int  # of a larger fleet, an insertion looks only at the near routes
    fewest_strings: float
    split_growth: float


# A maximum is approached from beyond its limits. A sum gains most if the limits hold three quarters of the time.
FOR_MAXIMA = Policy(2, 1e3, 1.04, 1.15, 32, 1, 0.7)
FOR_SUMS = Policy(10, 1e6, 1.1, 1.03, 12, 1.6, 0.9)
# All regions of a solution must hold their limits at once, so each must do so nearly always.
FOR_REGIONS = FOR_SUMS._replace(raise_by=1.3, lower_by=1.02)
FLEET_SIZES = {VEHICLES, DAILY_VEHICLES}
LEAST_WEIGHT = 0.1
MOST_TIED_ROUTES_SCANNED = 64
LOST_AFTER = 40  # steps in a row that bring broken rules no closer to holding, while their weights grow 45-fold
LEAST_BARRED_WEIGHT = 10
UNSERVED_WEIGHT = 1e9
LEAST_UNSERVED_WEIGHT = 1  # where no rule is ever broken, the way between two good solutions is to leave a visit out
ABSENCE_WEIGHT = 0.1
FIRST_ABSENCE = 100  # so large that, at first, the number of visits that are out counts more than which they are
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


def _no_targets() -> NDArray[np.int64]:
    return np.array([NEVER if measure.has_target else 0 for measure in declarations()])


def _set_prices(state: State, prices: Prices) -> None:
    fields, weight, pull = state.steering, prices.weight, prices.pull
    for rule in RULES if _never_breaks_rules(state) else ():
        weight[rule], prices.hint[rule] = 0, PROHIBITIVE
    fields["allowance"], fields["weight"], fields["pull"], fields["peak"] = prices.allowance, weight, pull, prices.peak
    fields["price"], is_active = weight + pull + prices.hint, np.logical_or(weight, pull)
    is_active[UNSERVED] = False
    (active,) = is_active[:FIRST_WEIGHTED_SUM].nonzero()
    fields["active"][: len(active)], fields["num_active"] = active, len(active)


def steer_construction(state: State, typical_deltas: Sequence[float]) -> None:
    """Keep every rule, and add the least travel or cost."""
    first = state.levels["term"][state.steering["first_objective"]]
    term = first if first in (DISTANCE, COST) else TTT
    prices = Prices(_no_targets())
    prices.pull[term], prices.pull[TTA] = 1 / typical_deltas[term], state.tables.has.soft_windows / typical_deltas[TTA]
    prices.weight[list(RULES)] = PROHIBITIVE
    _set_prices(state, prices)
    state.steering["prices_are_exact"] &= not _never_breaks_rules(state)
    state.steering["keeps_rules"], state.scratch.work["scans_all"] = False, True


class Steering:
    forbids_breaches = False  # the rules are kept, though the scheduler could price them

    def __init__(self, state: State, typical_deltas: Sequence[float], seed: int) -> None:
        self._state, self._fields = state, state.steering
        weighted_sums = (
            weighted_sum_typical_delta(state, weighted_sum, typical_deltas)
            for weighted_sum in range(FIRST_WEIGHTED_SUM, NUM_TERMS)
        )
        self._typical_deltas = [*typical_deltas[:FIRST_WEIGHTED_SUM], *weighted_sums]
        self._rng, self._no_targets = random.Random(seed), _no_targets()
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
            measure = declarations()[first]
            is_unitless = measure.is_counted or measure.unit is Unit.PERCENT
            return 1 if is_unitless else self._typical_deltas[first] / self._fields["unit"][first]
        if _is_guided(self._state):  # Jungwirth's temperatures are shares of the first solution's value
            return max(1, self._incumbent[self._level] / self._typical_deltas[self._levels[self._level]])
        return fade(self._tuning.heat, progress)

    @property
    def follows_best(self) -> bool:
        """Whether a new best solution moves a target or an allowance."""
        return not self._fields["prices_are_exact"] or self._incumbent[0] > self._state.tables.num_impossible

    def begin(self, level: int, incumbent: tuple[int, ...]) -> None:
        self._levels: list[int] = self._state.levels["term"][: self._fields["num_levels"]].tolist()
        self._level, self._incumbent, term = level, incumbent, self._levels[level]
        self._ranks: list[int] = self._state.levels["rank"][: level + 1].tolist()
        self._parts = parts_in(self._state, term) if term >= FIRST_WEIGHTED_SUM else []
        measure = declarations()[term]
        self._tuning, self._unit_of_margin = measure.tuning, self._typical_deltas[term if measure.steps else TTT]
        if measure.depends_on is DependsOn.WAITS and self._rng.random() < self._close_rate:
            self._tuning = self._tuning._replace(margin=(self._tuning.margin[0], CLOSE_MARGIN), rise=CLOSE_RISE)
        self._is_additive = (measure.by_route and term != VEHICLES) or term >= FIRST_WEIGHTED_SUM
        if self._is_additive and self._state.tables.rides.rules[0]["num_rides"]:
            self._tuning = self._tuning._replace(heat=RIDE_HEAT)
        self._policy = policy = FOR_SUMS if self._is_additive else FOR_MAXIMA
        self._limits = dict.fromkeys([*self._rules, *self._levels[1:level]], policy.first_weight)
        self._least_breach, self._vain_steps = math.inf, 0
        self._travel_factor = self._rng.uniform(*TRAVEL_SPREAD)
        fields, tables, is_strict = self._fields, self._state.tables, _never_breaks_rules(self._state)
        routes_freeze = (tables.has.windows or tables.has.optional_visits) and len(tables.visits) > ROUTES_FREEZE_ABOVE
        self.prices_routes = self._is_additive and level == 1 and routes_freeze and not is_strict
        # To serve all visits, price the overrun if shifts are the only rule. Otherwise keep the rules.
        has_fillers = self._chaining.filler < NEVER
        rescues = term == UNSERVED and (len(self._rules) > 1 or tables.has.windows or has_fillers or is_strict)
        fields["keeps_rules"] = (rescues or (term == VEHICLES and level == 1)) and not fields["num_raw_levels"]
        fields["keeps_rules"] &= not _is_shaken(self._state)
        fields["prices_are_exact"] = self._is_additive and set(self._levels[1:level]) <= FLEET_SIZES
        fields["prices_are_exact"] &= term < FIRST_WEIGHTED_SUM or is_priced_exactly(self._state, term)
        self._state.scratch.notes["absence"] = FIRST_ABSENCE
        work = self._state.scratch.work
        self._chaining.apply(self._state.scratch.chaining, is_short=incumbent[0] > tables.num_impossible)
        most_routes = (
            MOST_TIED_ROUTES_SCANNED if isinstance(self._state.scheduler, Network) else policy.most_routes_scanned
        )
        work["scans_all"] = len(tables.vehicles) <= most_routes or len(tables.visits) <= NUM_NEAR
        work["fewest_strings"], work["split_growth"] = policy.fewest_strings, policy.split_growth

    def enter_region(self, key: tuple[int, ...], is_whole: bool) -> None:
        """Hold the levels above at the region's values."""
        self._incumbent, self._policy = key, FOR_SUMS if is_whole else FOR_REGIONS

    def aim(self, best: tuple[int, ...], progress: float) -> bool:
        """Set the score, given the round's best key. True if a target moved, so that the totals are out of date."""
        state, level, held, prices = self._state, self._level, min(best, self._incumbent), Prices(self._no_targets)
        self._set_pulls(prices.pull, progress)
        travel_pull, margin = prices.pull[TTT], int(fade(self._tuning.margin, progress) * self._unit_of_margin)
        self._hold_limits(prices, held, max(0, best[0] - 1) if level == 0 else held[0])
        # A round from a new solution aims under its best: the excess over a far target would measure the mean.
        to_beat = best[level] if best[:level] == held[:level] else held[level]
        has_target = self._improve_level(prices, held[level], to_beat, margin, progress)
        for weighted_sum in self._limits:
            if weighted_sum >= FIRST_WEIGHTED_SUM:
                hold_weighted_sum(state, prices, weighted_sum)
        if isinstance(state.scheduler, Line) and self._fields["num_raw_levels"]:
            self._pull_by_weights(prices)

        moved = self._fields["target"].tobytes() != prices.target.tobytes()
        if isinstance(state.features, Chain):
            values = *held[:level], to_beat if has_target else held[level]
            levels = list(map(Level, self._levels, self._ranks, values))
            aim = Aim(prices, levels, margin if has_target else None, travel_pull, not _never_breaks_rules(state))
            for search in feature_searches():
                moved |= search.steer(state, aim)
        self._fields["target"] = prices.target
        _set_prices(state, prices)
        return moved

    def _hold_limits(self, prices: Prices, held: tuple[int, ...], most_unserved: int) -> None:
        """Price the rules, the shortfall and the levels above."""
        level, weight = self._level, prices.weight
        prices.allowance[UNSERVED], weight[UNSERVED] = most_unserved, UNSERVED_WEIGHT
        for value, above in sorted(zip(held[1:level], self._levels[1:level], strict=True), reverse=True):
            (prices.allowance if self._is_sum(above) else prices.target)[above] = value  # the lower cap comes last
        for limited, factor in self._limits.items():
            least = LEAST_BARRED_WEIGHT if limited == BARRED else 0
            weight[limited] = max(factor, least) / self._typical_deltas[limited]
        for fleet_size in FLEET_SIZES.intersection(self._limits) if self._is_additive else ():
            weight[fleet_size] = UNSERVED_WEIGHT  # a vehicle is easily added, and hard to get rid of again
        for rule in self._rules if self.forbids_breaches else ():
            weight[rule] = PROHIBITIVE if rule in RULES else weight[rule]
        if _is_guided(self._state):
            weight[UNSERVED] = 0

    def _improve_level(self, prices: Prices, held: int, to_beat: int, margin: int, progress: float) -> bool:
        """Price the round's level. True if it is a maximum, and has got a target."""
        term, tuning = self._levels[self._level], self._tuning
        rate = tuning.weight * tuning.rise**progress / self._typical_deltas[term]
        if self._fields["keeps_rules"]:
            prices.allowance[VEHICLES] = max(0, held - 1) if term == VEHICLES else NEVER
            prices.weight[[*self._rules, VEHICLES]] = PROHIBITIVE
            prices.weight[UNSERVED], prices.pull[ABSENCE] = 0, ABSENCE_WEIGHT
        elif term >= FIRST_WEIGHTED_SUM:
            improve_weighted_sum(self._state, prices, self._parts, 1 / self._typical_deltas[term], margin)
        elif term != UNSERVED and self._is_sum(term):
            prices.pull[term] += rate
        elif term != UNSERVED:
            prices.target[term], prices.weight[term] = max(0, to_beat - 1 - margin), rate
            return True
        return False

    def _is_sum(self, term: int) -> bool:
        return not self._no_targets[term]

    def _pull_by_weights(self, prices: Prices) -> None:
        """If the raw score weighs only sums, insertions are priced by just that."""
        fields, first = self._fields, self._fields["first_objective"]
        terms = self._levels[first : first + fields["num_raw_levels"]]
        if all(declarations()[term].by_route for term in terms):
            prices.pull[:] = 0
            for term, weight in zip(terms, fields["level_weight"].tolist(), strict=False):
                prices.pull[term], prices.weight[term] = weight / fields["unit"][term], 0

    def _set_pulls(self, pull: NDArray[np.float64], progress: float) -> None:
        leg = self._typical_deltas[TTT]
        pull[TTT] = fade(self._tuning.travel, progress) * self._travel_factor / leg
        pull[TTA] = fade(self._tuning.tardiness, progress) / leg
        self.prices_routes = self.prices_routes and progress < ROUTE_PRICE_ENDS
        if self.prices_routes:
            pull[VEHICLES] = _route_price(self._state) * (1 - progress / ROUTE_PRICE_ENDS)

    def adapt(self) -> bool:
        """Move the weights of the limits. True if the search on a sum finds no way back within the rules."""
        excess = self._state.candidate.totals["excess"]
        for term, factor in self._limits.items():
            policy, least = (FOR_SUMS, LEAST_UNSERVED_WEIGHT) if term == UNSERVED else (self._policy, LEAST_WEIGHT)
            value = excess[term] if term < FIRST_WEIGHTED_SUM else read_term(self._state, term)
            factor = factor * policy.raise_by if value > self._fields["allowance"][term] else factor / policy.lower_by
            self._limits[term] = min(max(factor, least), policy.greatest_weight)
        return self._is_additive and not _is_guided(self._state) and self._is_lost()

    def _is_lost(self) -> bool:
        excess = np.maximum(0, self._state.candidate.totals["excess"] - self._fields["allowance"])
        breach = sum(excess[rule] / self._typical_deltas[rule] for rule in self._rules)
        self._vain_steps = self._vain_steps % LOST_AFTER + 1 if breach >= self._least_breach else 0
        self._least_breach = min(self._least_breach, breach) if breach else math.inf
        return self._vain_steps == LOST_AFTER

    def score_of(self, value: float) -> float:
        """Of a solution that breaks nothing and has this value on the level being improved."""
        return float(self._fields["pull"][self._levels[self._level]] * value)
