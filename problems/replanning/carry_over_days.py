"""What can be kept of an earlier plan over several days, and what a new one changes."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from equiroute.problems.checker.calls import Violation
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.contradictions import with_partners
from equiroute.problems.model.days import Calendar
from equiroute.problems.model.plan import Change, Plan
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.model.routes import SAME_START, SAME_TIME, Earlier, Route, bookings_by_day, without

MOST_ROUNDS = 30  # of dropping stops
Routes = tuple[Route, ...]


def committed(problem: Problem) -> Problem:
    """For teams: each fixed task gets its own day, time and vehicle as the only ones allowed."""
    fixed = {stop.visit: (own, stop) for own in problem.earlier.done for stop in own.stops} if problem.earlier else {}

    def bound(visit: Visit) -> Visit:
        route, stop = fixed[visit.id]
        window = stop.start, stop.start if round(stop.start, 2) == stop.start else stop.start + SAME_START / 2
        calendar = Calendar((route.day or 0,), due=visit.calendar.due, delay_cost=visit.calendar.delay_cost)
        return replace(visit, windows=(window,), calendar=calendar, vehicles=(route.vehicle,), prize=None)

    return replace(problem, visits=tuple(bound(visit) if visit.id in fixed else visit for visit in problem.visits))


def from_day_on(problem: Problem, plan: Plan | None, today: int) -> Problem:
    """With the plan as its earlier one, and that plan's days before `today` as done."""
    routes = plan.routes if plan else ()
    done = tuple(own for own in known_part(problem, routes) if (own.day or 0) < today)
    return replace(problem, earlier=Earlier(routes, tuple(plan.objectives if plan else ()), done=done, today=today))


def known_part(problem: Problem, routes: Sequence[Route]) -> Routes:
    """Without the visits, vehicles, technicians and days that the problem no longer has."""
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
    ahead = [own for own in known_part(problem, problem.earlier.routes) if (own.day or 0) >= today]
    holder = {stop.visit: (own.day, own.vehicle) for own in done for stop in own.stops} if problem.teams else {}
    by_vehicle = {
        (own.day, own.vehicle): without(own, {name for name, at in holder.items() if at != (own.day, own.vehicle)})
        for own in ahead
    }
    for own in done:
        old = by_vehicle.get((own.day, own.vehicle), Route("", ()))
        if not (set(own.stops) <= set(old.stops) and set(own.team) == set(old.team)):
            by_vehicle[own.day, own.vehicle] = own
    routes, begun = tuple(by_vehicle.values()), {name for _, name in fixed}
    for _ in range(MOST_ROUNDS):
        faults = [
            violation for violation in check_plan(problem, Plan("", routes)).violations if violation.rule != "unserved"
        ]
        blamed = with_partners(problem, (name for fault in faults for name in _blamed(problem, routes, fault, fixed)))
        kept = tuple(own for own in (_without_free(route, blamed, fixed) for route in routes) if own.stops)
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


def changes_over_days(problem: Problem, before: Sequence[Route], after: Sequence[Route]) -> Iterator[Change]:
    """For each visit, the first of its stops that differs."""
    old, new = _bookings(before), _bookings(after)
    for name in {**old, **new}:
        stops = zip([*old[name], None], [*new[name], None], strict=False)
        for was, now in (pair for pair in stops if any(pair)):
            if was is None or now is None:
                kind = "added" if now else "dropped" if name in problem.visit_index else "cancelled"
            elif was[0] != now[0] or abs(was[2] - now[2]) > SAME_TIME:
                kind = "moved"
            elif was[1] != now[1]:
                kind = "reassigned"
            else:
                continue
            (old_day, old_staff, old_start), (day, staff, start) = was or (None, (), None), now or (None, (), None)
            yield Change(name, kind, old_staff, old_start, staff, start, old_day, day)
            break


def _bookings(routes: Sequence[Route]) -> dict[str, list[tuple[int, tuple[str, ...], float]]]:
    """Each visit's days in order, with its staff and its start."""
    team_of = {(route.day or 0, route.vehicle): route.team or (route.vehicle,) for route in routes}
    bookings = defaultdict(list)
    for (day, name), booking in sorted(bookings_by_day(routes).items(), key=lambda entry: entry[0][0]):
        staff = sorted(person for vehicle in booking.vehicles for person in team_of[day, vehicle])
        bookings[name].append((day, tuple(staff), booking.start))
    return bookings
