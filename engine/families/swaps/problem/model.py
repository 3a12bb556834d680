"""Vessels tow bodies that hold containers, and may leave a body for another to fetch. Times are in minutes."""

from dataclasses import dataclass
from functools import cached_property

from equiroute.problems.kit.sites import HasSites, Matrix, Site, euclidean_distances

WITH_SERVICE, ALWAYS, NEVER = PARKING = ("with_service", "always", "never")
PICKUP, DELIVERY, DETACH, ATTACH = ACTIONS = ("pickup", "delivery", "detach", "attach")


@dataclass(frozen=True, kw_only=True)
class Terminal(Site):
    parking: str = WITH_SERVICE  # when a body may be left here; ALWAYS makes it a transfer point


@dataclass(frozen=True, kw_only=True)
class Vessel:
    id: str
    place: str
    start: float = 0


@dataclass(frozen=True, kw_only=True)
class Body:
    id: str
    vessel: str | None = None
    place: str | None = None  # if it is parked


@dataclass(frozen=True, kw_only=True)
class Service:
    place: str
    window: tuple[float, float]  # the service must also end within it


@dataclass(frozen=True, kw_only=True)
class Request:
    id: str
    containers: int
    pickup: Service | None = None
    delivery: Service | None = None
    body: str | None = None  # that holds it, if there is no pickup


@dataclass(frozen=True, eq=False, kw_only=True)
class SwapProblem(HasSites):
    body_capacity: int
    max_bodies: int  # that a vessel tows
    attach_time: float = 0
    detach_time: float = 0
    container_time: float = 0
    outsourcing_cost: float | None = None  # of a request, in minutes of travel
    speed: float = 20  # km/h
    places: tuple[Terminal, ...]
    vessels: tuple[Vessel, ...]
    bodies: tuple[Body, ...]
    requests: tuple[Request, ...]
    travel_times: Matrix | None = None

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        return self.places

    @cached_property
    def minutes(self) -> Matrix:
        return euclidean_distances(self.places) * 60 / self.speed if self.travel_times is None else self.travel_times

    def may_outsource(self, request: Request) -> bool:
        """A request that is too large for a body is an error in the input, which outsourcing must not hide."""
        return self.outsourcing_cost is not None and request.containers <= self.body_capacity
