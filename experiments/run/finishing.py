"""From the search's best plan to the one that is handed over."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from threading import Event

from equiroute.conf.settings import Budget
from equiroute.engine.search.protocols import SolveLimit
from equiroute.experiments.run.job import Job
from equiroute.problems.checker.judging import judged, standing
from equiroute.problems.completion.completion import completed
from equiroute.problems.completion.days_completion import completed_over_days
from equiroute.problems.model.plan import Plan, unserved_for
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route, bookings_of
from equiroute.problems.replanning.carry_over import carried_over
from equiroute.problems.replanning.steadying import steadied

OVERTIME_SECONDS, OVERTIME_SHARE = 2, 0.2  # of the budget, if that is more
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

    def effort(self) -> SolveLimit:
        return SolveLimit(self._deadline - time.monotonic(), cancelled=self.is_over)


def finished(job: Job, plan: Plan, is_over: Callable[[], bool]) -> Plan:
    problem, limits = job.problem, job.settings.limits
    if not isinstance(problem, Problem):
        return plan
    if problem.days:
        return completed_over_days(problem, plan, limits, is_over)
    plan = steadied(problem, completed(problem, plan, limits, is_over), limits)
    if (earlier := _earlier(job, problem, plan)) is not None and _is_no_worse(job, problem, earlier, plan):
        return steadied(problem, completed(problem, earlier, limits, is_over), limits)
    return plan


def _earlier(job: Job, problem: Problem, like: Plan) -> Plan | None:
    """The kernels cannot hold every valid plan, such as one with a break at an odd time, so it is kept apart."""
    if problem.earlier is None or not problem.earlier.routes:
        return None
    kept = {route.vehicle: route for route in carried_over(problem)}
    idle = {} if problem.convention else {vehicle.id: Route(vehicle.id, ()) for vehicle in problem.vehicles}
    routes, reasons = tuple((idle | kept).values()), {entry.visit: entry for entry in like.unserved}
    served = bookings_of(routes)
    left = (visit.id for visit in problem.visits if visit.id not in served)
    unserved = tuple(reasons.get(name) or unserved_for(name, None, "") for name in left)
    return judged(problem, replace(like, routes=routes, unserved=unserved), job.settings.limits)


def _is_no_worse(job: Job, problem: Problem, earlier: Plan, plan: Plan) -> bool:
    """Who sets a tolerance has asked for a trade. A file's own tolerance must not make a plan drift at every run."""
    old, new = (standing(problem, own, job.settings.limits) for own in (earlier, plan))
    rules = 1 + len(job.settings.limits)
    if job.settings.tolerance in ({}, problem.tolerance) or old[:rules] != new[:rules]:
        return old <= new
    return all(value <= plan.objectives[name] for name, value in earlier.objectives.items())
