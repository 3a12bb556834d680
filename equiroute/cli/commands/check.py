"""`equiroute check`."""

import json
import math
from dataclasses import asdict, replace
from pathlib import Path

from equiroute.cli.arguments import NO_VALID_PLAN, VALID, split_arguments
from equiroute.cli.conventions import conventions
from equiroute.cli.rounds import show_rounds
from equiroute.cli.text import figures_table, number, plain_table, print_plain, show
from equiroute.compose import load_settings
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Check
from equiroute.experiments.run.problem_settings import given_settings, read_problem
from equiroute.experiments.storage.stored_runs import read_with_settings, recorded_at
from equiroute.problems import catalogue
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.checker.checker import Verdict, check_plan
from equiroute.problems.completion.reach import impossible_visits
from equiroute.problems.formats.sol import cost_measure, published_cost
from equiroute.problems.formats.vroom.solution import vroom_cost
from equiroute.problems.kit.instance import Instance
from equiroute.problems.model.measures import by_measure, default_objectives, measure_named
from equiroute.problems.model.plan import IMPOSSIBLE, Plan, unserved_for
from equiroute.problems.model.problem import Problem
from equiroute.problems.replanning.absorbing import as_planned

STATED_TOLERANCE = 0.01  # a plan's figures may be rounded


def main(arguments: list[str]) -> int:
    (problem_path, *plan_paths), overrides = split_arguments("check", arguments, ("FILE",), optional=1)
    settings = load_settings("check", Check, overrides)
    recorded = recorded_at(plan_paths[0]) if plan_paths else None
    problem = read_problem(problem_path, given_settings(settings, overrides), settings.travel, recorded)
    if plan_paths and isinstance(problem, Instance):
        return _check_other(problem, plan_paths[0], settings)
    if plan_paths and isinstance(problem, Problem):
        return _check(problem, plan_paths[0], settings)
    if isinstance(problem, Instance) or problem.clock is None:
        raise InputError("PLAN is missing; usage: equiroute check FILE PLAN [key=value ...]")
    return _check_day(problem, settings)


def _check_day(problem: Problem, settings: Check) -> int:
    """A planner's sheets can be checked before there is a plan."""
    reasons = {problem.visits[index].id: reason for index, reason in sorted(impossible_visits(problem).items())}
    if settings.json:
        answer = {"visits": len(problem.visits), "vehicles": len(problem.vehicles), "impossible": reasons}
        print(json.dumps(answer | ({"notes": problem.notices} if problem.notices else {})))
    else:
        print_plain(f"{problem.name}: {len(problem.visits):,} visits, {len(problem.vehicles):,} staff; no faults.")
        for line in conventions(problem):
            print(line)
        for name, reason in reasons.items():
            print_plain(f"  {name}: {unserved_for(name, IMPOSSIBLE, reason).reason}")
        for notice in problem.notices:
            print_plain(f"note: {notice}")
    return NO_VALID_PLAN if any(problem.visit(name).prize is None for name in reasons) else VALID


def _check_other(problem: Instance, plan_path: Path, settings: Check) -> int:
    plan, limits = catalogue.read_plan_for(problem, plan_path).plan, settings.limits
    verdict = catalogue.check_plan(
        problem, plan, str(plan_path), catalogue.by_measure(problem, limits, "setting limits")
    )
    notes = _misstatements(plan, verdict)
    if settings.json:
        names = [name for name in plan.objectives or problem.OBJECTIVES if name in verdict.measures]
        answer = {"feasible": verdict.feasible, "objectives": {name: verdict.measures[name] for name in names}}
        faults = list(map(asdict, verdict.violations))
        print(json.dumps(answer | {"measures": verdict.measures, "violations": faults, "notes": notes}))
    else:
        show(figures_table(problem, verdict.measures))
        _tell_verdict(verdict, notes)
    return VALID if verdict.feasible else NO_VALID_PLAN


