"""The parts of a plan. A problem that is planned again holds some too."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

BREAK, HANDOVER = PAUSES = ("break", "handover")
SAME_TIME = 15  # minutes by which a start may move without being a change
SAME_START = 0.002  # minutes; a start that is fixed may move to the next tick


@dataclass(frozen=True)
class Stop:
    visit: str
    start: float
    place: str | None = None  # of a visit with a choice of places


@dataclass(frozen=True)
class DetailedStop(Stop):
    details: Mapping[str, Any] = field(default_factory=dict)  # the keys of a family other than routing


@dataclass(frozen=True)
class Pause:
    kind: str  # "break" or "handover"
    after: int  # so many of the route's stops
    start: float


@dataclass(frozen=True)
class Route:
    vehicle: str
    stops: tuple[Stop, ...]
    pauses: tuple[Pause, ...] = ()  # in their order
    attended: tuple[str, ...] = ()  # the halves of the day in which an attendant is aboard
    day: int | None = None
    team: tuple[str, ...] = ()  # of technicians
    details: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Booking:
    """Who makes a visit, and when."""

    vehicles: tuple[str, ...]
    start: float


@dataclass(frozen=True)
class News:
    """How the day differs from its file. A plan passes this on, so that it need be told only once."""

    cancelled: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()
    done_by_others: Mapping[str, int] = field(default_factory=dict)  # by visit: its people whom the file has lost


@dataclass(frozen=True)
class Earlier:
    """The plan from which a new one starts. Its routes may name visits and vehicles that are gone."""

    routes: tuple[Route, ...] = ()
    objectives: tuple[str, ...] = ()  # for which it was made
    now: float | None = None
    done: tuple[Route, ...] = ()  # what is over or under way
    pinned: tuple[str, ...] = ()  # visits that keep their vehicles and start
    news: News = field(default_factory=News)
    today: int | None = None  # of several days, those before it are over; `done` then has all that is fixed

    @cached_property
    def bookings(self) -> dict[str, Booking]:
        return bookings_of(self.routes)

    @cached_property
    def past(self) -> dict[str, Booking]:
        return bookings_of(self.done)

    @cached_property
    def fixed(self) -> dict[str, Booking]:
        return {name: self.bookings[name] for name in self.pinned} | self.past


def without(route: Route, visits: Collection[str]) -> Route:
    kept = [stop.visit not in visits for stop in route.stops]
    pauses = tuple(replace(pause, after=sum(kept[: pause.after])) for pause in route.pauses)
    return replace(route, stops=tuple(compress(route.stops, kept)), pauses=pauses)


def bookings_of(routes: Iterable[Route]) -> dict[str, Booking]:
    """By visit, with the start of its first stop."""
    return {name: booking for (_, name), booking in bookings_by_day(routes, has_days=False).items()}


def bookings_by_day(routes: Iterable[Route], has_days: bool = True) -> dict[tuple[int, str], Booking]:
    """By day and visit. Without days, all routes count as those of day 0."""
    bookings: dict[tuple[int, str], Booking] = {}
    for route in routes:
        day = (route.day or 0) if has_days else 0
        for stop in route.stops:
            known = bookings.get((day, stop.visit), Booking((), stop.start))
            bookings[day, stop.visit] = Booking(tuple(dict.fromkeys((*known.vehicles, route.vehicle))), known.start)
    return bookings
