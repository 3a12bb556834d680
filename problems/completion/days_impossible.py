"""On which days each visit can be made, which visits nobody can serve, and why."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.completion.impossible import impossible_visits, may_serve, with_inseparable
from equiroute.problems.model.calendars import can_be_kept, options_of
from equiroute.problems.model.contradictions import inseparable
from equiroute.problems.model.daily import every_day, is_open_on, on_day, works_on
from equiroute.problems.model.days import Technician
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.model.profiles import covers, holds


class Reach(NamedTuple):
    open_days: list[set[int]]  # by visit: from today on, those on which it could be made alone
    reasons: dict[int, str]  # by the index of each visit that nobody can serve


def reach_of(problem: Problem) -> Reach:
    """For a problem without teams. A visit that has begun is never impossible."""
    days, today = problem.days or 0, _today(problem)
    open_days, obstacles = [_wanted_days(visit, days) for visit in problem.visits], dict[int, str]()
    for (index, day), reason in _obstacles(problem, open_days):
        open_days[index].discard(day)
        obstacles.setdefault(index, f"; on day {day}, {reason}")
    for group in inseparable(problem):
        shared = set.intersection(*(open_days[index] for index in group))
        for index in group:
            if open_days[index] != shared:
                obstacles.setdefault(index, " among those on which the visits that go with it can be made")
            open_days[index] = shared
    ahead = [{day for day in open_to_visit if day >= today} for open_to_visit in open_days]
    begun = {stop.visit for route in problem.earlier.done for stop in route.stops} if problem.earlier else set()
    reasons = {}
    for index, visit in enumerate(problem.visits):
        if visit.id in begun:
            continue
        if not can_be_kept(visit.calendar, days, ahead[index]):
            is_past = can_be_kept(visit.calendar, days, open_days[index])
            cause = f" from day {today} on" if is_past else obstacles.get(index, " among its open days")
            reasons[index] = f"it has no workable pattern of days{cause}"
        elif visit.people > (most_carers := problem.client_by_id[visit.client].max_carers or visit.people):
            reasons[index] = f"it needs {visit.people} people, and its client sees at most {most_carers}"
        elif problem.client_by_id[visit.client].max_carers == 1 and not _has_one_carer(problem, visit, ahead[index]):
            reasons[index] = "it has no workable pattern of days with one carer: nobody works on all of them"
    return Reach(ahead, with_dependants(problem, reasons))


def _today(problem: Problem) -> int:
    return problem.earlier.today or 1 if problem.earlier else 1


def _wanted_days(visit: Visit, days: int) -> set[int]:
    spans = {slot for slots in options_of(visit.calendar, days) for slot in slots} or {(1, days)}
    return {day for first, last in spans for day in range(first, last + 1) if is_open_on(visit, day)}


def _obstacles(problem: Problem, wanted: Sequence[set[int]]) -> list[tuple[tuple[int, int], str]]:
    """Why a visit cannot be made on a day that it wants, by the rules of a single day. Like days are judged once."""
    like_days = defaultdict(list)
    for day in every_day(problem):
        shifts = tuple((works_on(vehicle, day), vehicle.day_shifts.get(day)) for vehicle in problem.vehicles)
        like_days[shifts, tuple(visit.calendar.windows.get(day) for visit in problem.visits)].append(day)
    found = dict[tuple[int, int], str]()
    for days in like_days.values():
        unwanted = {
            visit.id for visit, its_days in zip(problem.visits, wanted, strict=True) if its_days.isdisjoint(days)
        }
        single_day = on_day(problem, days[0]).without_visits(unwanted)
        nobody_works = all(vehicle.absent for vehicle in single_day.vehicles)
        for number, reason in impossible_visits(single_day).items():
            index = problem.visit_index[single_day.visits[number].id]
            found |= {(index, day): "nobody works" if nobody_works else reason for day in wanted[index] & set(days)}
    return sorted(found.items())


def _has_one_carer(problem: Problem, visit: Visit, open_days: Collection[int]) -> bool:
    carers = (problem.vehicles[kind[0]] for kind in problem.fleet)
    return any(
        can_be_kept(visit.calendar, problem.days or 0, [day for day in open_days if works_on(carer, day)])
        for carer in carers
        if may_serve(carer, visit)
    )


def with_dependants(problem: Problem, reasons: dict[int, str]) -> dict[int, str]:
    """Also the visits that follow one of these, or are served only together with it."""
    reasons, index = with_inseparable(problem, reasons), problem.visit_index
    for name in TopologicalSorter({visit.id: visit.after for visit in problem.visits if visit.after}).static_order():
        for other in problem.visit(name).after:
            if index[other] in reasons:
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
    for day in (day for day in every_day(problem) if day >= _today(problem) and is_open_on(visit, day)):
        has_vehicle = any(works_on(vehicle, day) and vehicle.team_seats >= len(profiles) for vehicle in vehicles)
        if has_vehicle and covers([person for person in everybody if works_on(person, day)], profiles):
            return None
    return "no team can cover it on any of its open days: the people or vehicles that it needs are off"
