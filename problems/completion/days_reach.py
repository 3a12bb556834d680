"""On which days each visit can be made, which visits nobody can serve, and why."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.completion.reach import impossible_visits, may_serve
from equiroute.problems.model.calendars import can_be_kept, options_of
from equiroute.problems.model.daily import every_day, is_open_on, vehicle_on, visit_on, works_on
from equiroute.problems.model.days import Technician
from equiroute.problems.model.problem import Problem, Vehicle, Visit
from equiroute.problems.model.profiles import covers, holds


class Reach(NamedTuple):
    open_days: list[set[int]]  # by visit: from today on, those on which it could be made alone
    reasons: dict[int, str]  # by the index of each visit that nobody can serve


def reach_of(problem: Problem) -> Reach:
    """For a problem without teams. A visit that has begun is never impossible."""
    days, today = problem.days or 0, _today(problem)
    open_days, obstacles = [_wanted_days(visit, days) for visit in problem.visits], dict[int, str]()
    for fleet, own in _days_by_fleet(problem):
        for (index, day), reason in _obstacles(problem, fleet, own, open_days).items():
            open_days[index].discard(day)
            obstacles.setdefault(index, f"; on day {day}, {reason}")
    ahead = [{day for day in own if day >= today} for own in open_days]
    begun = {stop.visit for route in problem.earlier.done for stop in route.stops} if problem.earlier else set()
    reasons = {}
    for index, visit in enumerate(problem.visits):
        if visit.id in begun:
            continue
        if not can_be_kept(visit.calendar, days, ahead[index]):
            is_past = can_be_kept(visit.calendar, days, open_days[index])
            cause = f" from day {today} on" if is_past else obstacles.get(index, " among its open days")
            reasons[index] = f"it has no workable pattern of days{cause}"
        elif problem.client_by_id[visit.client].max_carers == 1 and not _has_one_carer(problem, visit, ahead[index]):
            reasons[index] = "it has no workable pattern of days with one carer: nobody works on all of them"
    return Reach(ahead, with_dependants(problem, reasons))


def _today(problem: Problem) -> int:
    return problem.earlier.today or 1 if problem.earlier else 1


def _wanted_days(visit: Visit, days: int) -> set[int]:
    spans = {slot for own in options_of(visit.calendar, days) for slot in own} or {(1, days)}
    return {day for first, last in spans for day in range(first, last + 1) if is_open_on(visit, day)}


def _days_by_fleet(problem: Problem) -> list[tuple[list[Vehicle], list[int]]]:
    alike = defaultdict(list)
    for day in every_day(problem):
        alike[tuple((works_on(vehicle, day), vehicle.day_shifts.get(day)) for vehicle in problem.vehicles)].append(day)
    return [
        ([vehicle_on(vehicle, own[0]) for vehicle in problem.vehicles if works_on(vehicle, own[0])], own)
        for own in alike.values()
    ]


def _obstacles(
    problem: Problem, fleet: list[Vehicle], days: Sequence[int], wanted: Sequence[Collection[int]]
) -> dict[tuple[int, int], str]:
    """By visit and day. Each distinct form of a visit is judged once, by the rules of a single day."""
    forms = defaultdict(list)
    for index, visit in enumerate(problem.visits):
        for day in (own for own in days if own in wanted[index]):
            forms[index, visit.calendar.windows.get(day)].append(day)
    visits = tuple(visit_on(problem.visits[index], own[0]) for (index, _), own in forms.items())
    idle = tuple(
        replace(vehicle, absent=True) for vehicle in problem.vehicles if vehicle.id not in {each.id for each in fleet}
    )
    reasons = impossible_visits(replace(problem, days=None, earlier=None, visits=visits, vehicles=(*fleet, *idle)))
    keys = list(forms)
    return {
        (keys[at][0], day): why if fleet else "nobody works" for at, why in reasons.items() for day in forms[keys[at]]
    }


def _has_one_carer(problem: Problem, visit: Visit, open_days: Collection[int]) -> bool:
    carers = (problem.vehicles[kind[0]] for kind in problem.fleet)
    return any(
        can_be_kept(visit.calendar, problem.days or 0, [day for day in open_days if works_on(own, day)])
        for own in carers
        if may_serve(own, visit)
    )


def with_dependants(problem: Problem, reasons: dict[int, str]) -> dict[int, str]:
    """Also the visits that follow one of these, or are served only together with it."""
    reasons, index = dict(reasons), problem.visit_index
    blamed = {own.client: own.id for own in (problem.visits[at] for at in reasons)}
    for at, visit in enumerate(problem.visits):
        if visit.client in blamed and problem.client_by_id[visit.client].prize is not None:
            reasons.setdefault(
                at, f"it is made only together with {shown(blamed[visit.client])}, which nobody can serve"
            )
    for name in TopologicalSorter({visit.id: visit.after for visit in problem.visits if visit.after}).static_order():
        for other in (own for own in problem.visit(name).after if index[own] in reasons):
            reasons.setdefault(index[name], f"it follows {shown(other)}, which nobody can serve")
    return reasons


def uncovered_tasks(problem: Problem) -> dict[int, str]:
    """Those for which no team can be formed, whatever the times."""
    assert problem.teams is not None
    known, reasons = dict[object, str | None](), {}
    fixed = {stop.visit for route in problem.earlier.done for stop in route.stops} if problem.earlier else set()
    for index, visit in enumerate(problem.visits):
        key = visit.profiles, visit.skills, visit.vehicles, visit.calendar.days
        if key not in known:
            known[key] = _why_no_team(problem, visit, problem.teams.technicians)
        if visit.id not in fixed and (reason := known[key]):
            reasons[index] = reason
    return reasons


def _why_no_team(problem: Problem, visit: Visit, everybody: Sequence[Technician]) -> str | None:
    profiles = visit.profiles or ((),)
    for profile in (profile for profile in profiles if not any(holds(person, profile) for person in everybody)):
        skills = " and ".join(map(shown, profile))
        return f"no team can cover it: no technician has {skills}" if profile else "there is no technician"
    if not covers(everybody, profiles):
        return f"no team can cover it: its {len(profiles)} profiles need a person each, and too few hold them"
    vehicles = [vehicle for vehicle in problem.vehicles if may_serve(vehicle, visit)]
    if max((vehicle.team_seats for vehicle in vehicles), default=0) < len(profiles):
        return f"no team can cover it: no vehicle that it allows seats {len(profiles)}"
    for day in (own for own in every_day(problem) if own >= _today(problem) and is_open_on(visit, own)):
        has_vehicle = any(works_on(vehicle, day) and vehicle.team_seats >= len(profiles) for vehicle in vehicles)
        if has_vehicle and covers([own for own in everybody if works_on(own, day)], profiles):
            return None
    return "no team can cover it on any of its open days: the people or vehicles that it needs are off"
