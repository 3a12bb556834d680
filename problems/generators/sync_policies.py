"""A day under the two policies with which Bredström and Rönnqvist (2008) compare free synchronisation."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import reduce
from itertools import combinations, count, islice

from equiroute.conf.errors import InputError, shown
from equiroute.problems.completion.builder import common
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.model.contradictions import joined_by
from equiroute.problems.model.daily import visit_on
from equiroute.problems.model.days import Span
from equiroute.problems.model.problem import ANY_TIME, Client, Link, Problem, Visit


def pinned(problem: Problem) -> Problem:
    """Fix: visits that start together, and those for several people, start in the middle of their window."""
    groups = joined_by(problem, lambda link: link.min_gap == link.max_gap == 0)
    grouped = {index for group in groups for index in group}
    groups += [[index] for index, visit in enumerate(problem.visits) if visit.people > 1 and index not in grouped]
    if not groups:
        raise InputError(
            f"{problem.source or problem.name}: no visit has several 'people', and no link has a 'min_gap' and a "
            "'max_gap' of 0, which the study 'sync' needs"
        )
    visits = list(problem.visits)
    for group in groups:
        together = [problem.visits[index] for index in group]
        usual = _pinned_windows(problem, together)
        days = sorted({day for visit in together for day in visit.calendar.windows})
        by_day = {day: _pinned_windows(problem, [visit_on(visit, day) for visit in together]) for day in days}
        for index, visit in zip(group, together, strict=True):
            windows = {**visit.calendar.windows, **{day: pin for day, pin in by_day.items() if pin}}
            calendar = replace(visit.calendar, windows=windows)
            visits[index] = replace(visit, windows=usual or visit.windows, calendar=calendar)
    return replace(problem, visits=tuple(visits))


def _pinned_windows(problem: Problem, visits: list[Visit]) -> tuple[Span, ...]:
    """The middle of the widest window that the visits share, within their soft windows if possible.

    A window without an end is cut off where the shifts end.
    """
    spans = reduce(common, (list(visit.hard_windows or (ANY_TIME,)) for visit in visits))
    spans = reduce(common, ([visit.soft_window] for visit in visits if visit.soft_window), spans) or spans
    if not spans:
        return ()  # they can only be served without synchronisation
    opens, closes = max(spans, key=lambda span: span[1] - span[0])
    if math.isinf(closes):
        opens = max(opens, min((vehicle.shift[0] for vehicle in problem.vehicles), default=0))
        closes = max([opens, *(vehicle.shift[1] for vehicle in problem.vehicles)])
    if math.isinf(closes):
        raise InputError(
            f"{problem.source or problem.name}: the study 'sync' pins {shown(visits[0].id)} to the middle of its "
            "window, but it has no 'windows', and not every 'shift' ends"
        )
    middle = (opens + closes) / 2
    return ((middle, middle),)


def unsynchronised(problem: Problem) -> Problem:
    """No sync: links lose their timing, and a visit for several people becomes one visit for each.

    Visits that had to start together still need different people. Otherwise one person would make them all and save the
    others' travel, which the paper's files prevent by forbidding that leg.
    """
    links = [untimed for link in problem.links if (untimed := _untimed(problem, link)) != Link(link.first, link.second)]
    clients, visits = list(problem.clients), [replace(visit, people=1) for visit in problem.visits]
    names = _unused({*problem.visit_index, *problem.client_by_id})
    for visit in problem.visits:
        helpers = list(islice(names, visit.people - 1))
        clients += [Client(name, problem.client_by_id[visit.client].place) for name in helpers]
        visits += [_helping(problem, visit, name) for name in helpers]
        links += [Link(*pair, vehicle="different", all_or_none=True) for pair in combinations((visit.id, *helpers), 2)]
    return replace(problem, clients=tuple(clients), visits=tuple(visits), links=tuple(links))


def _untimed(problem: Problem, link: Link) -> Link:
    take_time = all(problem.visits[problem.visit_index[name]].duration for name in (link.first, link.second))
    vehicle = "different" if take_time and link.min_gap == link.max_gap == 0 else link.vehicle
    return Link(link.first, link.second, vehicle=vehicle, all_or_none=link.all_or_none)


def _helping(problem: Problem, visit: Visit, name: str) -> Visit:
    """A copy of the visit for one more person.

    It has a separate client, so that tardiness, the prize and the cost of the place count only once.
    """
    end = min(MAX_NUMBER, max((vehicle.shift[1] for vehicle in problem.vehicles), default=0))
    windows = tuple((opens, max(opens, min(closes, end))) for opens, closes in visit.hard_windows)
    free = replace(visit, id=name, client=name, people=1, windows=windows, soft_window=None)
    return replace(free, prize=None if visit.prize is None else 0, places=dict.fromkeys(visit.places, 0))


def _unused(taken: Collection[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"helper{number}") not in taken)
