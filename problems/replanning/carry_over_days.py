"""What can be kept of an earlier plan over several days, and what a new one changes."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from equiroute.problems.checker.calls import Violation
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.contradictions import with_partners
from equiroute.problems.model.days import Calendar
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.model.routes import SAME_START, Earlier, Route, without

MOST_ROUNDS = 30  # of dropping stops
Routes = tuple[Route, ...]


def committed(problem: Problem) -> Problem:
    """For teams: each fixed task is restricted to the day, time and vehicle that it has."""
    fixed = (
        {stop.visit: (route, stop) for route in problem.earlier.done for stop in route.stops} if problem.earlier else {}
    )

    def bound(visit: Visit) -> Visit:
        route, stop = fixed[visit.id]
        window = stop.start, stop.start if round(stop.start, 2) == stop.start else stop.start + SAME_START / 2
        calendar = Calendar((route.day or 0,), due=visit.calendar.due, delay_cost=visit.calendar.delay_cost)
        return replace(visit, windows=(window,), calendar=calendar, vehicles=(route.vehicle,), prize=None)

    return replace(problem, visits=tuple(bound(visit) if visit.id in fixed else visit for visit in problem.visits))


def from_day_on(problem: Problem, plan: Plan | None, today: int) -> Problem:
    """The problem with the plan as its earlier one, and that plan's days before `today` as done."""
    routes = plan.routes if plan else ()
    done = tuple(route for route in known_part(problem, routes) if (route.day or 0) < today)
    return replace(problem, earlier=Earlier(routes, tuple(plan.objectives if plan else ()), done=done, today=today))


def known_part(problem: Problem, routes: Sequence[Route]) -> Routes:
    """The routes without the visits, vehicles, technicians and days that the problem no longer has."""
    gone = {stop.visit for route in routes for stop in route.stops} - problem.visit_index.keys()
    kept = (
        without(route, gone)
        for route in routes
        if route.vehicle in problem.vehicle_by_id and 1 <= (route.day or 0) <= (problem.days or 0)
        if problem.teams is None or problem.technician_by_id.keys() >= set(route.team)
    )
    return tuple(route for route in kept if route.stops)


def carried_over(problem: Problem) -> tuple[Routes, set[str]]:
    """The earlier routes without the stops that no longer hold, and the visits that have begun and lack later stops."""
    assert problem.earlier is not None
    done, today = problem.earlier.done, problem.earlier.today or 1
    fixed = {(route.day, stop.visit) for route in done for stop in route.stops}
    ahead = [route for route in known_part(problem, problem.earlier.routes) if (route.day or 0) >= today]
    holder = {stop.visit: (route.day, route.vehicle) for route in done for stop in route.stops} if problem.teams else {}
    by_vehicle = {
        (route.day, route.vehicle): without(
            route, {name for name, at in holder.items() if at != (route.day, route.vehicle)}
        )
        for route in ahead
    }
    for route in done:
        old = by_vehicle.get((route.day, route.vehicle), Route("", ()))
        if not (set(route.stops) <= set(old.stops) and set(route.team) == set(old.team)):
            by_vehicle[route.day, route.vehicle] = route
    routes, begun = tuple(by_vehicle.values()), {name for _, name in fixed}
    for _ in range(MOST_ROUNDS):
        faults = [fault for fault in check_plan(problem, Plan("", routes)).violations if fault.rule != "unserved"]
        blamed = with_partners(problem, (name for fault in faults for name in _blamed(problem, routes, fault, fixed)))
        kept = tuple(shorter for shorter in (_without_free(route, blamed, fixed) for route in routes) if shorter.stops)
        if kept == routes:
            break
        routes = kept
    is_sound = all(fault.rule in ("calendar", "whole") for fault in faults)
    return (routes, begun & blamed) if is_sound else (done, begun)


def _without_free(route: Route, names: Collection[str], fixed: Collection[tuple[int | None, str]]) -> Route:
    return without(
        route, [stop.visit for stop in route.stops if stop.visit in names and (route.day, stop.visit) not in fixed]
    )


def _blamed(
    problem: Problem, routes: Routes, fault: Violation, fixed: Collection[tuple[int | None, str]]
) -> Iterator[str]:
    if fault.rule in ("whole", "carers") and fault.visit:
        client = problem.visit(fault.visit).client
        yield from (visit.id for visit in problem.visits if visit.client == client)
    elif fault.visit and (fault.day, fault.visit) not in fixed:
        yield fault.visit
    else:
        suspects = [route for route in routes if route.day == fault.day and fault.vehicle in (route.vehicle, None)]
        for route in suspects[-1:]:  # a crew that is too small blames no route, so any goes
            yield from (stop.visit for stop in route.stops)
