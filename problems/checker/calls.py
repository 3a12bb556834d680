"""What the parts of the checker share: a plan's stops, and the sums over one route."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from equiroute.problems.model.problem import Break, Client, Problem, Vehicle, Visit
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
    """One vehicle's part in a visit, or a pause. A pause has a made-up visit that gives its duration."""

    visit: Visit
    client: Client
    vehicle: Vehicle
    start: float
    place: str
    pause: str | None = None  # its kind
    # The rest is the same for all the calls of a route.
    day: int = 0
    team: tuple[str, ...] = ()
    attended: tuple[str, ...] = ()  # the halves of the day in which an attendant is aboard

    @property
    def end(self) -> float:
        return self.start + self.visit.duration


Calls = list[Call]


def pause_on(route: Calls, pause: Visit, start: float, place: str) -> Call:
    """The id of `pause` is its kind."""
    return route[0]._replace(visit=pause, client=Client(""), start=start, place=place, pause=pause.id)


def visits_in(route: Calls) -> Calls:
    return [call for call in route if call.pause is None]


def way_to(problem: Problem, origin: str, call: Call) -> float:
    """A break is taken where the vehicle is."""
    return 0 if call.pause == BREAK else problem.minutes(origin, call.place)


def legs(route: Calls) -> Iterator[tuple[str, str | None]]:
    vehicle, places = route[0].vehicle, [call.place for call in route if call.pause != BREAK]
    return zip([vehicle.start, *places], [*places, vehicle.end], strict=True)


def travel(problem: Problem, route: Calls) -> float:
    return sum(problem.minutes(*leg) for leg in legs(route))


def distance(problem: Problem, route: Calls) -> float:
    return sum(problem.distance(*leg) for leg in legs(route))


def reported_distance(problem: Problem, route: Calls) -> float:
    return sum(problem.reported_distance(*leg) for leg in legs(route))


def departure(problem: Problem, route: Calls) -> float:
    """As late as the first stop and the vehicle's rules allow."""
    vehicle = route[0].vehicle
    in_time = route[0].start - way_to(problem, vehicle.start, route[0])
    return in_time if vehicle.latest_departure is None else min(in_time, vehicle.latest_departure)


def homecoming(problem: Problem, route: Calls) -> float:
    return route[-1].end + problem.minutes(route[-1].place, route[-1].vehicle.end)


def duration(problem: Problem, route: Calls) -> float:
    return homecoming(problem, route) - departure(problem, route)


def service(calls: Calls) -> float:
    return sum(call.visit.duration for call in visits_in(calls))


def work(problem: Problem, route: Calls) -> float:
    return travel(problem, route) + service(route)


def needs_break(rest: Break, leaves: float, returns: float) -> bool:
    if rest.longest_without is not None:
        return returns - leaves > rest.longest_without + TOLERANCE
    assert rest.window is not None
    return leaves < rest.window[0] + rest.duration - TOLERANCE and returns > rest.window[1] + TOLERANCE


def departures(problem: Problem, route: Calls) -> Iterator[tuple[Call, float]]:
    """Each visit of the route, with the latest time at which the vehicle sets off for it."""
    origins = [route[0].vehicle.start, *(call.place for call in route)]
    for origin, call in zip(origins, route, strict=False):
        if call.pause is None:
            yield call, call.start - way_to(problem, origin, call)
