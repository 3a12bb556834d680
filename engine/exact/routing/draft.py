"""The network of a routing problem while its rules and limits are being added."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from equiroute.engine.exact.pricing.graph import DUTY
from equiroute.engine.exact.pricing.network import (
    DEPOT,
    NONE,
    UNREACHED,
    Floats,
    Lag,
    Linear,
    Mask,
    Resource,
    Rides,
    Room,
    Row,
    Terms,
    Ticks,
)
from equiroute.operators.jit import Records
from equiroute.operators.routing.features import feature_searches
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.tables.ticks import FINEST_SCALE, ticks_down, whole_scale
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import Problem, Visit


class Vertex(NamedTuple):
    visit: int  # its row in the tables; NONE for the depot and for a stop that serves nobody
    choice: int
    place: int
    opens: float
    closes: float
    attended: str = ""  # the half of the day, if an attendant is aboard on leaving


def plain_vertices(problem: Problem, tables: Tables) -> list[Vertex]:
    """Each visit that somebody can make, at each of its places and in each of its windows."""
    leads, choices = tables.ties.visits["lead"], tables.ties.choices
    return [
        Vertex(row, choice, place, *window)
        for row, choice, place in sorted(zip(choices["visit"], range(len(choices)), choices["place"], strict=True))
        if not tables.visits["is_impossible"][row]
        for window in problem.visits[leads[row]].windows_at(problem.places[place].id)
    ]


class Draft:
    """Its numbers are the problem's. Ticks round every time down, which keeps each valid schedule valid.

    Arrays by vertex start with the depot, and those by arc are by [kind, tail, head].
    """

    def __init__(self, problem: Problem, tables: Tables, vertices: Sequence[Vertex]) -> None:
        self.problem, self.tables, leads = problem, tables, tables.ties.visits["lead"]
        columns = list(zip(Vertex(NONE, NONE, NONE, 0, math.inf), *vertices, strict=True))
        self.visit, self.choice, self.place, self.opens, self.closes, self.attended = map(np.array, columns)
        self.is_depot, self.lead = (
            np.arange(len(self.visit)) == DEPOT,
            np.where(self.visit == NONE, NONE, leads[self.visit]),
        )
        # Without the depot.
        self.visits = [Visit("", "", 0) if lead == NONE else problem.visits[lead] for lead in self.lead[1:]]
        self.group = np.unique(np.where(self.is_depot, NONE - 1, self.lead), return_inverse=True)[1]
        self.required = ~tables.visits["is_impossible"] & ~tables.visits["is_optional"][leads]
        self.durations = self.by_vertex(visit.duration for visit in self.visits)
        self.deadlines = np.array([math.inf, *map(self._deadline, self.visits)])
        self.models = [problem.vehicles[index] for index in tables.vehicles["index"][tables.kinds["first"]]]
        self.minutes, self.lengths = self._legs(problem.times), self._legs(problem.lengths)
        self.allowed = self._allowed()
        self.scale = whole_scale(self._times(), 1, tables.scale)
        self.is_whole = self.scale < FINEST_SCALE  # no time is rounded
        self.due = np.full(len(self.visit), UNREACHED)
        self.last_end = math.inf  # of any visit
        self.longest_waits = 0.0  # that ties may add to the day
        self.lags: list[Lag] = []
        self.rooms: list[Room] = []
        self.pairs: list[tuple[Mask, Mask, bool]] = []
        self.rides: Rides | None = None
        self.duties: Records | None = None
        self.relaxed: list[str] = []
        self._sums: list[tuple[Linear, float, float]] = []
        self._resources: dict[str, Resource] = {}

    @property
    def is_lead(self) -> Mask:
        """Of a visit for several people, the vertices of the first."""
        return np.asarray((self.visit == self.lead) & (self.visit != NONE))

    def ticks(self, minutes: Any) -> Ticks:
        return ticks_down(minutes, self.scale)

    def by_vertex(self, values: Iterable[float]) -> Floats:
        """From a value for each of `visits`."""
        return np.array([0, *values], float)

    def by_kind(self, values: Iterable[Any]) -> Floats:
        """From a number for each kind, or a value for each of its vertices: as values of the arcs into those."""
        return np.array(list(values), float).reshape(len(self.models), 1, -1)

    def linear(self, arcs: Any = 0, lateness: Any = 0, constant: float = 0) -> Linear:
        """`lateness` is the cost of a minute at each vertex."""
        by_arc = np.broadcast_to(arcs, self.allowed.shape).astype(float)
        by_arc[:, DEPOT, DEPOT] = 0
        return Linear(by_arc, np.zeros(len(self.visit)) + np.asarray(lateness) / self.scale, constant)

    def bound_sum(self, total: Linear, lower: float = -math.inf, upper: float = math.inf) -> None:
        self._sums.append((total, lower - total.constant, upper - total.constant))

    def limit_routes(self, name: str, legs: Any, stays: Floats, limits: Iterable[Any], scale: int = 0) -> None:
        """A running sum along each route. A kind's limit is one number, or one for each vertex.

        A resource of the same name must have the same legs and stays.
        """
        legs = ticks_down(np.broadcast_to(legs, self.allowed.shape), scale or self.scale)
        amounts = ticks_down(stays, scale or self.scale)
        most = amounts.clip(min=0).sum() + legs.max(axis=1).sum(axis=1, keepdims=True)
        highest = np.minimum(ticks_down(self.by_kind(limits)[:, 0] + TOLERANCE, scale or self.scale), most)
        highest = highest + np.zeros(len(stays), np.int64)
        if name in self._resources:
            highest = np.minimum(highest, self._resources[name].highest)
        if np.any(highest < most):
            self._resources[name] = Resource(legs, amounts, 0 * highest, highest)

    def limit_work(self, limits: Iterable[float]) -> None:
        """The travel and service time of each route."""
        self.limit_routes("work", self.minutes, self.durations, limits)

    def add_lag(self, first: int, second: int, least: Any) -> None:
        """Between the starts of two rows of the tables: one number of minutes, or one for each pair of vertices."""
        shape = np.sum(self.visit == first), np.sum(self.visit == second)
        if all(shape):
            self.lags.append(Lag(first, second, self.ticks(np.broadcast_to(least, shape))))
            self.longest_waits += max(0, float(np.max(least)))

    def duty_rules(self) -> Records:
        """By kind, to be changed in place. The first call makes pricing keep them."""
        if self.duties is None:
            self.duties = np.zeros(len(self.models), DUTY)
            for name, key in (("longest", "max_duration"), ("latest_departure", "latest_departure")):
                limits = (getattr(model, key) for model in self.models)
                self.duties[name] = self.ticks([math.inf if limit is None else limit + TOLERANCE for limit in limits])
            self.duties["longest"] += not self.is_whole  # a departure that is rounded down lengthens the route
            self.duties["break_duration"], self.duties["free_until"] = NONE, UNREACHED
        return self.duties

    def bar(self, is_barred: Any) -> None:
        """By [kind, vertex]."""
        is_open = ~np.asarray(is_barred) | self.is_depot
        self.allowed = self.allowed & is_open[:, None, :] & is_open[:, :, None]

    def resources(self) -> list[Resource]:
        """Time first, and the number of stops last."""
        stays, legs = self.ticks(self.durations), self.ticks(self.minutes)
        starts, ends = (
            self.ticks(times)[:, None] for times in zip(*(model.shift for model in self.models), strict=True)
        )
        waits = self.ticks(max(self.opens.max(), starts.max() / self.scale) + self.longest_waits)
        ends = np.minimum(ends, waits + stays.sum() + legs.max(axis=(0, 1)).sum() + len(stays))
        lowest = np.maximum(starts, self.ticks(self.opens)) + stays
        highest = np.minimum(ends, self.ticks(self.closes + TOLERANCE) + stays)
        highest[:, 1:] = np.minimum(highest[:, 1:], self.ticks(self.last_end + TOLERANCE))
        counter = Resource(0 * legs, (~self.is_depot).astype(np.int64), 0 * lowest, 0 * lowest + len(self.required) + 1)
        return [Resource(legs, stays, lowest, highest), *self._resources.values(), counter]

    def sums(self) -> list[tuple[Linear, float, float]]:
        """The limited sums over all routes, each with its lower and upper limit."""
        return self._sums

    def _legs(self, lookup: Any) -> Floats:
        index, places = self.problem.place_index, self.place[1:]
        legs = np.zeros((len(self.models), len(self.visit), len(self.visit)))
        legs[:, 1:, 1:] = lookup(places[:, None], places)
        for kind, model in enumerate(self.models):
            legs[kind, DEPOT, 1:] = lookup(index[model.start], places)
            legs[kind, 1:, DEPOT] = 0 if model.end is None else lookup(places, index[model.end])
        return legs

    def _allowed(self) -> Mask:
        is_open = ~self.tables.barred[:, self.visit] | (self.visit == NONE)
        allowed = (self.group[:, None] != self.group) & is_open[:, None, :] & is_open[:, :, None]
        if self.problem.forbidden:
            is_forbidden = np.zeros((len(self.problem.places),) * 2)
            for origin, destination in self.problem.forbidden:
                is_forbidden[self.problem.place_index[origin], self.problem.place_index[destination]] = 1
            allowed &= self._legs(lambda origins, destinations: is_forbidden[origins, destinations]) == 0
        return np.asarray(allowed)

    def _deadline(self, visit: Visit) -> float:
        deadline = self.problem.deadline_of(visit) if visit.id else None
        return math.inf if deadline is None else deadline

    def _times(self) -> Iterable[Any]:
        of_features = list(chain.from_iterable(feature.times(self.problem) for feature in feature_searches()))
        shifts, longest = [model.shift for model in self.models], [model.max_duration or 0 for model in self.models]
        return self.durations, self.opens, self.closes, self.deadlines, of_features, shifts, longest, self.minutes


def as_row(total: Linear, lower: float, upper: float) -> Row:
    features = np.flatnonzero(total.vector)
    return Row(Terms(features, total.vector[features]), lower, upper)
