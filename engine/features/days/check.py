"""The rules and measures that span several days: who works when, calendars, and the carers of a client."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Calls, Violation
from equiroute.problems.checker.timed_plan import Formulas, TimedPlan
from equiroute.problems.model.daily import works_on
from equiroute.problems.model.days import Calendar


def _delay(plan: TimedPlan) -> float:
    """A visit that is left out is as late as the last day."""
    day_of = {name: calls[0].day for name, calls in plan.served.items()}
    return sum(visit.calendar.delay(day_of.get(visit.id, plan.problem.days or 0)) for visit in plan.problem.visits)


FORMULAS: Formulas = {"routes": lambda plan: len(plan.routes), "delay": _delay}


def day_faults(day: TimedPlan) -> Iterator[Violation]:
    for route in day.routes if day.problem.days else ():
        if not works_on(vehicle := route[0].vehicle, route[0].day):
            yield Violation("day_off", f"{shown(vehicle.id)} has a route, but does not work", vehicle.id)


def plan_faults(plan: TimedPlan) -> Iterator[Violation]:
    if not (last_day := plan.problem.days):
        return
    for visit in (visit for visit in plan.problem.visits if visit.id in plan.served):
        days = _days_made(plan.served[visit.id])
        if fault := _calendar_fault(visit.calendar, days, last_day):
            listed = f"day{'s' * (len(days) > 1)} {', '.join(map(str, days))}"
            yield Violation("calendar", f"{shown(visit.id)} is made on {listed}, but {fault}", visit=visit.id)
    yield from _client_faults(plan)


def _days_made(calls: Calls) -> list[int]:
    """In order. A day is listed again if it has more calls than the visit takes people."""
    counts = sorted(Counter(call.day for call in calls).items())
    return [day for day, count in counts for _ in range(math.ceil(count / calls[0].visit.people))]


def _calendar_fault(calendar: Calendar, days: Sequence[int], last: int) -> str | None:
    def is_near(pattern: Sequence[int]) -> bool:
        moves = (abs(day - asked) for day, asked in zip(days, pattern, strict=False))
        return len(pattern) == len(days) and max(moves) <= calendar.leeway

    gaps, longest = [later - day for day, later in pairwise(days)], calendar.max_gap or last
    first_by = calendar.first_by or (longest if calendar.is_variable else last)
    has_count = not (calendar.patterns or calendar.is_variable)
    faults = {
        "it is made at most once a day": 0 in gaps,
        "it is not open on each of them": calendar.days is not None and not set(days) <= set(calendar.days),
        "that is none of its patterns": calendar.patterns and not any(map(is_near, calendar.patterns)),
        f"it is to be made on {calendar.times or 1}": has_count and len(days) != (calendar.times or 1),
        f"its first is due by day {first_by}": days[0] > first_by,
        f"its visits lie at least {calendar.min_gap} days apart": any(gap < calendar.min_gap for gap in gaps),
        f"its visits lie at most {longest} days apart": max(gaps, default=0) > longest,
        f"another is due by day {days[-1] + longest}": calendar.is_variable and days[-1] + longest <= last,
    }
    return next((fault for fault, is_there in faults.items() if is_there), None)


def _client_faults(plan: TimedPlan) -> Iterator[Violation]:
    visits_of = defaultdict(list)
    for visit in plan.problem.visits:
        visits_of[visit.client].append(visit.id)
    for client in plan.problem.clients:
        name, visits = shown(client.id), visits_of[client.id]
        left_out = [visit for visit in visits if visit not in plan.served]
        if client.prize is not None and 0 < len(left_out) < len(visits):
            message = f"{name} is served whole or not at all, but lacks {shown(left_out[0])}"
            yield Violation("whole", message, visit=left_out[0])
        carers = {call.vehicle.id for visit in visits for call in plan.served.get(visit, ())}
        if client.max_carers is not None and len(carers) > client.max_carers:
            message = f"{name} sees {len(carers)} carers, over the limit of {client.max_carers}"
            yield Violation("carers", message, visit=visits[0])
        depots = sorted({plan.problem.vehicle_by_id[carer].start for carer in carers})
        if client.one_depot and len(depots) > 1:
            message = f"{name} keeps one depot, but is served from {' and '.join(map(shown, depots))}"
            yield Violation("depot", message, visit=visits[0])
