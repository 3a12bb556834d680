"""Vessels tow bodies that hold containers, and may leave a body for another to fetch. Times are in minutes."""

from dataclasses import dataclass
from functools import cached_property

from equiroute.problems.kit.sites import Matrix, Site, straight_lines

WITH_SERVICE, ALWAYS, NEVER = PARKING = ("with_service", "always", "never")
PICKUP, DELIVERY, DETACH, ATTACH = ACTIONS = ("pickup", "delivery", "detach", "attach")


@dataclass(frozen=True, kw_only=True)
class Terminal(Site):
    parking: str = WITH_SERVICE  # a transfer point has ALWAYS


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
    window: tuple[float, float]  # for the whole of it


@dataclass(frozen=True, kw_only=True)
class Request:
    id: str
    containers: int
    pickup: Service | None = None
    delivery: Service | None = None
    body: str | None = None  # that holds it, if there is no pickup


@dataclass(frozen=True, eq=False, kw_only=True)
class Waterway:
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
    def index(self) -> dict[str, int]:
        return {place.id: row for row, place in enumerate(self.places)}

    @cached_property
    def minutes(self) -> Matrix:
        return straight_lines(self.places) * 60 / self.speed if self.travel_times is None else self.travel_times

    def may_outsource(self, request: Request) -> bool:
        """A request that no body holds is a fault of the order, and no choice of the plan."""
        return self.outsourcing_cost is not None and request.containers <= self.body_capacity
