"""Planning again over several days: applying `start`, `today`, `now`, `pin` and `urgent` to a problem."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace

from equiroute.conf.errors import InputError, shown
from equiroute.engine.families.choice import family_for
from equiroute.problems.checker.calls import way_to
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.model.daily import is_open_on, visit_on
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import ANY_TIME, Problem
from equiroute.problems.model.routes import SAME_START, Route, bookings_of, without
from equiroute.problems.replanning.carry_over_days import Routes, from_day_on, known_part

PRECISION = 1  # minutes, of the earliest start of an urgent visit


def replanned_days(
    problem: Problem, start: Plan | None, today: int, now: float | None, pinned: Collection[str], urgent: Iterable[str]
) -> Problem:
    problem = from_day_on(problem, start, today)
    assert problem.earlier is not None
    routes = known_part(problem, problem.earlier.routes)
    booked = bookings_of(routes)
    for name in (visit_id for visit_id in pinned if visit_id not in booked):
        raise InputError(f"setting pin: {shown(name)} is on no route of the earlier plan")
    if problem.teams:
        past = bookings_of(problem.earlier.done).keys() | _under_way(problem, routes, today, now or 0)
        free = booked.keys() - _with_prerequisites(problem, routes, past | set(pinned))
        done = tuple(part for part in (without(route, free) for route in routes) if part.stops)
        problem = replace(problem, earlier=replace(problem.earlier, now=now, done=done))
    for name in urgent:
        problem = _with_urgent(problem, name)
    return problem


def _under_way(problem: Problem, routes: Routes, today: int, now: float) -> set[str]:
    """Today's visits for which a team has set off."""
    return {
        call.visit.id
        for calls in calls_of(problem, Plan("", tuple(route for route in routes if route.day == today)))
        for place, call in zip([calls[0].vehicle.start, *(call.place for call in calls)], calls, strict=False)
        if call.pause is None and call.start - way_to(problem, place, call) < now - SAME_START
    }


def _with_prerequisites(problem: Problem, routes: Routes, names: set[str]) -> set[str]:
    """Add the visits' predecessors, and the stop before any break that precedes them: a break at home may not fit."""
    while True:
        names = _with_predecessors(problem, names)
        breaks = ((route.stops, pause.after) for route in routes for pause in route.pauses if pause.after)
        needed = {stops[at - 1].visit for stops, at in breaks if any(stop.visit in names for stop in stops[at:])}
        if needed <= names:
            return names
        names |= needed


def _with_predecessors(problem: Problem, names: Iterable[str]) -> set[str]:
    found, waiting = set[str](), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += problem.visit(name).after
    return found


def _with_urgent(problem: Problem, name: str) -> Problem:
    """Fix the visit at the earliest start that keeps what is already fixed.

    The start is found by bisection (Gandra Martins Santos 2023, section 5.4).
    """
    assert problem.earlier is not None
    visit, earlier = problem.visit(name), problem.earlier
    if name in earlier.past:
        return problem
    for day in (number for number in range(earlier.today or 1, (problem.days or 0) + 1) if is_open_on(visit, number)):
        opens, closes = (visit_on(visit, day).windows or (ANY_TIME,))[0]
        if (routes := _fixed_with(problem, name, day, opens, closes)) is None:
            continue
        early, late = opens, bookings_of(routes)[name].start
        while late - early > PRECISION:
            middle = math.floor((early + late) / 2) if late - early > 2 * PRECISION else early
            found = _fixed_with(problem, name, day, opens, max(opens, middle))
            if found:
                routes, late = found, bookings_of(found)[name].start
            else:
                early = middle + PRECISION
        return replace(problem, earlier=replace(earlier, done=routes))
    return problem  # the search then says why it stays out


def _fixed_with(problem: Problem, name: str, day: int, opens: float, closes: float) -> tuple[Route, ...] | None:
    """Routes that hold the fixed visits, and this visit within the given times after its predecessors.

    None if the construction finds none.
    """
    assert problem.earlier is not None
    needed, visit = _with_predecessors(problem, [name, *problem.earlier.past]), problem.visit(name)
    bound = replace(visit, windows=((opens, closes),), calendar=replace(visit.calendar, days=(day,), windows={}))
    visits = tuple(
        replace(bound if other is visit else other, prize=None) for other in problem.visits if other.id in needed
    )
    family = family_for(replace(problem, visits=visits, earlier=replace(problem.earlier, routes=())), ("cost",))
    found = family.construct(0)
    return None if found.shortfall else family.exporter.checked_plan(found, ("cost",)).routes
