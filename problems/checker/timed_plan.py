"""A plan as the checker sees it, with the views of it that several features need."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from equiroute.problems.checker.calls import Call, Calls, visits_in
from equiroute.problems.model.problem import Problem, Ride

Key = TypeVar("Key", bound=Hashable)


class Trip(NamedTuple):
    """A ride as it is made."""

    ride: Ride
    route: int
    first: int  # the positions of its ends, counting pauses
    last: int
    minutes: float


def grouped(calls: Iterable[Call], key: Callable[[Call], Key]) -> dict[Key, Calls]:
    groups = defaultdict(list)
    for call in calls:
        groups[key(call)].append(call)
    return dict(groups)


@dataclass
class TimedPlan:
    """Routes of one day or of several. No route is empty."""

    problem: Problem
    routes: Sequence[Calls]

    @cached_property
    def calls(self) -> Calls:
        """Without pauses. A visit for several people has one call for each of them."""
        return [call for route in self.routes for call in visits_in(route)]

    @cached_property
    def served(self) -> dict[str, Calls]:
        """The calls by the id of their visit."""
        return grouped(self.calls, lambda call: call.visit.id)

    @cached_property
    def visits(self) -> Calls:
        """The calls as clients see them: the people who make a visit together count as one."""
        return [
            call
            for calls in self.served.values()
            for call in ({call.day: call for call in reversed(calls)}.values() if calls[0].visit.people > 1 else calls)
        ]

    @cached_property
    def days(self) -> dict[int, "TimedPlan"]:
        """The days that have routes, in order. A problem of one day has day 0."""
        if not self.problem.days:
            return {0: self}
        routes = defaultdict(list)
        for route in self.routes:
            routes[route[0].day].append(route)
        return {day: TimedPlan(self.problem, routes[day]) for day in sorted(routes)}

    @cached_property
    def trips(self) -> list[Trip]:
        """The rides whose two ends are on one route, with the pickup first."""
        trips = []
        for number, route in enumerate(self.routes if self.problem.rides else ()):
            position_of = {call.visit.id: position for position, call in enumerate(route) if call.pause is None}
            for name, first in position_of.items():
                ride = self.problem.ride_of.get(name)
                if ride and (last := position_of.get(ride.delivery, -1)) > first:
                    trips.append(Trip(ride, number, first, last, route[last].start - route[first].end))
        return trips

    @cached_property
    def aboard(self) -> list[list[list[Ride]]]:
        """[route][position]: the rides under way after that call."""
        aboard: list[list[list[Ride]]] = [[[] for _ in route] for route in self.routes]
        for trip in self.trips:
            for rides in aboard[trip.route][trip.first : trip.last]:
                rides.append(trip.ride)
        return aboard


Formulas = Mapping[str, Callable[[TimedPlan], float]]  # by the short name of the measure
