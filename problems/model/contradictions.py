"""Links that cannot all hold, whoever makes the visits and whenever."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol, TypeVar

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import Link, Problem

MOST_NAMED = 12
NOISE = 1e-9


class _Arc(Protocol):
    @property
    def earlier(self) -> int: ...


Cause = TypeVar("Cause", bound=_Arc)


class Contradiction(NamedTuple):
    link: int  # one of those at fault
    cause: str


class _Lag(NamedTuple):
    """`later` starts at least `minutes` after `earlier`."""

    earlier: int
    later: int
    minutes: float
    link: int


def contradiction(problem: Problem) -> Contradiction | None:
    lags = list(_lags(problem))
    return _endless_wait(problem, lags) or _vehicle_clash(problem) or _forced_overlap(problem, lags)


def joined_by(problem: Problem, counts: Callable[[Link], bool]) -> list[list[int]]:
    """The groups of visits, by index, that the links which count connect."""
    return _groups(problem, ((link.first, link.second) for link in problem.links if counts(link)))


def inseparable(problem: Problem, whole_clients: bool = False) -> list[list[int]]:
    """The groups of visits, by index, that rides and `all_or_none` put on the same days, or leave out together.

    With `whole_clients`, also the visits of a client with a prize, which may lie on different days.
    """
    pairs = [(ride.pickup, ride.delivery) for ride in problem.rides]
    pairs += [(link.first, link.second) for link in problem.links if link.all_or_none]
    first_visit: dict[str, str] = {}
    for visit in problem.visits if whole_clients else ():
        if problem.client_by_id[visit.client].prize is not None:
            pairs.append((first_visit.setdefault(visit.client, visit.id), visit.id))
    return _groups(problem, pairs)


def with_partners(problem: Problem, names: Iterable[str], whole_clients: bool = False) -> set[str]:
    """These visits, and all those that are served only together with one of them."""
    found = set(names)
    groups = ({problem.visits[index].id for index in group} for group in inseparable(problem, whole_clients))
    return found.union(*(group for group in groups if group & found))


def _groups(problem: Problem, pairs: Iterable[tuple[str, str]]) -> list[list[int]]:
    group_of: dict[int, list[int]] = {}
    for pair in pairs:
        ends = (problem.visit_index[name] for name in pair)
        small, large = sorted((group_of.setdefault(end, [end]) for end in ends), key=len)
        if small is not large:
            large += small
            group_of.update(dict.fromkeys(small, large))
    return list({id(group): group for group in group_of.values()}.values())


def _lags(problem: Problem) -> Iterator[_Lag]:
    for number, link in enumerate(problem.links):
        first, second = problem.visit_index[link.first], problem.visit_index[link.second]
        if link.min_gap is not None:
            yield _Lag(first, second, link.min_gap, number)
        if link.max_gap is not None:
            yield _Lag(second, first, -link.max_gap, number)
        if link.follows:
            choices = (problem.choices(problem.visits[end]) for end in (first, second))
            origins, destinations = ([problem.place_index[name] for name, _ in places] for places in choices)
            way = problem.times([[origin] for origin in origins], destinations).min()
            yield _Lag(first, second, problem.visits[first].duration + float(way), number)


def _endless_wait(problem: Problem, lags: list[_Lag]) -> Contradiction | None:
    """Bellman-Ford, sweeping to and fro (Yen 1970): a cycle among the lags that hold visits back is positive."""
    rank = _search_order(lags)
    onward = sorted((lag for lag in lags if rank[lag.earlier] < rank[lag.later]), key=lambda lag: rank[lag.earlier])
    back = sorted((lag for lag in lags if rank[lag.earlier] > rank[lag.later]), key=lambda lag: -rank[lag.earlier])
    start, cause, has_moved = dict.fromkeys(rank, 0.0), dict[int, _Lag](), True
    while has_moved:
        has_moved = False
        for lag in (*onward, *back):
            if start[lag.earlier] + lag.minutes > start[lag.later] * (1 + 1e-14) + NOISE:
                start[lag.later], cause[lag.later], has_moved = start[lag.earlier] + lag.minutes, lag, True
        if cycle := cycle_among(cause):
            names = _named(problem, [lag.earlier for lag in cycle])
            excess = f"the first would start {sum(lag.minutes for lag in cycle):.10g} minutes after itself"
            return Contradiction(
                max(lag.link for lag in cycle), f"the links of {names} contradict each other: {excess}"
            )
    return None


def _search_order(lags: list[_Lag]) -> dict[int, int]:
    """Reverse postorder, in which a chain of any length is settled by one sweep each way."""
    successors: dict[int, list[int]] = defaultdict(list)
    for lag in sorted(lags, key=lambda lag: lag.minutes):
        successors[lag.earlier].append(lag.later)
    seen, finished, path = set[int](), list[int](), [-1]
    successors[-1] = list(successors)
    while path:
        if not successors[path[-1]]:
            finished.append(path.pop())
        elif (visit := successors[path[-1]].pop()) not in seen:
            seen.add(visit)
            path.append(visit)
    return {visit: -place for place, visit in enumerate(finished)}


def cycle_among(cause: dict[int, Cause]) -> list[Cause]:
    """A cycle among the arcs that hold each visit back; empty if there is none."""
    reached_from: dict[int, int] = {}
    for origin in cause:
        visit, path = origin, []
        while visit in cause and visit not in reached_from:
            reached_from[visit] = origin
            path.append(visit)
            visit = cause[visit].earlier
        if visit in path:
            return [cause[member] for member in reversed(path[path.index(visit) :])]
    return []


def _on_one_vehicle(problem: Problem) -> dict[int, list[int]]:
    """Each visit's group. A visit for several people joins none, since it can share each with another visit."""
    is_alone = {visit.id: visit.people == 1 for visit in problem.visits}
    groups = joined_by(problem, lambda link: link.vehicle == "same" and is_alone[link.first] and is_alone[link.second])
    return {visit: group for group in groups for visit in group}


