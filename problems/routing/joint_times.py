"""The earliest start times of routes that wait for each other: longest paths through legs, links and teams."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.routing.calls import TOLERANCE, Violation
from equiroute.problems.routing.contradictions import MOST_NAMED, NOISE, cycle_among
from equiroute.problems.routing.model import ANY_TIME, Problem, Vehicle, Visit

MOST_CYCLES = 20  # each costs a pass over the plan

Tour = tuple[Vehicle, Sequence[Visit]]


class _Lag(NamedTuple):
    """The stop `later` starts at least `minutes` after `earlier`. Stops are numbered through all tours."""

    earlier: int
    later: int
    minutes: float
    kind: Literal["leg", "tie", "limit"]


def joint_starts(problem: Problem, tours: Sequence[Tour]) -> tuple[list[float], list[Violation]]:
    """The start of each stop, and the deadlocks. Of rules that cannot all hold one is left for the checker to find."""
    visits = [visit for _, own in tours for visit in own]
    lags, releases, deadlocks = list(_ties(problem, visits)), list[float](), list[Violation]()
    for vehicle, own in tours:
        if own:
            lags += _route_lags(problem, vehicle, own, len(releases))
            arrival = vehicle.shift[0] + problem.minutes(vehicle.start, problem.place_of(own[0]).id)
            releases += [arrival] * len(own)
    for _ in range(MOST_CYCLES):
        starts, cycle = _longest_paths(visits, releases, lags)
        if not cycle:
            return starts, deadlocks
        limits, ties = ([lag for lag in cycle if lag.kind == kind] for kind in ("limit", "tie"))
        lags.remove((limits or ties)[0])
        if not limits:
            deadlocks.append(_deadlock([visits[lag.earlier] for lag in cycle]))
    return _longest_paths(visits, releases, [lag for lag in lags if lag.kind == "leg"])[0], deadlocks


def _way(problem: Problem, one: Visit, other: Visit) -> float:
    return one.duration + problem.minutes(problem.place_of(one).id, problem.place_of(other).id)


def _route_lags(problem: Problem, vehicle: Vehicle, visits: Sequence[Visit], first: int) -> Iterator[_Lag]:
    for stop, leg in enumerate(pairwise(visits), first):
        yield _Lag(stop, stop + 1, _way(problem, *leg), "leg")
        if not problem.waits_on_the_way:
            yield _Lag(stop + 1, stop, -_way(problem, *leg), "limit")
    if vehicle.max_duration is not None:
        out = problem.minutes(vehicle.start, problem.place_of(visits[0]).id)
        back = visits[-1].duration + problem.minutes(problem.place_of(visits[-1]).id, vehicle.end)
        yield _Lag(first + len(visits) - 1, first, out + back - vehicle.max_duration, "limit")


def _ties(problem: Problem, visits: Sequence[Visit]) -> Iterator[_Lag]:
    lead: dict[str, int] = {}
    for stop, visit in enumerate(visits):
        if lead.setdefault(visit.id, stop) != stop and visit.people > 1:
            yield from (_Lag(lead[visit.id], stop, 0, "tie"), _Lag(stop, lead[visit.id], 0, "tie"))
    for link in problem.links:
        if link.first in lead and link.second in lead:
            first, second = lead[link.first], lead[link.second]
            if link.min_gap is not None:
                yield _Lag(first, second, link.min_gap, "tie")
            if link.max_gap is not None:
                yield _Lag(second, first, -link.max_gap, "tie")
            if link.follows:
                yield _Lag(first, second, _way(problem, visits[first], visits[second]), "tie")


def _longest_paths(
    visits: Sequence[Visit], releases: Sequence[float], lags: Sequence[_Lag]
) -> tuple[list[float], list[_Lag]]:
    """Bellman-Ford with a queue. It ends early with a cycle of lags that would delay their stops without end."""
    onward, cause = defaultdict(list), dict[int, _Lag]()
    for lag in lags:
        onward[lag.earlier].append(lag)
    starts = list(map(_next_opening, visits, releases))
    queue, queued, steps = deque(range(len(visits))), set(range(len(visits))), 0
    while queue:
        queued.remove(stop := queue.popleft())
        for lag in onward[stop]:
            if (ready := starts[stop] + lag.minutes) > starts[lag.later] * (1 + 1e-14) + NOISE:
                starts[lag.later], cause[lag.later] = _next_opening(visits[lag.later], ready), lag
                if starts[lag.later] > ready:  # the window holds it back, not the lag
                    del cause[lag.later]
                if lag.later not in queued:
                    queue.append(lag.later)
                    queued.add(lag.later)
        if (steps := steps + 1) % len(visits) == 0 and (cycle := cycle_among(cause)):
            return starts, cycle
    return starts, []


def _next_opening(visit: Visit, ready: float) -> float:
    windows = visit.hard_windows or (ANY_TIME,)
    return next((max(opens, ready) for opens, closes in windows if ready <= closes + TOLERANCE), ready)


def _deadlock(visits: Sequence[Visit]) -> Violation:
    names = list(dict.fromkeys(shown(visit.id) for visit in visits))
    listed = ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED))
    return Violation("deadlock", f"no start times fit these routes: {listed} wait for each other", visit=visits[0].id)
