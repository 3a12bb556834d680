"""The routing MIP on a given set of legs: three-index flow with times carried on the arcs (Bonomi 2024, section 5.2).

Times are in minutes. On a plan's own legs alone, it chooses that plan's departures and waits.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.linear import Model, Terms, scaled
from equiroute.operators.routing.load import current_code
from equiroute.operators.routing.state import State, empty_code
from equiroute.operators.routing.tables import NOWHERE, STEPS_PER_MINUTE, Tables
from equiroute.operators.routing.tabulate_legs import Lookup
from equiroute.operators.routing.ticks import ticks_up
from equiroute.problems.routing.model import Problem

DEPOT = -1


class Leg(NamedTuple):
    vehicle: int
    origin: int  # a visit, or DEPOT for the vehicle's start place
    destination: int  # a visit, or DEPOT for its end place


def routes_of(code: NDArray[np.int64]) -> dict[int, list[int]]:
    """The visits of each vehicle that has any, in order."""
    routes = defaultdict(list)
    for visit in np.lexsort((code[:, 1], code[:, 0])).tolist():
        if code[visit, 0] >= 0:
            routes[int(code[visit, 0])].append(visit)
    return dict(routes)


def legs_of(code: NDArray[np.int64]) -> list[Leg]:
    return [
        Leg(vehicle, origin, destination)
        for vehicle, visits in routes_of(code).items()
        for origin, destination in zip([DEPOT, *visits], [*visits, DEPOT], strict=True)
    ]


class RoutingModel(Model):
    """Every visit that a leg reaches is made once, within the shifts. One that is left out starts at 0."""

    def __init__(
        self, problem: Problem, tables: Tables, legs: Iterable[Leg], chooses_waits: bool, chooses_visits: bool = False
    ) -> None:
        super().__init__()
        self.tables, self._problem = tables, problem
        self._places: list[int] = tables.visits["place"].tolist()
        allowed = [leg for leg in sorted(set(legs)) if leg.origin != leg.destination and not self._is_barred(leg)]
        self.uses = {leg: self.column(1, integer=True) for leg in allowed}
        self._leg_ticks, self._leg_lengths = self._measure(problem.times), self._measure(problem.lengths)
        self.visits = sorted({leg.destination for leg in self.uses} - {DEPOT})
        self.duration: list[float] = (tables.visits["duration"] / tables.scale).tolist()
        self.opens: list[float] = (tables.vehicles["opens"] / tables.scale).tolist()
        self.closes: list[float] = (np.minimum(tables.vehicles["closes"], 2 * tables.horizon) / tables.scale).tolist()
        self.horizon = max(self.closes)
        self.start = {visit: self.column(self.horizon) for visit in self.visits}
        may_skip = tables.visits["is_optional"] & chooses_visits
        self.served = {visit: self.column(1, lower=not may_skip[visit]) for visit in self.visits}
        most_steps = round(self.horizon * STEPS_PER_MINUTE)
        waiting = self.visits if chooses_waits or tables.has.windows else []
        # The wait for a window to open is no whole number of steps.
        self.wait_steps = {visit: self.column(most_steps, integer=not tables.has.windows) for visit in waiting}
        self.windows: dict[int, list[tuple[int, int]]] = {}  # by visit: the column that chooses each, and its close
        # 1 if the vehicle makes the visit: [visit][vehicle]
        self.makes: dict[int, dict[int, Terms]] = {visit: defaultdict(list) for visit in self.visits}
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
        return self._leg_ticks[leg] / self.tables.scale

    def _ends(self, leg: Leg) -> tuple[int, int]:
        vehicle = self.tables.vehicles[leg.vehicle]
        origin = vehicle["start"] if leg.origin == DEPOT else self._places[leg.origin]
        destination = vehicle["end"] if leg.destination == DEPOT else self._places[leg.destination]
        return origin, destination

    def _is_barred(self, leg: Leg) -> bool:
        ids = tuple(None if end == NOWHERE else self._problem.places[end].id for end in self._ends(leg))
        fit = self.tables.fit[self.tables.vehicles["kind"][leg.vehicle], leg.destination]
        return ids in self._problem.forbidden_legs or (leg.destination != DEPOT and bool(fit["is_barred"]))

    def _measure(self, lookup: Lookup) -> dict[Leg, int]:
        origins, destinations = np.array([self._ends(leg) for leg in self.uses]).T
        ticks = ticks_up(lookup(origins, destinations), self.tables.scale) * (destinations != NOWHERE)
        return dict(zip(self.uses, ticks.tolist(), strict=True))

    def _add_routes(self) -> None:
        balance: dict[tuple[int, int], Terms] = defaultdict(list)
        for leg, used in self.uses.items():
            minutes = self.minutes(leg)
            balance[leg.vehicle, leg.origin].append((used, -1))
            balance[leg.vehicle, leg.destination].append((used, 1))
            self.travel[leg.vehicle].append((used, minutes))
            self.distance[leg.vehicle].append((used, self._leg_lengths[leg] / self.tables.scale))
            if leg.origin == DEPOT:
                self.departures[leg.vehicle].append((used, 1))
                self.finish[leg.vehicle].append((used, self.opens[leg.vehicle]))
            if leg.destination != DEPOT:
                self.makes[leg.destination][leg.vehicle].append((used, 1))
                self.service[leg.vehicle].append((used, self.duration[leg.destination]))
                self.finish[leg.vehicle].append((used, minutes + self.duration[leg.destination]))
        for terms in balance.values():
            self.row(terms, 0, 0)
        for visit, by_vehicle in self.makes.items():
            self.row([*(term for terms in by_vehicle.values() for term in terms), (self.served[visit], -1)], 0, 0)
        for vehicle, terms in self.departures.items():
            self.row(terms, upper=1)
            self.row(self.travel[vehicle] + self.service[vehicle], upper=self.closes[vehicle] - self.opens[vehicle])

    def _add_times(self) -> None:
        """Each arc carries the time at which it is entered, or 0 if it is unused. That also rules out subtours."""
        arrival: dict[int, Terms] = defaultdict(list)
        leaving: dict[int, Terms] = defaultdict(list)
        is_first: dict[int, Terms] = defaultdict(list)
        between: dict[tuple[int, int], Terms] = defaultdict(list)
        for leg, used in self.uses.items():
            minutes = self.minutes(leg)
            if leg.origin == DEPOT:
                arrival[leg.destination].append((used, self.opens[leg.vehicle] + minutes))
                is_first[leg.destination].append((used, 1))
            elif leg.destination == DEPOT:
                leaving[leg.origin].append((self._carried([(used, self.closes[leg.vehicle] - minutes)]), 1))
            else:
                arrival[leg.destination].append((used, minutes))
                between[leg.origin, leg.destination].append((used, 1))
        for (origin, destination), uses in between.items():
            carried = self._carried(scaled(uses, self.horizon))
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

    def _carried(self, latest: Terms) -> int:
        column = self.column()
        self.row([(column, 1), *scaled(latest, -1)], upper=0)
        return column

    def _forbid_instant_cycles(self, between: dict[tuple[int, int], Terms]) -> None:
        """Times cannot rule out a cycle that takes no time, so its visits get ranks (Miller, Tucker, Zemlin 1960)."""
        count = len(self.visits)
        rank: dict[int, int] = defaultdict(lambda: self.column(count))
        for (origin, destination), uses in between.items():
            if self.duration[origin] == self.duration[destination] == 0:
                self.row([(rank[origin], 1), (rank[destination], -1), *scaled(uses, count)], upper=count - 1)

    def encode(self, state: State) -> dict[int, float]:
        """The non-zero integer columns of the state's plan, whose starts it must track."""
        code = current_code(state)
        values: dict[int, float] = {}
        for leg in legs_of(code):
            values[self.uses[leg]] = 1
            if leg.destination in self.wait_steps and not self.windows:
                wait = code[leg.destination, 2] - self._arrival(leg, code)
                values[self.wait_steps[leg.destination]] = wait * STEPS_PER_MINUTE // self.tables.scale
        for visit, windows in self.windows.items():
            values[next(column for column, closes in windows if code[visit, 2] <= closes)] = int(code[visit, 0] >= 0)
        return values

    def decode(self, values: NDArray[np.float64]) -> NDArray[np.int64]:
        code = empty_code(self.tables)
        following = {(leg.vehicle, leg.origin): leg for leg, used in self.uses.items() if values[used] > 0.5}
        for vehicle in self.travel:
            leg, position = following.get((vehicle, DEPOT)), 0
            while leg is not None and leg.destination != DEPOT:
                steps = round(values[self.wait_steps[leg.destination]]) if self.wait_steps else 0
                start = self._arrival(leg, code) + steps * self.tables.scale // STEPS_PER_MINUTE
                if self.windows:
                    start = round(values[self.start[leg.destination]] * self.tables.scale)
                code[leg.destination] = vehicle, position, start
                leg, position = following[vehicle, leg.destination], position + 1
        return code

    def _arrival(self, leg: Leg, code: NDArray[np.int64]) -> int:
        if leg.origin == DEPOT:
            return int(self.tables.vehicles["opens"][leg.vehicle]) + self._leg_ticks[leg]
        return int(code[leg.origin, 2] + self.tables.visits["duration"][leg.origin]) + self._leg_ticks[leg]
