"""Variants of a problem that the theses compare: service policies, strategies for periodic visits, and contracts."""

from dataclasses import replace
from typing import TypeVar

from equiroute.problems.completion.days_impossible import reach_of
from equiroute.problems.completion.impossible import may_serve
from equiroute.problems.model.calendars import last_first_day
from equiroute.problems.model.days import Calendar
from equiroute.problems.model.problem import Forecast, Problem, Visit

Requests = TypeVar("Requests", Problem, Forecast)


def with_policy(problem: Problem, policy: str) -> Problem:
    """Bonomi (2024), section 6.3: `cons` or `noCons`, with `no`, `part` or `tot` flexibility."""
    consistency, flexibility = policy.split("_")

    def flexible(calendar: Calendar) -> Calendar:
        counts = set(map(len, calendar.patterns))
        if flexibility == "tot" and len(counts) == 1:
            return replace(calendar, patterns=(), leeway=0, times=counts.pop())
        leeway = {"no": 0, "part": 1}.get(flexibility, problem.days or 0)
        return replace(calendar, leeway=leeway) if calendar.patterns else calendar

    def applied(requests: Requests) -> Requests:
        clients = tuple(replace(client, max_carers=1 if consistency == "cons" else None) for client in requests.clients)
        visits = tuple(replace(visit, calendar=flexible(visit.calendar)) for visit in requests.visits)
        return replace(requests, clients=clients, visits=visits)

    return replace(applied(problem), forecast=problem.forecast and applied(problem.forecast))


def with_latest_visits(problem: Problem) -> Problem:
    """Replace each variable calendar by the pattern whose visits are as late as allowed, on days that are open."""
    days = problem.days or 0

    def latest(visit: Visit, open_days: set[int]) -> Visit:
        calendar, pattern = visit.calendar, list[int]()
        if not calendar.is_variable:
            return visit
        first, due = 1, last_first_day(calendar, days)
        while due <= days and (possible := open_days.intersection(range(first, due + 1))):
            pattern.append(max(possible))
            first, due = pattern[-1] + calendar.min_gap, pattern[-1] + (calendar.max_gap or days)
        return replace(visit, calendar=replace(calendar, patterns=(tuple(pattern),))) if due > days else visit

    return replace(problem, visits=tuple(map(latest, problem.visits, reach_of(problem).open_days)))


def with_nearest_depots(problem: Problem) -> Problem:
    """Restrict each visit to the vehicles of the nearest depot that can serve it. A ride goes by its pickup."""

    def nearest(visit: Visit) -> Visit:
        ends = problem.ends_of(problem.ride_of[visit.id]) if visit.id in problem.ride_of else (visit,)
        place = problem.place_of(ends[0]).id
        able = [vehicle for vehicle in problem.vehicles if all(may_serve(vehicle, end) for end in ends)]
        depot = min(
            dict.fromkeys(vehicle.start for vehicle in able),
            key=lambda start: problem.minutes(start, place),
            default=None,
        )
        return replace(visit, vehicles=tuple(vehicle.id for vehicle in able if vehicle.start == depot))

    return replace(problem, visits=tuple(map(nearest, problem.visits)))


def with_contract(problem: Problem, contract: str) -> Problem:
    return replace(problem, teams=problem.teams and replace(problem.teams, contract=contract))
