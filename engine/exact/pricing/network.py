"""A routing problem as branch-price-and-cut sees it: a graph with resources for each kind of vehicle.

Vertex 0 is the depot. Arcs leave it from a vehicle's start, and enter it at the vehicle's end. Every other vertex is a
visit at one of its places, in one of its windows, or a stop that serves nobody. The network may allow routes that the
problem forbids, but never the reverse, so its bounds hold for the problem.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

DEPOT = 0
NONE = -1
UNREACHED = 2**60

Mask = NDArray[np.bool_]
Ticks = NDArray[np.int64]
Floats = NDArray[np.float64]
Indices = NDArray[np.integer]

Value = TypeVar("Value")
Steps = Generator[float, None, Value]  # long work that pauses often, and yields its counted work in nominal seconds


class Resource(NamedTuple):
    """On leaving a vertex, a route has used max(use before + leg + stay, lowest), which may not exceed `highest`."""

    legs: Ticks  # [kind, tail, head]
    stays: Ticks  # [vertex]
    lowest: Ticks  # [kind, vertex]; at the depot, the use with which a route starts
    highest: Ticks  # at the depot, the limit on its return

    def of_kinds(self, kinds: Indices) -> "Resource":
        return Resource(self.legs[kinds], self.stays, self.lowest[kinds], self.highest[kinds])

    def mirrored(self) -> "Resource":
        """For routes that are read from their end. The use is then what the rest of the route takes of the limit."""
        limit = self.highest[:, [DEPOT]] + self.stays
        return Resource(self.legs.transpose(0, 2, 1), self.stays, limit - self.highest, limit - self.lowest)

    def from_zero(self) -> "Resource":
        start = self.lowest[:, [DEPOT]]
        return self._replace(lowest=self.lowest - start, highest=self.highest - start)


class Linear(NamedTuple):
    """A sum over the routes of a solution."""

    arcs: Floats  # [kind, tail, head]
    lateness: Floats  # [vertex], for each tick by which a route leaves it after `Network.due`
    constant: float = 0

    @property
    def vector(self) -> Floats:
        """By feature: first the arcs, then the lateness of each vertex."""
        return np.concatenate([self.arcs.ravel(), self.lateness])

    def times(self, factor: float) -> "Linear":
        return Linear(self.arcs * factor, self.lateness * factor, self.constant * factor)

    def plus(self, other: "Linear") -> "Linear":
        return Linear(self.arcs + other.arcs, self.lateness + other.lateness, self.constant + other.constant)


class ArcSet(NamedTuple):
    """The arcs from any of the tails to any of the heads."""

    tails: Mask
    heads: Mask
    kinds: Mask
    both_ways: bool = False

    @property
    def mask(self) -> Mask:
        arcs = self.tails[:, None] & self.heads
        return self.kinds[:, None, None] & (arcs | arcs.T if self.both_ways else arcs)


class Terms(NamedTuple):
    features: Indices
    values: Floats


@dataclass(frozen=True, eq=False)
class Row:
    """A constraint of the master problem whose dual becomes a cost on arcs, so that pricing stays as it is."""

    left: ArcSet | Terms
    lower: float = -np.inf
    upper: float = np.inf
    is_cut: bool = False  # every solution that keeps the other rows keeps it, so it may be dropped

    @property
    def terms(self) -> Terms:
        if isinstance(self.left, Terms):
            return self.left
        features = np.flatnonzero(self.left.mask)
        return Terms(features, np.ones(len(features)))


class Lag(NamedTuple):
    """If both visits are served, the second starts at least so much later than the first."""

    first: int
    second: int
    least: Ticks  # [vertex of the first, vertex of the second], each in the order of the network


class Room(NamedTuple):
    vertices: Mask
    capacity: int  # visits under way at once


class Ties(NamedTuple):
    """The rules between routes, which pricing leaves to the tree."""

    lags: tuple[Lag, ...] = ()
    rooms: tuple[Room, ...] = ()
    pairs: tuple[tuple[Mask, Mask, bool], ...] = ()  # two visits' vertices, and whether they share a route or must not


class Rides(NamedTuple):
    """Pairs of visits that one route makes, the pickup first."""

    ride: Indices  # [vertex]; NONE if it is no end of one
    is_pickup: Mask  # [vertex]
    latest_leaving: Ticks  # [vertex, ride], for the delivery to be in time
    earliest_start: Ticks  # [vertex, ride], after the pickup
    allowances: Ticks  # [vertex, ride]: the most time from the pickup's start to that here, by the ride's limit
    most_aboard: int  # at once; 0 if pricing leaves their limits alone


@dataclass(frozen=True, eq=False)
class Network:
    visit: Indices  # [vertex]; NONE for the depot and other stops that serve nobody
    group: Indices  # [vertex]. A route calls once at each group: it may move within it, but not come back.
    required: Mask  # [visit]
    vehicles: tuple[tuple[int, ...], ...]  # of each kind
    allowed: Mask  # [kind, tail, head]
    resources: tuple[Resource, ...]  # time comes first
    due: Ticks  # [vertex]
    objective: Linear
    rows: tuple[Row, ...] = ()  # beside those of the visits and the kinds
    ties: Ties = field(default_factory=Ties)
    is_undirected: bool = False  # a route's reverse takes as long, so branching does not tell them apart
    is_symmetric: bool = False  # no rule or cost tells a route from its reverse
    has_lateness: bool = False  # in the objective or in a row
    rides: Rides | None = None
    duties: NDArray[Any] | None = None  # [kind], of the record type graph.DUTY

    @property
    def is_one_way(self) -> bool:
        """Whether only forward labels know all its costs and rules."""
        return self.has_lateness or self.duties is not None or bool(self.rides and self.rides.most_aboard)

    @property
    def time(self) -> Resource:
        return self.resources[0]

    @property
    def num_vertices(self) -> int:
        return len(self.visit)

    @cached_property
    def counts(self) -> Ticks:
        return np.array([len(vehicles) for vehicles in self.vehicles])

    @cached_property
    def is_reachable(self) -> Mask:
        """[vertex]"""
        return np.asarray(self.allowed.any(axis=(0, 1)))

    @cached_property
    def membership(self) -> Floats:
        """[vertex, visit]"""
        return (self.visit[:, None] == np.arange(len(self.required))).astype(float)

    def entries(self, vertices: Mask, kinds: Mask | None = None) -> ArcSet:
        """The arcs into these vertices, from anywhere."""
        kinds = np.ones(len(self.vehicles), bool) if kinds is None else kinds
        return ArcSet(np.ones(self.num_vertices, bool), vertices, kinds)

    def between(self, tails: Mask, heads: Mask, both_ways: bool = False) -> ArcSet:
        return ArcSet(tails, heads, np.ones(len(self.vehicles), bool), both_ways)

    def largest_value(self) -> float:
        """No solution's objective is higher."""
        costs = np.where(self.allowed, self.objective.arcs, 0).clip(min=0)
        lateness = self.objective.lateness @ (self.time.highest.max(axis=0) - self.due).clip(min=0)
        homeward = self.counts @ costs[:, :, self.visit == NONE].max(axis=1).sum(axis=1)
        return float(costs.max(axis=(0, 1))[self.visit != NONE].sum() + homeward + lateness + self.objective.constant)

    def least_value(self) -> float:
        """No solution's objective is lower: each visit has to be entered."""
        costs = np.where(self.allowed, self.objective.arcs, np.inf)
        cheapest = np.where(self.required, np.inf, 0)
        np.minimum.at(cheapest, self.visit[self.visit != NONE], costs.min(axis=(0, 1))[self.visit != NONE])
        homeward = self.counts @ costs[:, :, self.visit == NONE].min(axis=1, initial=0).sum(axis=1)
        return float(cheapest.sum() + homeward + self.objective.constant)
