"""Post-processing of the search's best plan, within a short time after the budget."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from threading import Event

from equiroute.conf.settings import Budget, Settings
from equiroute.engine.search.protocols import SolveLimit
from equiroute.problems.checker.judging import judged, plan_rank
from equiroute.problems.completion.completion import completed
from equiroute.problems.completion.days_completion import completed_over_days
from equiroute.problems.model.plan import Plan, unserved_for
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route, bookings_of
from equiroute.problems.replanning.carry_over import carried_over
from equiroute.problems.replanning.stable_starts import steadied

OVERTIME_SECONDS, OVERTIME_SHARE = 2, 0.2  # the overtime is the longer of these seconds and this share of the budget
SECONDS_AFTER_STOP = 1


class Overtime:
    """The time after the budget in which all of a run's plans are finished. An iteration budget sets no limit."""

    def __init__(self, budget: Budget, stop: Event) -> None:
        self._stop = stop
        self._deadline = time.monotonic() + max(OVERTIME_SECONDS, OVERTIME_SHARE * (budget.seconds or math.inf))

    def is_over(self) -> bool:
        if self._stop.is_set():
            self._deadline = min(self._deadline, time.monotonic() + SECONDS_AFTER_STOP)
        return time.monotonic() > self._deadline

    def solve_limit(self) -> SolveLimit:
        return SolveLimit(self._deadline - time.monotonic(), cancelled=self.is_over)


def finished(problem: Problem, plan: Plan, settings: Settings, is_over: Callable[[], bool]) -> Plan:
    """Insert the unserved visits that still fit, and fall back on the earlier plan if that is no worse."""
    limits = settings.limits
    if problem.days:
        return completed_over_days(problem, plan, limits, is_over)
    plan = steadied(problem, completed(problem, plan, limits, is_over), limits)
    if (earlier := _earlier(problem, plan, limits)) is not None and _is_no_worse(problem, earlier, plan, settings):
        return steadied(problem, completed(problem, earlier, limits, is_over), limits)
    return plan


def _earlier(problem: Problem, like: Plan, limits: Mapping[str, float]) -> Plan | None:
    """The earlier plan, if it is still valid.

    The search may have missed it: the kernels cannot represent every valid plan, such as one with a break at an odd
    time.
    """
    if problem.earlier is None or not problem.earlier.routes:
        return None
    kept = {route.vehicle: route for route in carried_over(problem)}
    idle = {} if problem.convention else {vehicle.id: Route(vehicle.id, ()) for vehicle in problem.vehicles}
    routes, reasons = tuple((idle | kept).values()), {entry.visit: entry for entry in like.unserved}
    served = bookings_of(routes)
    left = (visit.id for visit in problem.visits if visit.id not in served)
    unserved = tuple(reasons.get(name) or unserved_for(name, None, "") for name in left)
    return judged(problem, replace(like, routes=routes, unserved=unserved), limits)


def _is_no_worse(problem: Problem, earlier: Plan, plan: Plan, settings: Settings) -> bool:
    """Compare lexicographically, unless the user has set a tolerance and so asked for a trade-off.

    The file's default tolerance does not count, or the plan would drift with every run.
    """
    old, new = (plan_rank(problem, candidate, settings.limits) for candidate in (earlier, plan))
    rules = 1 + len(settings.limits)
    if settings.tolerance in ({}, problem.tolerance) or old[:rules] != new[:rules]:
        return old <= new
    return all(value <= plan.objectives[name] for name, value in earlier.objectives.items())
