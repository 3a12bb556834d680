"""Where a search over several days differs from that of one: its scales, its steering and its regions."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.routing.chaining import chaining_for
from equiroute.engine.families.routing.search import RoutingSearch, current_key, replace_solution
from equiroute.engine.families.routing.steering import Steering
from equiroute.engine.families.routing.typical_deltas import typical_deltas
from equiroute.engine.features.days.measures import DELAY
from equiroute.engine.features.days.state import Calendars
from equiroute.engine.features.days.tables import CalendarTables
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Goal, Solution, Subproblem, SubproblemResult
from equiroute.operators.routing.features import link_in
from equiroute.operators.routing.load import current_code
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.terms import COST, LOST_PRIZES, TTT, term_of
from equiroute.operators.routing.timing.segments.scheduler import Segments
from equiroute.problems.model.declaration import OverDays, Unit
from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.registry import EVERY_MEASURE


def typical_deltas_over_days(daily: Problem, tables: Tables, num_stops: int) -> list[float]:
    """A day has only some of the visits, so its legs are longer. Prizes and delays are those of bundles."""
    calendars, deltas = link_in(tables.features, CalendarTables), np.array(typical_deltas(daily, tables))
    by_legs = [name for name, measure in EVERY_MEASURE.items() if measure.unit in (Unit.MINUTES, Unit.DISTANCE)]
    deltas[[*map(term_of, by_legs), COST]] *= math.sqrt(len(tables.visits) / max(1, num_stops)) or 1
    delays = calendars.rows["delay"][: calendars.days * len(calendars.rules)].reshape(
        calendars.days, len(calendars.rules)
    )
    prize, delay = _mean_positive(calendars.bundles["prize"]), _mean_positive(np.diff(delays, axis=0))
    deltas[[COST, LOST_PRIZES, DELAY]] = max(deltas[COST], prize / 100, delay / 100), max(1, prize / 2), max(1, delay)
    return deltas.tolist()


def _mean_positive(costs: NDArray[np.int64]) -> float:
    return float(costs[costs > 0].mean()) if costs.any() else 0


class DaysSteering(Steering):
    def __init__(self, state: State, typical_deltas: Sequence[float], seed: int) -> None:
        super().__init__(state, typical_deltas, seed)
        has_prizes = link_in(state.tables.features, CalendarTables).has_optional
        self._chaining = chaining_for(state.tables, typical_deltas[TTT], has_prizes)

    def begin(self, level: int, incumbent: tuple[int, ...]) -> None:
        """Where not all visits fit, a bundle stays out rather than break a rule."""
        super().begin(level, incumbent)
        self._fields["keeps_rules"] = level == 0 and not self._fields["num_raw_levels"]
        self.forbids_breaches, self.prices_routes = incumbent[0] > self._state.tables.num_impossible, False


class DaysSearch(RoutingSearch):
    key_offset: NDArray[np.int64]  # in a region

    def __init__(
        self,
        tables: Tables,
        ordering: Ordering,
        search: settings.Search,
        typical_deltas: Sequence[float],
        seed: int,
        num_stops: int,
    ) -> None:
        super().__init__(tables, ordering, search, typical_deltas, seed)
        self.steering, self._num_stops = DaysSteering(self.state, typical_deltas, seed), max(1, num_stops)
        self._calendars, calendars = link_in(self.state.features, Calendars), link_in(tables.features, CalendarTables)
        self._days = list(range(calendars.today, calendars.days))
        can_reroute = isinstance(self.state.scheduler, Segments) and not self.state.tracks.timing
        self._calendars.work["rerouting"] = search.days.rerouting * can_reroute

    def restart(self, start: Solution | None, goal: Goal) -> None:
        """A new solution would lack the days that are over, so the round then starts from the incumbent."""
        self._free(self._days, fixes_calendars=False)
        super().restart(start if self._days[:1] == [0] else start or goal.incumbent, goal)
        self.state.scratch.work["num_free"] = self._num_stops
        if goal.fixes_choices:
            self.share_days(0, 1, 0)

    def share_days(self, index: int, count: int, seed: int) -> None:
        """Change only the routes of a share of the days. Rules are kept, or one broken day would hide all gains."""
        days = self._days.copy()
        random.Random(seed).shuffle(days)
        self._free(days[index::count], fixes_calendars=True)
        self.steering.forbids_breaches = True

    def free_rows(self) -> NDArray[np.intp]:
        days = self._calendars.free_days[: self._calendars.work["num_free_days"]]
        return np.flatnonzero(np.isin(self.state.tables.visits["day"], days))

    def _free(self, days: Sequence[int], fixes_calendars: bool) -> None:
        work = self._calendars.work
        self._calendars.free_days[: len(days)], work["num_free_days"] = days, len(days)
        work["fixes_calendars"] = fixes_calendars


@dataclass(frozen=True)
class DaysDecomposer:
    """A region is a set of days."""

    objectives: Objectives
    num_days: int
    needs_fixed_choices = True

    @classmethod
    def of(cls, tables: Tables, objectives: Objectives) -> "DaysDecomposer | None":
        """None unless the days are independent once the calendars are fixed. A mean of rides is then a sum."""
        calendars = link_in(tables.features, CalendarTables)
        measures = (EVERY_MEASURE[name] for name in plain_measures(objectives.measures))
        are_sums = all(measure.is_sum and measure.over_days is not OverDays.BY_CLIENT for measure in measures)
        return cls(objectives, calendars.days - calendars.today) if are_sums and not calendars.limits_carers else None

    def level(self, ordering: Ordering) -> int | None:
        level = self.objectives.additive_level(ordering)
        return level if level == len(ordering) else None

    def most_regions(self, solution: Solution, fewest_routes: int) -> int:
        return self.num_days

    def confine(self, search: DaysSearch, subproblem: Subproblem) -> None:
        search.share_days(subproblem.index, subproblem.count, subproblem.seed)
        replace_solution(search.state, subproblem.code)
        key = current_key(search.state)
        search.key_offset = key * (subproblem.index > 0)  # each region holds all days, but they must count once

    def result(self, search: DaysSearch) -> SubproblemResult:
        rows, best_key = search.free_rows(), search.best_key()
        best = search.state.best[rows] if best_key[0] < NEVER else None
        key = tuple(np.subtract(best_key, search.key_offset).tolist())
        return SubproblemResult(rows, current_code(search.state)[rows], best, key)
