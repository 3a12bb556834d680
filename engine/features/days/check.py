"""The checker's rules over several days: who works when, calendars, carers, and what was fixed before."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Call, Violation, by_visit, visits_in, way_to
from equiroute.problems.model.daily import works_on
from equiroute.problems.model.days import Calendar
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import SAME_START


def calendar_faults(problem: Problem, plan: Plan, routes: list[list[Call]]) -> Iterator[Violation]:
    for (day, name), count in Counter((route[0].day, route[0].vehicle.id) for route in routes).items():
        if count > 1:
            yield Violation("vehicle_repeated", f"day {day}: {shown(name)} has {count} routes", name, day=day)
        if not works_on(problem.vehicle_by_id[name], day):
            yield Violation("day_off", f"day {day}: {shown(name)} has a route, but does not work", name, day=day)
    served = by_visit(routes)
    reasons = {entry.visit: entry.reason for entry in plan.unserved}
    for visit in problem.visits:
        name, days = shown(visit.id), sorted(call.day for call in served.get(visit.id, ()))
        if not days and problem.is_required(visit):
            reason = reasons.get(visit.id)
            yield Violation("unserved", f"{name} is not served" + (f": {reason}" if reason else ""), visit=visit.id)
        if days and visit.id in reasons:
            yield Violation("listed_unserved", f"{name} is on a route but listed as unserved", visit=visit.id)
        if days and (fault := _calendar_fault(visit.calendar, days, problem.days or 0)):
            on = f"day{'s' * (len(days) > 1)} {', '.join(map(str, days))}"
            yield Violation("calendar", f"{name} is made on {on}, but {fault}", visit=visit.id)
    yield from _client_faults(problem, served)
    yield from _past_faults(problem, routes)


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
        f"its visits lie at least {calendar.min_gap} days apart": min(gaps, default=last + 1) < calendar.min_gap
        and bool(gaps),
        f"its visits lie at most {longest} days apart": max(gaps, default=0) > longest,
        f"another is due by day {days[-1] + longest}": calendar.is_variable and days[-1] + longest <= last,
    }
    return next((fault for fault, is_there in faults.items() if is_there), None)


def _client_faults(problem: Problem, served: dict[str, list[Call]]) -> Iterator[Violation]:
    visits_of = defaultdict(list)
    for visit in problem.visits:
        visits_of[visit.client].append(visit.id)
    for client in problem.clients:
        name, out = shown(client.id), [own for own in visits_of[client.id] if own not in served]
        if client.prize is not None and 0 < len(out) < len(visits_of[client.id]):
            yield Violation("whole", f"{name} is served whole or not at all, but lacks {shown(out[0])}", visit=out[0])
        carers = {call.vehicle.id for own in visits_of[client.id] for call in served.get(own, ())}
        if client.max_carers is not None and len(carers) > client.max_carers:
            yield Violation(
                "carers",
                f"{name} sees {len(carers)} carers, over the limit of {client.max_carers}",
                visit=visits_of[client.id][0],
            )


def _past_faults(problem: Problem, routes: list[list[Call]]) -> Iterator[Violation]:
    earlier = problem.earlier
    if earlier is None or earlier.today is None:
        return
    fixed = {(own.day, stop.visit): (own, stop) for own in earlier.done for stop in own.stops}
    made = {(call.day, call.visit.id): call for route in routes for call in visits_in(route)}
    for (day, name), (route, stop) in fixed.items():
        call = made.get((day or 0, name))
        is_kept = call and call.vehicle.id == route.vehicle and abs(call.start - stop.start) <= SAME_START
        if not (call and is_kept) or (call.day <= earlier.today and set(call.team) != set(route.team)):
            message = f"day {day}: {shown(name)} is fixed, with {shown(route.vehicle)} at {stop.start:.10g}"
            yield Violation("done", message, route.vehicle, name, day)
    for calls in routes:
        for place, call in zip([calls[0].vehicle.start, *(call.place for call in calls)], calls, strict=False):
            sets_off = call.day, call.start - way_to(problem, place, call) + SAME_START
            if not call.pause and (call.day, call.visit.id) not in fixed and sets_off < (earlier.today, problem.now):
                message = f"day {call.day}: {shown(call.visit.id)} is added in the past"
                yield Violation("past", message, call.vehicle.id, call.visit.id, call.day)
