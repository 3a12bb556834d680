"""The routing MIP on a given set of legs: three-index flow with times carried on the arcs (Bonomi 2024, section 5.2).

Times are in minutes. On one solution's legs alone, it chooses that solution's departures and waits.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.engine.exact.routing.reach import last_time, passages
from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.tables import NONE, STEPS_PER_MINUTE, Tables
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up
from equiroute.operators.routing.terms import scheduler_for, tracks_for
from equiroute.problems.model.problem import Problem

DEPOT = NONE
# Rounding all starts alike keeps every gap of whole ticks. The solver's starts can lie at half ticks, but hardly here.
ROUNDS_UP_FROM = 0.55

Pools = dict[int, list[int]]  # vehicles that share their legs, by the first of them


class Leg(NamedTuple):
    vehicle: int
    origin: int  # a visit at one of its places, as a row of `ties.choices`; or DEPOT for the vehicle's start place
    destination: int  # the same, or DEPOT for its end place


def single_pools(tables: Tables) -> Pools:
    return {vehicle: [vehicle] for vehicle in range(len(tables.vehicles))}


def routes_of(code: NDArray[np.int64]) -> dict[int, list[int]]:
    """The visits of each vehicle that has any, in order."""
    routes = defaultdict(list)
    for visit in np.lexsort((code[:, 1], code[:, 0])).tolist():
        if code[visit, 0] >= 0:
            routes[int(code[visit, 0])].append(visit)
    return dict(routes)


def legs_of(code: NDArray[np.int64]) -> list[Leg]:
    legs = []
    for vehicle, visits in routes_of(code).items():
        stops = code[visits, 3].tolist() if code.shape[1] > 3 else visits
        legs += [Leg(vehicle, *ends) for ends in pairwise([DEPOT, *stops, DEPOT])]
    return legs


class RoutingModel(Model):
    """Every visit that a leg reaches is made once, within the shifts, unless it may be skipped. It then starts at 0.

    The first vehicle of a pool stands for all of them.
    """

    def __init__(
        self,
        problem: Problem,
        tables: Tables,
        legs: Iterable[Leg],
        measures: Collection[str],
        may_skip: Collection[int] = (),
        pools: Pools | None = None,
        is_full: bool = False,
        rounds_down: bool = False,
    ) -> None:
        """The full model of a proof allows waits of any length, and may have to round its legs down."""
        super().__init__()
        self.tables, self.problem, self.pools = tables, problem, pools or single_pools(tables)
        self.to_ticks = ticks_down if rounds_down else ticks_up
        self._pool_of = {vehicle: first for first, pool in self.pools.items() for vehicle in pool}
        self.visit_of: list[int] = [*tables.ties.choices["visit"].tolist(), DEPOT]  # by an end of a leg
        offered = sorted(set(map(self._pooled, legs)))
        possible = passages(problem, tables, np.array(offered, np.int64).reshape(-1, 3), rounds_down)
        self._passages = {offered[row]: passage for row, passage in possible.items()}
        self.uses = {leg: self.column(1, integer=True) for leg in self._passages}
        self.visits = sorted({self.visit_of[end] for leg in self.uses for end in leg[1:]} - {DEPOT})
        self.duration: list[float] = (tables.visits["duration"] / tables.scale).tolist()
        self.opens: list[float] = (tables.vehicles["opens"] / tables.scale).tolist()
        # The search's solutions may wait for longer than is of any use, and must fit in a model that starts from them.
        last = self._last_time() if is_full else max(self._last_time(), 2 * tables.horizon)
        self.closes: list[float] = (np.minimum(tables.vehicles["closes"], last) / tables.scale).tolist()
        self.horizon = max(self.closes)
        self.earliest, self.latest = self._ranges_of_starts()
        self.start = {visit: self.column(self.horizon) for visit in self.visits}
        self.served = {visit: self.column(1, lower=visit not in may_skip) for visit in self.visits}
        # The wait for a window to open, or for another route, is no whole number of steps.
        tracks, has_lags = tracks_for(tables, measures), scheduler_for(tables, measures) == "network"
        self._waits_freely = tables.has.windows or has_lags or (is_full and tracks.timing)
        most_steps = round(self.horizon * STEPS_PER_MINUTE)
        waiting = self.visits if tracks.timing or self._waits_freely else []
        self.wait_steps = {visit: self.column(most_steps, integer=not self._waits_freely) for visit in waiting}
        self.precedes: dict[tuple[int, int], int] = {}  # by two visits: 1 only if the first ends before the second
        self.windows: dict[int, list[tuple[int, int]]] = {}  # by visit: the column that chooses each, and its close
        # 1 if the vehicle makes the visit: [visit][vehicle]
        self.makes: dict[int, dict[int, Terms]] = {visit: defaultdict(list) for visit in self.visits}
        # 1 if it is made there: [visit][place]
        self.at: dict[int, dict[int, Terms]] = {visit: defaultdict(list) for visit in self.visits}
        self.arrivals: dict[int, list[Leg]] = defaultdict(list)  # by visit
        # By vehicle; `finish` is the end of the last visit
        self.travel: dict[int, Terms] = defaultdict(list)
        self.distance: dict[int, Terms] = defaultdict(list)
        self.departures: dict[int, Terms] = defaultdict(list)
        self.service: dict[int, Terms] = defaultdict(list)
        self.finish: dict[int, Terms] = defaultdict(list)  # without waits, so only a bound
        self._add_routes()
        self._add_times()

    def end(self, visit: int) -> Terms:
        return [(self.start[visit], 1), (self.served[visit], self.duration[visit])]

    def minutes(self, leg: Leg) -> float:
        return self._passages[leg].ticks / self.tables.scale

    def _pooled(self, leg: Leg) -> Leg:
        return Leg(self._pool_of[leg.vehicle], leg.origin, leg.destination)

    def _last_time(self) -> int:
        longest: dict[int, int] = defaultdict(int)
        for leg, passage in self._passages.items():
            longest[self.visit_of[leg.origin]] = max(longest[self.visit_of[leg.origin]], passage.ticks)
        return last_time(self.problem, self.tables, longest)

    def _ranges_of_starts(self) -> tuple[list[float], list[float]]:
        """For visits that are served."""
        visits, last = self.tables.visits, round(self.horizon * self.tables.scale)
        latest = np.maximum(visits["opens"], np.minimum(visits["closes"], last - visits["duration"]))
        return (visits["opens"] / self.tables.scale).tolist(), (latest / self.tables.scale).tolist()

    def _add_routes(self) -> None:
        balance: dict[tuple[int, int], Terms] = defaultdict(list)
        places = self.tables.ties.choices["place"].tolist()
        for leg, used in self.uses.items():
            minutes, visit = self.minutes(leg), self.visit_of[leg.destination]
            balance[leg.vehicle, leg.origin].append((used, -1))
            balance[leg.vehicle, leg.destination].append((used, 1))
            self.travel[leg.vehicle].append((used, minutes))
            self.distance[leg.vehicle].append((used, self._passages[leg].length))
            if leg.origin == DEPOT:
                self.departures[leg.vehicle].append((used, 1))
                self.finish[leg.vehicle].append((used, self.opens[leg.vehicle]))
            if visit != DEPOT:
                self.arrivals[visit].append(leg)
                self.makes[visit][leg.vehicle].append((used, 1))
                self.at[visit][places[leg.destination]].append((used, 1))
                self.service[leg.vehicle].append((used, self.duration[visit]))
                self.finish[leg.vehicle].append((used, minutes + self.duration[visit]))
        for terms in balance.values():
            self.row(terms, 0, 0)
        for visit, by_vehicle in self.makes.items():
            self.row([*(term for terms in by_vehicle.values() for term in terms), (self.served[visit], -1)], 0, 0)
        for vehicle, terms in self.departures.items():
            count, shift = len(self.pools[vehicle]), self.closes[vehicle] - self.opens[vehicle]
            self.row(terms, upper=count)
            self.row(self.travel[vehicle] + self.service[vehicle], upper=count * shift)

    def _add_times(self) -> None:
        """Each arc carries the time at which it is entered, or 0 if it is unused. That also rules out subtours."""
        arrival: dict[int, Terms] = defaultdict(list)
        leaving: dict[int, Terms] = defaultdict(list)
        is_first: dict[int, Terms] = defaultdict(list)
        between: dict[tuple[int, int], list[Leg]] = defaultdict(list)
        for leg, used in self.uses.items():
            minutes, origin, destination = self.minutes(leg), self.visit_of[leg.origin], self.visit_of[leg.destination]
            if origin == DEPOT:
                arrival[destination].append((used, self.opens[leg.vehicle] + minutes))
                is_first[destination].append((used, 1))
            elif destination == DEPOT:
                leaving[origin].append((self._carried([leg], self.closes[leg.vehicle] - minutes), 1))
            else:
                arrival[destination].append((used, minutes))
                between[origin, destination].append(leg)
        for (origin, destination), legs in between.items():
            carried = self._carried(legs, self.horizon)
            leaving[origin].append((carried, 1))
            arrival[destination].append((carried, 1))
        for visit, start in self.start.items():
            if visit in self.wait_steps:
                wait = [(self.wait_steps[visit], 1 / STEPS_PER_MINUTE)]
                arrival[visit] += wait
                if not self.tables.waits_on_the_way:
                    self.row(wait + scaled(is_first[visit], -self.horizon), upper=0)
            self.row([*arrival[visit], (start, -1)], 0, 0)
            self.row([*leaving[visit], (start, -1), (self.served[visit], -self.duration[visit])], 0, 0)
        self._forbid_instant_cycles(between)

    def _carried(self, legs: list[Leg], limit: float) -> int:
        """Windows bound it from both sides, which is what gives the relaxation a sense of time."""
        column, scale = self.column(), self.tables.scale
        latest = [limit] * len(legs)
        if self.tables.has.windows:
            self.at_least(column, [(self.uses[leg], self._passages[leg].earliest / scale) for leg in legs])
            latest = [min(limit, self._passages[leg].latest / scale) for leg in legs]
        self.row([(column, 1), *((self.uses[leg], -time) for leg, time in zip(legs, latest, strict=True))], upper=0)
        return column

    def _forbid_instant_cycles(self, between: dict[tuple[int, int], list[Leg]]) -> None:
        """Times cannot rule out a cycle that takes no time, so its visits get ranks (Miller, Tucker, Zemlin 1960)."""
        count = len(self.visits)
        rank: dict[int, int] = defaultdict(lambda: self.column(count))
        for (origin, destination), legs in between.items():
            if self.duration[origin] == self.duration[destination] == 0:
                uses = [(self.uses[leg], count) for leg in legs]
                self.row([(rank[origin], 1), (rank[destination], -1), *uses], upper=count - 1)

    def encode(self, code: NDArray[np.int64]) -> dict[int, float]:
        """The non-zero integer columns of a solution, whose code must have its true starts."""
        values: dict[int, float] = {}
        for leg in map(self._pooled, legs_of(code)):
            values[self.uses[leg]] = 1
            if leg.destination in self.wait_steps and not self._waits_freely:
                wait = code[leg.destination, 2] - self._arrival(leg, code)
                values[self.wait_steps[leg.destination]] = wait * STEPS_PER_MINUTE // self.tables.scale
        is_served, ends = code[:, 0] != NONE, code[:, 2] + self.tables.visits["duration"]
        for visit, windows in self.windows.items():
            values[next(column for column, closes in windows if code[visit, 2] <= closes)] = int(is_served[visit])
        for (first, second), column in self.precedes.items():
            values[column] = int(is_served[first] and is_served[second] and ends[first] <= code[second, 2])
        return values

    def decode(self, values: NDArray[np.float64]) -> NDArray[np.int64]:
        code, taken = empty_code(self.tables), [leg for leg, used in self.uses.items() if values[used] > 0.5]
        following = {leg.origin: leg for leg in taken}
        idle = {first: iter(pool) for first, pool in self.pools.items()}
        for first in (leg for leg in taken if leg.origin == DEPOT):
            vehicle, leg, position = next(idle[first.vehicle]), first, 0
            while leg.destination != DEPOT:
                row = vehicle, position, self._start(leg, values, code), leg.destination
                code[self.visit_of[leg.destination]] = row[: code.shape[1]]
                leg, position = following[leg.destination], position + 1
        return code

    def _start(self, leg: Leg, values: NDArray[np.float64], code: NDArray[np.int64]) -> int:
        visit, scale = self.visit_of[leg.destination], self.tables.scale
        if self._waits_freely:
            return math.floor(values[self.start[visit]] * scale + 1 - ROUNDS_UP_FROM)
        steps = round(values[self.wait_steps[visit]]) if self.wait_steps else 0
        return self._arrival(leg, code) + steps * scale // STEPS_PER_MINUTE

    def _arrival(self, leg: Leg, code: NDArray[np.int64]) -> int:
        ticks, origin = self._passages[leg].ticks, self.visit_of[leg.origin]
        if origin == DEPOT:
            return int(self.tables.vehicles["opens"][leg.vehicle]) + ticks
        return int(code[origin, 2] + self.tables.visits["duration"][origin]) + ticks
