"""The rules for a plan that is made again: the past stays, pins hold, and who is absent stays away."""

from collections.abc import Iterator

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE, Violation, departures
from equiroute.problems.checker.timed_plan import Formulas, TimedPlan
from equiroute.problems.model.routes import SAME_START, SAME_TIME, Earlier, bookings_by_day


def _changed_stops(plan: TimedPlan) -> int:
    """A visit that is cancelled or new is no change, since no plan could avoid that."""
    problem = plan.problem
    bookings = bookings_by_day(problem.earlier.routes if problem.earlier else (), bool(problem.days))
    promised = sum(
        min(problem.visit(name).people, len(booking.vehicles))
        for (_, name), booking in bookings.items()
        if name in problem.visit_index
    )
    return promised - sum(
        call.vehicle.id in booking.vehicles and abs(call.start - booking.start) <= SAME_TIME + TOLERANCE
        for call in plan.calls
        if (booking := bookings.get((call.day, call.visit.id)))
    )


FORMULAS: Formulas = {"changes": _changed_stops}


def day_faults(day: TimedPlan) -> Iterator[Violation]:
    problem, when = day.problem, day.problem.when
    for route in () if problem.days else day.routes:
        vehicle = route[0].vehicle
        for call, leaves in departures(problem, route) if vehicle.absent or problem.now else ():
            if call.visit.id in problem.done:
                continue
            maker, name = shown(vehicle.id), shown(call.visit.id)
            if vehicle.absent:
                yield Violation("absent", f"{maker} is absent, but makes {name}", vehicle.id, call.visit.id)
            elif leaves < problem.now - SAME_START:
                message = f"{maker} sets off for {name} at {when(leaves)}, but it is {when(problem.now)}"
                yield Violation("past", message, vehicle.id, call.visit.id)


def plan_faults(plan: TimedPlan) -> Iterator[Violation]:
    earlier = plan.problem.earlier
    if earlier and not plan.problem.days:
        yield from _fixed_visit_faults(plan, earlier)
    elif earlier and earlier.today is not None:
        yield from _past_day_faults(plan, earlier, earlier.today)


def _fixed_visit_faults(plan: TimedPlan, earlier: Earlier) -> Iterator[Violation]:
    for name, booking in earlier.fixed.items():
        calls = plan.served.get(name, [])
        is_kept = {call.vehicle.id for call in calls} >= set(booking.vehicles)
        if not is_kept or any(abs(call.start - booking.start) > SAME_START for call in calls):
            rule, state = ("done", "is done or under way") if name in earlier.past else ("pinned", "is pinned")
            who, start = " and ".join(map(shown, booking.vehicles)), plan.problem.when(booking.start)
            yield Violation(rule, f"{shown(name)} {state}, with {who} at {start}", visit=name)


def _past_day_faults(plan: TimedPlan, earlier: Earlier, today: int) -> Iterator[Violation]:
    made = {(call.day, call.visit.id, call.vehicle.id): call for call in plan.calls}
    for route in earlier.done:
        for stop in route.stops:
            call = made.get((route.day or 0, stop.visit, route.vehicle))
            is_moved = call is None or abs(call.start - stop.start) > SAME_START
            if is_moved or (call and call.day <= today and set(call.team) != set(route.team)):
                fixed_as = f"with {shown(route.vehicle)} at {stop.start:.10g}"
                message = f"day {route.day}: {shown(stop.visit)} is fixed, {fixed_as}"
                yield Violation("done", message, route.vehicle, stop.visit, route.day)
    fixed = bookings_by_day(earlier.done)
    for calls in plan.routes:
        for call, leaves in departures(plan.problem, calls):
            if (call.day, call.visit.id) not in fixed and (call.day, leaves + SAME_START) < (today, plan.problem.now):
                message = f"day {call.day}: {shown(call.visit.id)} is added in the past"
                yield Violation("past", message, call.vehicle.id, call.visit.id, call.day)
