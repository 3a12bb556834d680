"""From an earlier plan to a first solution, and from routes to a checked plan. Problems with teams use these too."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from equiroute.conf.errors import InputError, shown
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import RefusedError, Solution
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.checker.judging import scored
from equiroute.problems.model.plan import IMPOSSIBLE, Plan, Unserved, unserved_for
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route, bookings_of
from equiroute.problems.replanning.carry_over_days import carried_over

CROWDED_OUT = "no room was found for it on any days that it allows, beside the other visits"
NOT_CHOSEN = "it is optional, and the best plan found leaves it out"
MOST_STARTS = 50  # from what is done, in other random orders

# Adds to some routes what fits. None if they break a rule, or the named visits, which have begun, cannot be finished.
Completion = Callable[[Sequence[Route], Collection[str]], Solution | None]


def continued(problem: Problem, completed: Completion) -> Solution:
    """A first solution: from what still holds of the earlier plan, or else from what is done."""
    done = problem.earlier.done if problem.earlier else ()
    starts = [carried_over(problem)] if problem.earlier else []
    for routes, unfinished in [*starts, *[(done, set(bookings_of(done)))] * MOST_STARTS]:
        if solution := completed(routes, unfinished):
            return solution
    raise InputError(f"settings start and today: {_why_no_start(problem, done, completed)}")


def _why_no_start(problem: Problem, done: tuple[Route, ...], completed: Completion) -> str:
    for fault in check_plan(problem, Plan("", done)).violations:
        if fault.rule not in ("unserved", "calendar", "whole"):
            return f"what is done cannot stay as it is: {fault.message}"
    for name in bookings_of(done):
        if not completed(done, [name]):
            return f"{shown(name)} has begun, and its further visits no longer fit its calendar and carers"
    return "no plan was found that completes all the visits that have begun"


def checked_plan(
    problem: Problem, routes: Iterable[Route], impossible: Mapping[int, str], names: Names, limits: Mapping[str, float]
) -> Plan:
    """`impossible` has the reasons, by the index of the visit."""
    order = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
    routes = tuple(sorted(routes, key=lambda route: (route.day, order[route.vehicle])))
    served = bookings_of(routes)
    unserved = tuple(
        unserved_for(visit.id, IMPOSSIBLE, impossible[index])
        if index in impossible
        else Unserved(visit.id, CROWDED_OUT if problem.is_required(visit) else NOT_CHOSEN)
        for index, visit in enumerate(problem.visits)
        if visit.id not in served
    )
    plan, faults = scored(problem, Plan(problem.name, routes, unserved, objectives=dict.fromkeys(names, 0)), limits)
    if faults:
        raise RefusedError(f"the search produced a plan that the checker refuses: {faults[0].message}")
    return plan
