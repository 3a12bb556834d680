"""A plan with the checker's figures, and its place among other plans."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import calls_of, check_plan
from equiroute.problems.checker.measures import workloads
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.model.plan import Change, Plan, Replanning, missed
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import SAME_TIME, Earlier, Route, bookings_of
from equiroute.problems.replanning.carry_over_days import changes_over_days


def scored(problem: Problem, plan: Plan, limits: Mapping[str, float]) -> tuple[Plan, list[Violation]]:
    """The plan with its measures and changes, and the rules that it breaks other than by unserved visits or limits."""
    verdict, earlier = check_plan(problem, plan, limits=limits), problem.earlier
    changes: tuple[Change, ...] = ()
    if earlier and earlier.routes and problem.days:
        changes = tuple(changes_over_days(problem, earlier.routes, plan.routes))
    elif earlier and earlier.routes:
        changes = tuple(_changes(problem, earlier, plan.routes))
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


def standing(problem: Problem, plan: Plan, limits: Mapping[str, float]) -> tuple[float, ...]:
    """Less is better: the required visits that it misses, its excess over each limit, and its objectives."""
    excess = [max(0, round(plan.measures[name] - most - TOLERANCE, 6)) for name, most in limits.items()]
    levels = [
        level
        for name, value in plan.objectives.items()
        for level in (workloads(TimedPlan(problem, calls_of(problem, plan))).values() if name == "lmw" else [value])
    ]
    return len(missed(problem, plan)), *excess, *levels


def _changes(problem: Problem, earlier: Earlier, routes: tuple[Route, ...]) -> Iterator[Change]:
    """Sorted by time."""
    before, after, found = earlier.bookings, bookings_of(routes), []
    for name in (name for name in before | after if name not in earlier.news.done_by_others):
        old, new = before.get(name), after.get(name)
        if old is None or new is None:
            kind = "added" if new else "dropped" if name in problem.visit_index else "cancelled"
        elif set(old.vehicles) != set(new.vehicles):
            kind = "reassigned"
        elif abs(new.start - old.start) > SAME_TIME + TOLERANCE:
            kind = "moved"
        else:
            continue
        was, will = ((booking.vehicles, booking.start) if booking else ((), None) for booking in (old, new))
        found.append(Change(name, kind, *was, *will))
    return iter(sorted(found, key=lambda change: (change.old_start if change.start is None else change.start) or 0))
