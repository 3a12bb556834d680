"""Why visits do not fit into an otherwise empty plan, and whether that proves that no plan can serve them.

It need not: another visit can be a shortcut, the stop for a break, or fill a wait that is not allowed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from equiroute.problems.completion.inserter import PlanInserter
from equiroute.problems.completion.scheduling import Allowance, nearest_schedule
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.model.routes import BREAK, Route
from equiroute.problems.travel.shortest_paths import ShortestPaths

HELPER_ALLOWANCE = 5_000  # stops that are timed in search of a visit that gives the break a stop
PLACES_PER_STOP = 5  # that a shortest-path search settles in the time that it takes to time one stop


class AloneTest:
    def __init__(self, problem: Problem, fixed: Sequence[Route], allowance: Allowance) -> None:
        """The problem is `committed`, and the `fixed` routes have just what is done or pinned."""
        self._problem, self._fixed, self._allowance = problem, fixed, allowance
        self._inserter = PlanInserter(problem, fixed, allowance)

    def fits(self, visits: Sequence[Visit]) -> bool:
        return any(visit.id in self._fixed_visits for visit in visits) or _fits(self._inserter, visits)

    def obstacle(self, visits: Sequence[Visit]) -> str:
        """Why visits do not fit. A break is blamed only if they would fit without it."""
        fails_anyway = self._has_breaks and not _fits(self._without_breaks, visits)
        inserter = self._without_breaks if fails_anyway else self._inserter
        for changed in islice(inserter.placements(visits), 1):
            routes = nearest_schedule(inserter.problem, list(changed.values()), Allowance(1_000))
            for fault in inserter.faults(routes)[:1]:
                return f"it would break a rule: {fault.message}"
        if (people := visits[0].people) > 1:
            return f"it needs {people} people, and no {people} of those who could make it are free at the same time"
        return "nobody can make it in time" + " beside what is done or pinned" * bool(inserter.calls)

    def is_impossible(self, visits: Sequence[Visit]) -> bool:
        """For visits that do not fit: whether it is certain that no other visits could change that."""
        if self._problem.earlier and not self._fixed_visits <= self._problem.earlier.fixed.keys():
            return False  # some stops are there only as the way to a pinned one
        if len(visits) + len(self._fixed_visits) == len(self._problem.visits):
            return True
        if self._has_shortcuts(visits):
            return False
        if not _fits(self._relaxed(self._without_breaks.problem), visits):
            return True
        if not self._has_breaks:
            return False
        return not _fits(self._without_travel, visits) or any(map(self._lacks_stop_for_break, self._requests(visits)))

    @cached_property
    def _has_breaks(self) -> bool:
        return any(vehicle.rest for vehicle in self._problem.vehicles)

    @cached_property
    def _fixed_visits(self) -> set[str]:
        return {stop.visit for route in self._fixed for stop in route.stops}

    @cached_property
    def _paths(self) -> ShortestPaths:
        return ShortestPaths(self._problem, through_others=True)

    @cached_property
    def _without_breaks(self) -> PlanInserter:
        vehicles = tuple(replace(vehicle, rest=None) for vehicle in self._problem.vehicles)
        return PlanInserter(replace(self._problem, vehicles=vehicles), self._fixed_without_breaks, self._allowance)

    @cached_property
    def _fixed_without_breaks(self) -> list[Route]:
        return [
            replace(route, pauses=tuple(pause for pause in route.pauses if pause.kind != BREAK))
            for route in self._fixed
        ]

    @cached_property
    def _without_travel(self) -> PlanInserter:
        """A break can then be taken at any time outside the visits."""
        problem, no_legs = self._problem, np.broadcast_to(0.0, (len(self._problem.places),) * 2)
        rides = tuple(
            replace(ride, max_ride=ride.longest(problem.direct_minutes(ride)), max_excess=None, max_factor=None)
            for ride in problem.rides
        )
        return self._relaxed(replace(problem, matrix=no_legs, distances=None, rides=rides, forbidden=()))

    def _relaxed(self, problem: Problem, allowance: Allowance | None = None) -> PlanInserter:
        """An inserter that allows waits anywhere, since other visits could fill them."""
        return PlanInserter(
            replace(problem, waits_on_the_way=True), self._fixed_without_breaks, allowance or self._allowance
        )

    def _has_shortcuts(self, visits: Sequence[Visit]) -> bool:
        """Whether other visits shorten a leg between these visits, or to a depot or a fixed stop."""
        problem = self._problem
        places = {place for visit in visits for place, _ in problem.choices(visit)}
        others = {place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end) if place}
        others |= places | {call.place for calls in self._inserter.calls.values() for call in calls}
        self._allowance.stops -= 0 if self._paths.is_direct else len(places) * len(problem.places) / PLACES_PER_STOP
        return any(self._paths.has_shortcut(place, others) for place in places)

    @cached_property
    def _untied(self) -> Problem:
        """Each visit needs one vehicle, and no route depends on another."""
        visits = tuple(replace(visit, people=1) for visit in self._problem.visits)
        return replace(self._problem, visits=visits, links=())

    def _requests(self, visits: Sequence[Visit]) -> Iterator[tuple[Visit, ...]]:
        """These visits without their ties, the two ends of a ride as one request."""
        for visit in visits:
            if (ride := self._untied.ride_of.get(visit.id)) is None:
                yield (self._untied.visit(visit.id),)
            elif ride.pickup == visit.id:
                yield self._untied.ends_of(ride)

    def _lacks_stop_for_break(self, request: tuple[Visit, ...]) -> bool:
        """Whether no other request gives the break a stop. A route has one break, so one more is all it can need."""
        allowance = Allowance(min(HELPER_ALLOWANCE, self._allowance.stops), self._allowance.is_over)
        inserter, before = self._relaxed(self._untied, allowance), allowance.stops
        names = {visit.id for visit in request} | self._fixed_visits
        helpers = self._requests([visit for visit in self._problem.visits if visit.id not in names])
        is_helped = _fits(inserter, request) or any(
            allowance.is_spent or self._has_shortcuts([*request, *helper]) or _fits(inserter, [*request, *helper])
            for helper in helpers
        )
        self._allowance.stops -= before - allowance.stops
        return not (is_helped or allowance.is_spent)


def _fits(inserter: PlanInserter, visits: Sequence[Visit]) -> bool:
    return next(inserter.fits(visits), None) is not None
