"""Trucks supply satellites from platforms, and vans serve customers from satellites.

With loading, floors and items are in cm, and the capacity of a facility is in square metres.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from equiroute.problems.kit.sites import HasSites, Matrix, Site, euclidean_distances

SQUARE_METRE = 10**4


@dataclass(frozen=True, kw_only=True)
class Facility(Site):
    opening_cost: float = 0
    capacity: float | None = None


@dataclass(frozen=True, kw_only=True)
class Rectangle:
    length: int
    width: int

    @property
    def area(self) -> int:
        return self.length * self.width

    def holds(self, other: "Rectangle") -> bool:
        return other.length <= self.length and other.width <= self.width


@dataclass(frozen=True, kw_only=True)
class Item(Rectangle):
    id: str
    handling: float = 0  # the cost of moving it on or off a van once


@dataclass(frozen=True, kw_only=True)
class Customer(Site):
    demand: float | None = None
    items: tuple[Item, ...] | None = None

    @property
    def load(self) -> float:
        return self.demand or sum(item.area for item in self.items or ()) / SQUARE_METRE


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """An unlimited number of identical vehicles."""

    capacity: float | None = None
    floor: Rectangle | None = None
    fixed_cost: float = 0
    distance_cost: float = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class EchelonProblem(HasSites):
    rounding: str = "none"  # or "ceil", for the cost of each leg
    trucks: Fleet
    vans: Fleet
    platforms: tuple[Facility, ...]
    satellites: tuple[Facility, ...]
    customers: tuple[Customer, ...]
    distances: Matrix | None = None

    @property
    def has_loading(self) -> bool:
        return self.vans.floor is not None

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        return *self.platforms, *self.satellites, *self.customers

    @cached_property
    def lengths(self) -> Matrix:
        return euclidean_distances(self.sites) if self.distances is None else self.distances

    def leg_costs(self, fleet: Fleet, lengths: Matrix) -> Matrix:
        costs = lengths * fleet.distance_cost
        return np.ceil(costs * (1 - 1e-14)) if self.rounding == "ceil" else costs
