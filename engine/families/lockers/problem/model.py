"""Vans deliver to homes and to parcel lockers. Distances are in km, times in minutes, and emissions in grams of CO2."""

from dataclasses import dataclass
from functools import cached_property

from equiroute.problems.kit.sites import HasSites, Matrix, Site, euclidean_distances

DISTANCE_TOLERANCE = 1e-9  # both distance limits are inclusive, whatever the rounding errors


@dataclass(frozen=True, kw_only=True)
class Address(Site):
    service: float = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class LockerProblem(HasSites):
    vans: int
    shift: float = 480
    speed: float = 30  # km/h
    max_distance: float  # from a customer to their locker
    green_distance: float = 0  # up to which they walk or cycle
    van_emission: float = 161.2  # for each km
    car_emission: float = 127
    depot: Site
    lockers: tuple[Address, ...]
    customers: tuple[Address, ...]
    distances: Matrix | None = None
    travel_times: Matrix | None = None

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        return self.depot, *self.lockers, *self.customers

    @cached_property
    def services(self) -> tuple[float, ...]:
        """By site."""
        return 0, *(address.service for address in (*self.lockers, *self.customers))

    @cached_property
    def km(self) -> Matrix:
        return euclidean_distances(self.sites) if self.distances is None else self.distances

    @cached_property
    def minutes(self) -> Matrix:
        return self.km * 60 / self.speed if self.travel_times is None else self.travel_times
