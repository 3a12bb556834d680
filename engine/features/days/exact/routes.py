"""The routes in the MILP of several days (Bonomi 2024, section 6.2; Gandra Martins Santos 2023, section 4.3).

Each vehicle has separate arcs on each day. The time at which an arc's end is served flows along the arcs, which also
rules out subtours. Times, loads and costs are in the user's units.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.tables import NONE, Tables
from equiroute.problems.completion.impossible import may_serve
from equiroute.problems.model.daily import vehicle_on, visit_on
from equiroute.problems.model.problem import ANY_TIME, Problem, Vehicle, Visit

DEPOT = NONE


def candidates(problem: Problem, tables: Tables, route: int) -> list[int]:
    """The visits that the route may make."""
    day, person = tables.vehicles[["day", "person"]][route].tolist()
    is_closed = tables.visits["is_impossible"][tables.visits["day"] == day]
    open_visits = np.flatnonzero(~is_closed).tolist()
    return [index for index in open_visits if may_serve(problem.vehicles[person], problem.visits[index])]


class RouteModel(Model):
    """The routes alone; `exact` says on which days visits are made."""

    def __init__(self, problem: Problem, tables: Tables) -> None:
        super().__init__()
        self.problem, self.tables = problem, tables
        self.arcs: dict[tuple[int, int, int], int] = {}  # by route, origin and destination
        self.made: dict[tuple[int, int], Terms] = {}  # by route and visit
        self.sums: list[dict[str, Terms]] = []  # by route: its measures, and its `service`
        for route, (day, person) in enumerate(tables.vehicles[["day", "person"]].tolist()):
            visits = {index: visit_on(problem.visits[index], day + 1) for index in candidates(problem, tables, route)}
            self._add_route(route, vehicle_on(problem.vehicles[person], day + 1), visits)

    def _add_route(self, route: int, vehicle: Vehicle, visits: dict[int, Visit]) -> None:
        problem, places = self.problem, {index: self.problem.place_of(visit).id for index, visit in visits.items()}
        legs = {
            (origin, end): (places.get(origin, vehicle.start), places.get(end, vehicle.end))
            for origin, end in product([DEPOT, *visits], repeat=2)
            if origin != end
        }
        arcs = {key: self.column(1, integer=True) for key, leg in legs.items() if leg not in problem.forbidden_legs}
        self.arcs |= {(route, *key): column for key, column in arcs.items()}
        into, out_of = _by_end(arcs, 1), _by_end(arcs, 0)
        for node in (DEPOT, *visits):
            self.row([*into[node], *scaled(out_of[node], -1)], 0, 0)
        self.row(out_of[DEPOT], upper=1)
        self.made |= {(route, index): into[index] for index in visits}
        for dimension, capacity in enumerate(vehicle.capacity):
            loads = (scaled(into[index], visit.demand[dimension]) for index, visit in visits.items() if visit.demand)
            self.row([term for terms in loads for term in terms], upper=capacity)
        minutes = {key: problem.minutes(*legs[key]) for key in arcs}
        sums = {
            "ttt": [(arcs[key], minutes[key]) for key in arcs],
            "distance": [(arcs[key], problem.distance(*legs[key])) for key in arcs],
            "service": [term for index, visit in visits.items() for term in scaled(into[index], visit.duration)],
            "routes": out_of[DEPOT],
            "duration": self._add_times(vehicle, visits, arcs, minutes),
        }
        costs = {"routes": vehicle.fixed_cost, "distance": vehicle.distance_cost}
        costs |= {"duration": vehicle.time_cost, "ttt": vehicle.travel_cost}
        self.sums.append(sums | {"cost": [term for name, rate in costs.items() for term in scaled(sums[name], rate)]})
        for name, most in (("duration", vehicle.max_duration), ("distance", vehicle.max_distance)):
            if most is not None:
                self.row(sums[name], upper=most)
        if any(minutes[key] + visits[key[0]].duration == 0 for key in arcs if DEPOT not in key):
            self._add_order(list(visits), arcs)

    def _add_times(
        self,
        vehicle: Vehicle,
        visits: dict[int, Visit],
        arcs: dict[tuple[int, int], int],
        minutes: dict[tuple[int, int], float],
    ) -> Terms:
        """Returns the duration. Without windows the route leaves at once, which tightens the model."""
        windows = {index: (visit.windows or (ANY_TIME,))[0] for index, visit in visits.items()}
        has_windows, (leaves, returns) = any(visit.windows for visit in visits.values()), vehicle.shift
        span = sum(visit.duration for visit in visits.values()) + (len(visits) + 1) * max(minutes.values(), default=0)
        span = min(span, math.inf if vehicle.max_duration is None else vehicle.max_duration)
        last = min(returns, max([leaves, *(opens for opens, _ in windows.values())]) + span)
        times, stays = {key: self.column() for key in arcs}, {index: visit.duration for index, visit in visits.items()}
        for (origin, end), column in times.items():
            opens, closes = windows.get(end, ANY_TIME)
            earliest = max(opens, leaves + stays.get(origin, 0) + minutes[origin, end])
            latest = earliest if origin == DEPOT and not has_windows else last - stays.get(end, 0)
            self.row([(column, 1), (arcs[origin, end], -earliest)], lower=0)
            self.row([(column, 1), (arcs[origin, end], -min(closes, latest))], upper=0)
        into, out_of, onward = _by_end(times, 1), _by_end(times, 0), defaultdict(list)
        for (origin, end), column in arcs.items():
            onward[origin].append((column, -stays.get(origin, 0) - minutes[origin, end]))
        for index in visits:
            may_wait = has_windows and self.problem.waits_on_the_way
            self.row([*out_of[index], *scaled(into[index], -1), *onward[index]], 0, math.inf if may_wait else 0)
        return [*into[DEPOT], *scaled([*out_of[DEPOT], *onward[DEPOT]], -1)]

    def _add_order(self, visits: Sequence[int], arcs: dict[tuple[int, int], int]) -> None:
        """Time does not rule out a subtour that takes none (Miller, Tucker and Zemlin 1960)."""
        turns = {index: self.column(len(visits)) for index in visits}
        for (origin, end), column in arcs.items():
            if DEPOT not in (origin, end):
                self.row([(turns[end], 1), (turns[origin], -1), (column, -len(visits) - 1)], lower=-len(visits))

    def encode(self, code: NDArray[np.int64]) -> dict[int, float]:
        """Its arcs, from which the solver derives the rest."""
        size, stops = len(self.problem.visits), defaultdict(list)
        served = np.flatnonzero(code[:, 0] != NONE)
        for row in served[code[served, 1].argsort()].tolist():
            stops[int(code[row, 0])].append(row % size)
        return {self.arcs[route, *leg]: 1 for route, order in stops.items() for leg in pairwise([DEPOT, *order, DEPOT])}

    def decode(self, values: NDArray[np.float64]) -> NDArray[np.int64]:
        following = {key[:2]: key[2] for key, column in self.arcs.items() if values[column] > 0.5}
        code = empty_code(self.tables)
        for route, day in enumerate(self.tables.vehicles["day"].tolist()):
            visit, position = following.pop((route, DEPOT), DEPOT), 0
            while visit != DEPOT:
                code[day * len(self.problem.visits) + visit] = route, position, 0
                visit, position = following.pop((route, visit), DEPOT), position + 1
        return code


def _by_end(columns: dict[tuple[int, int], int], end: int) -> dict[int, Terms]:
    terms: dict[int, Terms] = defaultdict(list)
    for key, column in columns.items():
        terms[key[end]].append((column, 1))
    return terms
