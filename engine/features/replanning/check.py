"""The checker's rules for a day that is planned again: the past stays, pins hold, and who is absent stays away."""

from collections.abc import Iterator

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Call, Violation, by_visit, way_to
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import SAME_START


def promise_faults(problem: Problem, routes: list[list[Call]]) -> Iterator[Violation]:
    for route in routes:
        yield from future_faults(problem, route)
    if problem.earlier is None:
        return
    served = by_visit(routes)
    for name, booking in problem.earlier.fixed.items():
        calls = served.get(name, [])
        is_kept = {call.vehicle.id for call in calls} >= set(booking.vehicles)
        if not is_kept or any(abs(call.start - booking.start) > SAME_START for call in calls):
            rule, state = ("done", "is done or under way") if name in problem.done else ("pinned", "is pinned")
            who = " and ".join(map(shown, booking.vehicles))
            yield Violation(rule, f"{shown(name)} {state}, with {who} at {problem.when(booking.start)}", visit=name)


def future_faults(problem: Problem, route: list[Call]) -> Iterator[Violation]:
    vehicle, place = route[0].vehicle, route[0].vehicle.start
    for call in route:
        if call.pause is None and call.visit.id not in problem.done:
            maker, name = shown(vehicle.id), shown(call.visit.id)
            if vehicle.absent:
                yield Violation("absent", f"{maker} is absent, but makes {name}", vehicle.id, call.visit.id)
            elif problem.now and (leaves := call.start - way_to(problem, place, call)) < problem.now - SAME_START:
                message = (
                    f"{maker} sets off for {name} at {problem.when(leaves)}, but it is {problem.when(problem.now)}"
                )
                yield Violation("past", message, vehicle.id, call.visit.id)
        place = call.place
