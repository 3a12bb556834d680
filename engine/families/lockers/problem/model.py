"""A town with parcel lockers. Distances are in km, times in minutes, and emissions in grams of CO2."""

from dataclasses import dataclass
from functools import cached_property

from equiroute.problems.kit.sites import Matrix, Site, straight_lines

REACH_TOLERANCE = 1e-9  # both thresholds are inclusive, whatever floating point makes of a distance


@dataclass(frozen=True, kw_only=True)
class Address(Site):
    service: float = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Town:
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
        """In the order of the matrices."""
        return self.depot, *self.lockers, *self.customers

    @cached_property
    def index(self) -> dict[str, int]:
        return {site.id: row for row, site in enumerate(self.sites)}

    @cached_property
    def km(self) -> Matrix:
        return straight_lines(self.sites) if self.distances is None else self.distances

    @cached_property
    def minutes(self) -> Matrix:
        return self.km * 60 / self.speed if self.travel_times is None else self.travel_times
