"""The MIP of a day of rides: fragments, and the empty legs that join them into routes."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product, starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model, Terms, scaled
from equiroute.engine.exact.routing.model import DEPOT, routes_of
from equiroute.engine.features.rides.fragments import Fragment, Fragments, Paths, paths_of
from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.tables.legs import Lookup
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import Problem, Vehicle


class Join(NamedTuple):
    kind: int  # of vehicle
    origin: int  # a visit, or DEPOT
    destination: int


class RideModel(Model):
    """Every visit that anybody can make is served, by the given fragments or by any. Times are minutes."""

    def __init__(self, problem: Problem, tables: Tables, needs_departures: bool, paths: Paths | None = None) -> None:
        super().__init__()
        self.problem, self.tables, self.day = problem, tables, Fragments(problem, tables)
        self.models: list[Vehicle] = [
            problem.vehicles[index] for index in tables.vehicles["index"][tables.kinds["first"]]
        ]
        self.minutes = [self._legs(model, problem.times) for model in self.models]
        self.lengths = [self._legs(model, problem.lengths) for model in self.models]
        fragments = self.day if paths is None else filter(None, starmap(self.day.timed, paths))
        self.fragments = {self.column(1, integer=True): fragment for fragment in fragments}
        self.joins = {self.column(1, integer=True): join for join in self._useful_joins()}
        self.start = {
            visit: self.column(self.day.closes[visit], lower=self.day.opens[visit]) for visit in self.day.visits
        }
        self.uses: dict[tuple[int, int], Terms] = defaultdict(list)  # of each leg between two visits
        for column, fragment in self.fragments.items():
            for leg in pairwise(fragment.visits):
                self.uses[leg].append((column, 1))
        self.loaded_uses = {leg: list(terms) for leg, terms in self.uses.items()}
        for column, (_, origin, destination) in self.joins.items():
            if DEPOT not in (origin, destination):
                self.uses[origin, destination].append((column, 1))
        self._add_flows()
        self._add_times()
        binds = any(
            model.max_duration is not None and model.max_duration < np.ptp(model.shift) for model in self.models
        )
        self.durations = list(self._route_durations()) if binds or needs_departures else []

    def _legs(self, model: Vehicle, lookup: Lookup) -> list[list[float]]:
        """[origin][destination], where DEPOT is the last."""
        places, index = self.tables.visits["place"], self.problem.place_index
        legs = lookup(
            np.append(places, index[model.start])[:, None], np.append(places, index[model.end or model.start])
        )
        legs[:, DEPOT] *= model.end is not None
        return list(legs.tolist())

    def step(self, join: Join) -> float:
        """From the start at its origin to the arrival."""
        kind, origin, destination = join
        return self.minutes[kind][origin][destination] + (0 if origin == DEPOT else self.day.stay[origin])

    def bound_if(self, used: Terms, terms: Terms, most: float, greatest: float) -> None:
        """`terms` is at most `most` where `used` is 1. It is never more than `greatest`."""
        if greatest > most:
            self.row([*terms, *scaled(used, greatest - most)], upper=greatest)

    def _useful_joins(self) -> Iterator[Join]:
        for kind, model in enumerate(self.models):
            free, due = {DEPOT: model.shift[0]}, {DEPOT: model.shift[1]}
            for fragment in self.fragments.values():
                if fragment.kind == kind:
                    first, last = fragment.visits[0], fragment.visits[-1]
                    free[last] = min(free.get(last, np.inf), fragment.early[-1] + fragment.work[-1])
                    due[first] = max(due.get(first, 0), fragment.late[0])
            for origin, destination in product(free, due):
                join = Join(kind, origin, destination)
                is_back = origin == destination or (origin != DEPOT and self.day.partner[origin] == destination)
                if not is_back and free[origin] + self.step(join) <= due[destination] + TOLERANCE:
                    yield join

    def _add_flows(self) -> None:
        covers: dict[int, Terms] = defaultdict(list)
        balances: dict[tuple[int, int, str], Terms] = defaultdict(list)
        for column, (kind, visits, *_) in self.fragments.items():
            for visit in visits:
                covers[visit].append((column, 1))
            balances[kind, visits[0], "in"].append((column, -1))
            balances[kind, visits[-1], "out"].append((column, -1))
        for column, (kind, origin, destination) in self.joins.items():
            balances[kind, destination, "in"].append((column, 1))
            balances[kind, origin, "out"].append((column, 1))
        for visit in self.day.visits:
            self.row(covers[visit], 1, 1)
        for (kind, visit, _), terms in balances.items():
            self.row(terms, 0, self.tables.kinds["count"][kind] if visit == DEPOT else 0)
        routes = [(column, 1.0) for column, join in self.joins.items() if join.origin == DEPOT]
        self.row(routes, upper=self.tables.rides.rules[0]["drivers"])

    def _add_times(self) -> None:
        day, start = self.day, self.start
        for (one, other), used in self.uses.items():
            ahead = [(start[one], 1.0), (start[other], -1.0)]
            self.bound_if(used, ahead, -day.step[one][other], day.closes[one] - day.opens[other])
        for pickup in day.visits:
            if day.boards[pickup] > 0 and self.tables.rides.ends["longest"][pickup] < NEVER:
                self.row([(start[day.partner[pickup]], 1), (start[pickup], -1)], upper=day.longest[pickup])
        self._narrow(
            (column, visit, fragment.early[at] + fragment.work[at], fragment.late[at] + fragment.work[at])
            for column, fragment in self.fragments.items()
            for at, visit in enumerate(fragment.visits)
        )
        self._narrow(self._arrival_windows())
        self._narrow(self._leaving_windows())

    def _arrival_windows(self) -> Iterator[tuple[int, int, float, float]]:
        for column, join in self.joins.items():
            if join.destination != DEPOT:
                free = self.models[join.kind].shift[0] if join.origin == DEPOT else self.day.opens[join.origin]
                yield column, join.destination, free + self.step(join), np.inf

    def _leaving_windows(self) -> Iterator[tuple[int, int, float, float]]:
        for column, join in self.joins.items():
            if join.origin != DEPOT:
                due = (
                    self.models[join.kind].shift[1] if join.destination == DEPOT else self.day.closes[join.destination]
                )
                yield column, join.origin, 0, due - self.step(join)

    def _narrow(self, windows: Iterator[tuple[int, int, float, float]]) -> None:
        """Each is a column, and the window that it leaves a visit. At most one of a visit's is chosen."""
        later: dict[int, Terms] = defaultdict(list)
        sooner: dict[int, Terms] = defaultdict(list)
        for column, visit, opens, closes in windows:
            if opens > self.day.opens[visit] + TOLERANCE:
                later[visit].append((column, opens - self.day.opens[visit]))
            if closes < self.day.closes[visit] - TOLERANCE:
                sooner[visit].append((column, self.day.closes[visit] - closes))
        for visit, terms in later.items():
            self.at_least(self.start[visit], terms, self.day.opens[visit])
        for visit, terms in sooner.items():
            self.row([(self.start[visit], 1), *terms], upper=self.day.closes[visit])

    def _route_durations(self) -> Iterator[tuple[int, Vehicle]]:
        """A column for each way home. The departure is handed on from visit to visit."""
        closes = self.day.closes
        left = {visit: self.column(closes[visit]) for visit in self.day.visits}
        for (one, other), used in self.uses.items():
            self.bound_if(used, [(left[other], 1), (left[one], -1)], 0, closes[other])
        for column, join in self.joins.items():
            model, used, step = self.models[join.kind], [(column, 1.0)], self.step(join)
            if join.origin == DEPOT:
                first = join.destination
                self.bound_if(used, [(left[first], 1), (self.start[first], -1)], -step, closes[first])
                if model.latest_departure is not None:
                    self.bound_if(used, [(left[first], 1)], model.latest_departure, closes[first])
            elif join.destination == DEPOT:
                duration = self.column(np.inf if model.max_duration is None else model.max_duration)
                out = [(self.start[join.origin], 1.0), (left[join.origin], -1.0), (duration, -1.0)]
                self.bound_if(used, out, -step, closes[join.origin])
                yield duration, model

    def encode(self, code: NDArray[np.int64]) -> dict[int, float]:
        """The non-zero integer columns of a solution."""
        chosen = set[object]()
        for route, visits in routes_of(code).items():
            kind, paths = int(self.tables.vehicles["kind"][route]), paths_of(self.tables, visits)
            chosen |= {(kind, path) for path in paths}
            chosen |= {Join(kind, one[-1], other[0]) for one, other in pairwise([(DEPOT,), *paths, (DEPOT,)])}
        keys = {column: fragment[:2] for column, fragment in self.fragments.items()} | self.joins
        return {column: 1 for column, key in keys.items() if key in chosen}

    def decode(self, values: NDArray[np.float64]) -> NDArray[np.int64]:
        fragments: dict[int, Fragment] = {
            fragment.visits[0]: fragment for column, fragment in self.fragments.items() if values[column] > 0.5
        }
        joins = [join for column, join in self.joins.items() if values[column] > 0.5]
        following = {join.origin: join.destination for join in joins}
        code, free = empty_code(self.tables), self.tables.kinds["first"].copy()
        for kind, origin, first in joins:
            visits: list[int] = []
            while origin == DEPOT and first != DEPOT:
                visits += fragments[first].visits
                first = following[visits[-1]]
            code[visits, 0], code[visits, 1] = free[kind], np.arange(len(visits))
            free[kind] += origin == DEPOT
        return code
