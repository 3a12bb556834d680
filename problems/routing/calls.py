"""What the parts of the checker share: a plan's stops, and the sums over one route."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from equiroute.problems.routing.model import Client, Problem, Vehicle, Visit

TOLERANCE = 1e-6  # minutes; absorbs floating-point error only


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    vehicle: str | None = None
    visit: str | None = None


class Call(NamedTuple):
    """One vehicle's part in a visit."""

    visit: Visit
    client: Client
    vehicle: Vehicle
    start: float
    place: str

    @property
    def end(self) -> float:
        return self.start + self.visit.duration


def by_visit(routes: list[list[Call]]) -> dict[str, list[Call]]:
    """Of the visits that are served."""
    calls = defaultdict(list)
    for route in routes:
        for call in route:
            calls[call.visit.id].append(call)
    return dict(calls)


def legs(route: list[Call]) -> Iterator[tuple[str, str | None]]:
    vehicle, places = route[0].vehicle, [call.place for call in route]
    return zip([vehicle.start, *places], [*places, vehicle.end], strict=True)


def travel(problem: Problem, route: list[Call]) -> float:
    return sum(problem.minutes(*leg) for leg in legs(route))


def distance(problem: Problem, route: list[Call]) -> float:
    return sum(problem.distance(*leg) for leg in legs(route))


def duration(problem: Problem, route: list[Call]) -> float:
    vehicle, first, last = route[0].vehicle, route[0], route[-1]
    departure = first.start - problem.minutes(vehicle.start, first.place)
    return last.end + problem.minutes(last.place, vehicle.end) - departure


def service(calls: list[Call]) -> float:
    return sum(call.visit.duration for call in calls)
