"""What the parts of the checker share: a plan's stops, and the sums over one route."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from equiroute.problems.model.problem import Client, Problem, Vehicle, Visit
from equiroute.problems.model.routes import BREAK

TOLERANCE = 1e-6  # minutes; absorbs floating-point error only


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    vehicle: str | None = None
    visit: str | None = None
    day: int | None = None


class Call(NamedTuple):
    """One vehicle's part in a visit, or a pause, for which a visit is made up."""

    visit: Visit
    client: Client
    vehicle: Vehicle
    start: float
    place: str
    pause: str | None = None  # its kind
    day: int = 0
    team: tuple[str, ...] = ()

    @property
    def end(self) -> float:
        return self.start + self.visit.duration


def by_visit(routes: list[list[Call]]) -> dict[str, list[Call]]:
    """Of the visits that are served."""
    calls = defaultdict(list)
    for route in routes:
        for call in visits_in(route):
            calls[call.visit.id].append(call)
    return dict(calls)


def visits_in(route: list[Call]) -> list[Call]:
    return [call for call in route if call.pause is None]


def way_to(problem: Problem, origin: str, call: Call) -> float:
    """A break is taken where the vehicle is."""
    return 0 if call.pause == BREAK else problem.minutes(origin, call.place)


def legs(route: list[Call]) -> Iterator[tuple[str, str | None]]:
    vehicle, places = route[0].vehicle, [call.place for call in route if call.pause != BREAK]
    return zip([vehicle.start, *places], [*places, vehicle.end], strict=True)


def travel(problem: Problem, route: list[Call]) -> float:
    return sum(problem.minutes(*leg) for leg in legs(route))


def distance(problem: Problem, route: list[Call]) -> float:
    return sum(problem.distance(*leg) for leg in legs(route))


def reported_distance(problem: Problem, route: list[Call]) -> float:
    return sum(problem.reported_distance(*leg) for leg in legs(route))


def departure(problem: Problem, route: list[Call]) -> float:
    """As late as the first stop and the vehicle's rules allow."""
    vehicle = route[0].vehicle
    in_time = route[0].start - way_to(problem, vehicle.start, route[0])
    return in_time if vehicle.latest_departure is None else min(in_time, vehicle.latest_departure)


def homecoming(problem: Problem, route: list[Call]) -> float:
    return route[-1].end + problem.minutes(route[-1].place, route[-1].vehicle.end)


def duration(problem: Problem, route: list[Call]) -> float:
    return homecoming(problem, route) - departure(problem, route)


def service(calls: list[Call]) -> float:
    return sum(call.visit.duration for call in visits_in(calls))
