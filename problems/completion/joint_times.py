"""The earliest start times of routes that wait for each other: longest paths through legs, links and teams."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE, Call, Violation, way_to
from equiroute.problems.model.contradictions import MOST_NAMED, NOISE, cycle_among
from equiroute.problems.model.problem import Problem, Vehicle, Visit
from equiroute.problems.model.routes import BREAK

MOST_CYCLES = 20  # each costs a pass over the plan

Tour = tuple[Vehicle, Sequence[Visit]]
Routes = Sequence[Sequence[Call]]  # none is empty; a call's start is the earliest that it may have


class Lag(NamedTuple):
    """The stop `later` starts at least `minutes` after `earlier`. Stops are numbered through all routes."""

    earlier: int
    later: int
    minutes: float
    kind: Literal["leg", "tie", "limit"]


class Network:
    def __init__(self, problem: Problem, routes: Routes) -> None:
        self.calls = [call for route in routes for call in route]
        self.lags, self.releases = list(_ties(problem, self.calls)), list[float]()
        for route in routes:
            self.lags += _route_lags(problem, route, len(self.releases))
            self.releases += _releases(problem, route)

    def earliest(self) -> tuple[list[float], list[Lag]]:
        """Bellman-Ford with a queue. It ends early with a cycle of lags that would delay their stops without end."""
        calls, onward, critical = self.calls, defaultdict(list), dict[int, Lag]()
        for lag in self.lags:
            onward[lag.earlier].append(lag)
        starts = list(map(next_opening, calls, self.releases))
        queue, queued, steps = deque(range(len(calls))), set(range(len(calls))), 0
        while queue:
            queued.remove(stop := queue.popleft())
            for lag in onward[stop]:
                if (ready := starts[stop] + lag.minutes) > starts[lag.later] * (1 + 1e-14) + NOISE:
                    starts[lag.later], critical[lag.later] = next_opening(calls[lag.later], ready), lag
                    if starts[lag.later] > ready:  # the window holds it back, not the lag
                        del critical[lag.later]
                    if lag.later not in queued:
                        queue.append(lag.later)
                        queued.add(lag.later)
            if (steps := steps + 1) % len(calls) == 0 and (cycle := cycle_among(critical)):
                return starts, cycle
        return starts, []

    def latest(self, dues: Sequence[float]) -> list[float]:
        """The latest starts, as the earliest ones with time running backwards. There must be no positive cycle."""
        starts, backward = list(dues), defaultdict(list)
        for lag in self.lags:
            backward[lag.later].append(lag)
        queue = deque(reversed(range(len(starts))))
        for _ in range(len(starts) ** 2 + 1):
            for lag in backward[stop := queue.popleft()] if queue else ():
                if starts[stop] - lag.minutes < starts[lag.earlier] - TOLERANCE:
                    starts[lag.earlier] = starts[stop] - lag.minutes
                    queue.append(lag.earlier)
            if not queue:
                break
        return starts

    def nearest(self) -> tuple[list[float], list[Violation]]:
        """The earliest starts and the deadlocks. One lag of each cycle is dropped, for the checker to report."""
        deadlocks: list[Violation] = []
        for _ in range(MOST_CYCLES):
            starts, cycle = self.earliest()
            if not cycle:
                return starts, deadlocks
            limits, ties = ([lag for lag in cycle if lag.kind == kind] for kind in ("limit", "tie"))
            self.lags.remove((limits or ties)[0])
            if not limits:
                deadlocks.append(_deadlock([self.calls[lag.earlier].visit for lag in cycle]))
        self.lags = [lag for lag in self.lags if lag.kind == "leg"]
        return self.earliest()[0], deadlocks


def joint_starts(problem: Problem, tours: Sequence[Tour]) -> tuple[list[float], list[Violation]]:
    routes = [
        [Call(visit, problem.client_by_id[visit.client], vehicle, 0, problem.place_of(visit).id) for visit in visits]
        for vehicle, visits in tours
        if visits
    ]
    return Network(problem, routes).nearest()


def next_opening(call: Call, ready: float) -> float:
    windows = call.visit.windows_at(call.place)
    return next((max(opens, ready) for opens, closes in windows if ready <= closes + TOLERANCE), ready)


def _releases(problem: Problem, route: Sequence[Call]) -> Iterator[float]:
    place = route[0].vehicle.start
    for position, call in enumerate(route):
        is_ahead = problem.now and call.pause is None and call.visit.id not in problem.done
        sets_off = max(call.vehicle.shift[0], problem.now if is_ahead else 0)
        yield max(call.start, sets_off + way_to(problem, place, call) if is_ahead or position == 0 else 0)
        place = call.place


def _route_lags(problem: Problem, route: Sequence[Call], first: int) -> Iterator[Lag]:
    vehicle, last = route[0].vehicle, first + len(route) - 1
    for stop, (call, following) in enumerate(pairwise(route), first):
        way = call.visit.duration + way_to(problem, call.place, following)
        yield Lag(stop, stop + 1, way, "leg")
        if not problem.waits_on_the_way:
            yield Lag(stop + 1, stop, -way, "limit")
    out = way_to(problem, vehicle.start, route[0])
    back = route[-1].visit.duration + problem.minutes(route[-1].place, vehicle.end)
    if vehicle.max_duration is not None:
        yield Lag(last, first, out + back - vehicle.max_duration, "limit")
    if vehicle.rest and vehicle.rest.after is not None:
        for stop in (stop for stop, call in enumerate(route, first) if call.pause == BREAK):
            yield Lag(stop, first, out - vehicle.rest.after, "limit")
            yield Lag(last, stop, back - vehicle.rest.duration - vehicle.rest.after, "limit")


def _ties(problem: Problem, calls: Sequence[Call]) -> Iterator[Lag]:
    lead: dict[str, int] = {}
    for stop, call in enumerate(calls):
        if call.pause is None and lead.setdefault(call.visit.id, stop) != stop and call.visit.people > 1:
            yield from (Lag(lead[call.visit.id], stop, 0, "tie"), Lag(stop, lead[call.visit.id], 0, "tie"))
    for link in problem.links:
        if link.first in lead and link.second in lead and not problem.done.issuperset((link.first, link.second)):
            first, second = lead[link.first], lead[link.second]
            if link.min_gap is not None:
                yield Lag(first, second, link.min_gap, "tie")
            if link.max_gap is not None:
                yield Lag(second, first, -link.max_gap, "tie")
            if link.follows:
                way = problem.minutes(calls[first].place, calls[second].place)
                yield Lag(first, second, calls[first].visit.duration + way, "tie")
    for name, pickup in lead.items() if problem.rides else ():
        if (ride := problem.ride_of.get(name)) and name == ride.pickup and ride.delivery in lead:
            longest = calls[pickup].visit.duration + ride.longest(problem.direct_minutes(ride))
            yield Lag(lead[ride.delivery], pickup, -longest, "limit")


def _deadlock(visits: Sequence[Visit]) -> Violation:
    names = list(dict.fromkeys(shown(visit.id) for visit in visits))
    listed = ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED))
    return Violation("deadlock", f"no start times fit these routes: {listed} wait for each other", visit=visits[0].id)