def _check(problem: Problem, plan_path: Path, settings: Check) -> int:
    problem, (plan, stated_cost, deadlocks, remarks) = read_with_settings(problem, plan_path)
    problem = as_planned(problem, plan)
    if problem.clock and not plan.objectives:
        plan = replace(plan, objectives=dict.fromkeys(default_objectives(problem), math.nan))
    verdict = check_plan(problem, plan, str(plan_path), by_measure(problem, settings.limits, "setting limits"))
    verdict = replace(verdict, violations=(*deadlocks, *verdict.violations))
    value = verdict.measures.get(cost_measure(problem))
    cost = vroom_cost(problem, plan) if problem.request else None if value is None else published_cost(problem, value)
    notes = [*remarks, *_notes(problem, plan, verdict), *problem.notices]
    if stated_cost is not None and cost is not None and abs(stated_cost - cost) > STATED_TOLERANCE:
        notes.append(f"the file states a cost of {stated_cost:.15g}, but it is {cost:.15g}")
    if settings.json:
        names = plan.objectives or (default_objectives(problem) if problem.convention else ())
        objectives = {name: verdict.measures[name] for name in names if name in verdict.measures}
        answer = {"feasible": verdict.feasible, "objectives": objectives, **asdict(verdict), "notes": notes}
        answer["rounding"] = problem.rounding
        if not verdict.workloads:
            del answer["workloads"]
        print(json.dumps(answer | ({"solution_cost": cost} if problem.convention else {})))
    else:
        rows = [(name, _alias(name), number(value)) for name, value in verdict.measures.items()]
        if problem.clock:
            show_rounds(problem, plan)
        else:
            show(plain_table(("measure", "alias", "value"), rows, text_columns=2))
        for line in conventions(problem):
            print(line)
        if problem.convention:
            print(f"Cost {cost:.15g}")
        if verdict.workloads and "lmw" in plan.objectives and not problem.clock:
            print_plain(f"Workloads: {', '.join(f'{name} {share:.1f}%' for name, share in verdict.workloads.items())}")
        _tell_verdict(verdict, notes)
    return VALID if verdict.feasible else NO_VALID_PLAN


def _tell_verdict(verdict: Verdict, notes: list[str]) -> None:
    for note in notes:
        print_plain(f"note: {note}")
    for violation in verdict.violations:
        print_plain(f"{violation.rule}: {violation.message}")
    print("The plan keeps every rule." if verdict.feasible else f"Broken rules: {len(verdict.violations)}.")


def _alias(name: str) -> str:
    return measure.alias if (measure := measure_named(name)) else ""


def _misstatements(plan: Plan, verdict: Verdict) -> list[str]:
    missed_limits = [
        f"the plan was made with limits.{name}={most:.10g}, and misses that with {number(verdict.measures[name])}"
        for name, most in (plan.settings or {}).get("limits", {}).items()
        if verdict.measures.get(name, most) > most + TOLERANCE
    ]
    return missed_limits + [
        f"the plan states {name} = {number(stated)}, but it is {number(verdict.measures[name])}"
        for name, stated in {**plan.measures, **plan.objectives}.items()
        if abs(stated - verdict.measures.get(name, stated)) > STATED_TOLERANCE
    ]


def _notes(problem: Problem, plan: Plan, verdict: Verdict) -> list[str]:
    """Where the plan says something else of itself than the checker finds. That breaks no rule."""
    notes = _misstatements(plan, verdict)
    if plan.replanning and problem.earlier:
        news, done = (
            problem.earlier.news,
            f"{len(problem.done):,} visits were done or under way at {problem.when(problem.now)}",
        )
        facts = [done] * bool(problem.now) + [f"{name} is absent" for name in news.absent]
        facts += [f"{name} is cancelled" for name in news.cancelled]
        notes += [f"the plan was made again, and says that {', '.join(facts)}"] * bool(facts)
    if plan.instance not in ("", problem.name):
        notes.append(f"the plan was made for {shown(plan.instance)}, but the problem is {shown(problem.name)}")
    return notes
