"""A user's measure is defined by the plain function that comes with it."""

from collections.abc import Callable

from equiroute.problems.checker.calls import Calls, visits_in
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop

FORMULAS: dict[str, Callable[[TimedPlan], float]] = {}


def public_plan(plan: TimedPlan) -> Plan:
    """Its routes that have stops, each stop with its place."""
    return Plan(plan.problem.name, tuple(map(_route, plan.routes)))


def _route(calls: Calls) -> Route:
    stops = tuple(Stop(call.visit.id, call.start, call.place) for call in visits_in(calls))
    return Route(calls[0].vehicle.id, stops, day=calls[0].day or None)