def _sharing(problem: Problem) -> Callable[[int, int], list[int]]:
    """For two visits, those whose links put them on one vehicle; empty if nothing does."""
    group_of, index = _on_one_vehicle(problem), problem.visit_index
    pairs = {frozenset((index[link.first], index[link.second])) for link in problem.links if link.vehicle == "same"}

    def sharing(one: int, other: int) -> list[int]:
        if frozenset((one, other)) in pairs:
            return [one, other]
        return group_of[one] if group_of.get(one, []) is group_of.get(other) else []

    return sharing


def _vehicle_clash(problem: Problem) -> Contradiction | None:
    sharing = _sharing(problem)
    for number, link in enumerate(problem.links):
        group = sharing(problem.visit_index[link.first], problem.visit_index[link.second])
        if link.vehicle == "different" and group:
            apart = f"{shown(link.first)} and {shown(link.second)} need different vehicles"
            return Contradiction(number, f"{apart}, but other links put {_named(problem, group)} on the same")
    return None


def _forced_overlap(problem: Problem, lags: list[_Lag]) -> Contradiction | None:
    """Two visits that cannot be made at once, although their links make them overlap."""
    sharing, least = _sharing(problem), defaultdict[tuple[int, int], float](lambda: -math.inf)
    for lag in lags:
        least[lag.earlier, lag.later] = max(least[lag.earlier, lag.later], lag.minutes)
    for lag in lags:
        one, other = problem.visits[lag.earlier], problem.visits[lag.later]
        is_near = lag.minutes > TOLERANCE - other.duration and -least[lag.later, lag.earlier] < one.duration - TOLERANCE
        if not (is_near and one.duration and other.duration):
            continue
        overlap = f"{shown(one.id)} and {shown(other.id)} are linked to overlap"
        if sharing(lag.earlier, lag.later):
            return Contradiction(lag.link, f"{overlap}, and also to have the same vehicle")
        if one.client == other.client and problem.client_by_id[one.client].one_at_a_time:
            return Contradiction(lag.link, f"{overlap}, but {shown(one.client)} has one visit at a time")
    return None


def _named(problem: Problem, visits: list[int]) -> str:
    names = ", ".join(shown(problem.visits[visit].id) for visit in visits[:MOST_NAMED])
    return names + (f" and {len(visits) - MOST_NAMED:,} more" if len(visits) > MOST_NAMED else "")
