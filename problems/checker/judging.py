"""A plan with the checker's figures, and its rank among other plans."""

from collections.abc import Mapping
from dataclasses import replace

from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.changes import changes_of
from equiroute.problems.checker.checker import calls_of, check_plan
from equiroute.problems.checker.measures import workloads
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.model.plan import Plan, Replanning, missed
from equiroute.problems.model.problem import Problem


def scored(problem: Problem, plan: Plan, limits: Mapping[str, float]) -> tuple[Plan, list[Violation]]:
    """The plan with its measures and changes, and the rules that it breaks other than by unserved visits or limits."""
    verdict, earlier = check_plan(problem, plan, limits=limits), problem.earlier
    changes = changes_of(problem, earlier, plan.routes) if earlier else ()
    plan = replace(
        plan,
        feasible=verdict.feasible,
        objectives={name: verdict.measures[name] for name in plan.objectives},
        measures=verdict.measures,
        replanning=Replanning(earlier.now, earlier.news, changes, earlier.today) if earlier else None,
    )
    return plan, [fault for fault in verdict.violations if fault.rule not in ("unserved", "limit")]


def judged(problem: Problem, plan: Plan, limits: Mapping[str, float]) -> Plan | None:
    """The scored plan, or None if it breaks a rule."""
    plan, faults = scored(problem, plan, limits)
    return None if faults else plan


def plan_rank(problem: Problem, plan: Plan, limits: Mapping[str, float]) -> tuple[float, ...]:
    """Less is better: the required visits that it misses, its excess over each limit, and its objectives."""
    excess = [max(0, round(plan.measures[name] - most - TOLERANCE, 6)) for name, most in limits.items()]
    levels = [
        level
        for name, value in plan.objectives.items()
        for level in (workloads(TimedPlan(problem, calls_of(problem, plan))).values() if name == "lmw" else [value])
    ]
    return len(missed(problem, plan)), *excess, *levels
