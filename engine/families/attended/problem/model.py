"""A day of deliveries to clients who may not be at home. Distances are in km, and times in minutes."""

from dataclasses import dataclass
from functools import cached_property

from equiroute.problems.kit.sites import HasSites, Matrix, Site, euclidean_distances

SAFE_PLACE, SECOND_ATTEMPT, COLLECTION_POINT = OPTIONS = ("safe_place", "second_attempt", "collection_point")
ANYWHERE, AFTER_FIRST, NEVER = WAITING = ("anywhere", "after_first", "never")
PROFILES = {  # percent, by the number of slots (Bonomi 2024, Tables 9.1 and 9.2)
    "V": {4: (90, 10, 10, 90), 8: (90, 70, 30, 10, 10, 30, 70, 90)},
    "A": {4: (10, 90, 90, 10), 8: (10, 40, 70, 80, 80, 70, 40, 10)},
    "decreasing": {4: (90, 70, 40, 10), 8: (90, 90, 80, 70, 60, 50, 30, 10)},
    "increasing": {4: (10, 40, 70, 90), 8: (10, 30, 50, 60, 70, 80, 90, 90)},
    "M": {4: (10, 90, 10, 90), 8: (10, 50, 90, 50, 10, 70, 90, 70)},
    "W": {4: (90, 10, 90, 10), 8: (90, 50, 10, 50, 90, 70, 10, 90)},
}


@dataclass(frozen=True, kw_only=True)
class Point(Site):
    """A collection point."""

    service: float = 0


@dataclass(frozen=True, kw_only=True)
class Client(Site):
    demand: float = 0
    service: float = 0
    option: str  # what happens to the parcel if the client is out
    point: str | None = None
    availability: tuple[float, ...]  # the chance of being at home, by slot


@dataclass(frozen=True, eq=False, kw_only=True)
class AttendedProblem(HasSites):
    vehicles: int
    capacity: float | None = None
    shift: float
    speed: float = 40  # km/h
    waiting: str = ANYWHERE
    penalty_factor: float = 1
    slots: tuple[tuple[float, float], ...]
    depot: Site
    points: tuple[Point, ...] = ()
    clients: tuple[Client, ...]
    travel_times: Matrix | None = None

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        return self.depot, *self.points, *self.clients

    @cached_property
    def services(self) -> tuple[float, ...]:
        """By site."""
        return 0, *(point.service for point in self.points), *(client.service for client in self.clients)

    @cached_property
    def minutes(self) -> Matrix:
        return euclidean_distances(self.sites) * 60 / self.speed if self.travel_times is None else self.travel_times

    def cost_of_miss(self, client: Client) -> float:
        """The penalty if the client is out at one visit. Two attempts share the round trip from the depot."""
        here = self.index[client.id]
        if client.option == SAFE_PLACE:
            return self.penalty_factor * client.service
        if client.option == SECOND_ATTEMPT:
            return self.penalty_factor * float(self.minutes[0, here])
        return self.penalty_factor * 2 * float(self.minutes[here, self.index[str(client.point)]])


def equal_slots(count: int, shift: float) -> tuple[tuple[float, float], ...]:
    return tuple((shift * number / count, shift * (number + 1) / count) for number in range(count))
