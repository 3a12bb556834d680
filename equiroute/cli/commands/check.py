"""`equiroute check`."""

import math
from dataclasses import replace

from equiroute.cli.arguments import NO_VALID_PLAN, VALID, split_arguments
from equiroute.cli.routing_printer import printer_for
from equiroute.compose import load_settings
from equiroute.conf.settings import Check
from equiroute.experiments.storage.stored_runs import read_with_settings, recorded_at
from equiroute.problems.catalogue import adapter, read_problem
from equiroute.problems.formats.applied_settings import given_settings


def main(arguments: list[str]) -> int:
    (problem_path, *plan_paths), overrides = split_arguments("check", arguments, ("FILE",), optional=1)
    settings = load_settings("check", Check, overrides)
    recorded = recorded_at(plan_paths[0]) if plan_paths else None
    problem = read_problem(problem_path, given_settings(settings, overrides), settings.travel, recorded)
    if not plan_paths:
        return VALID if printer_for(problem).check_problem(settings.json) else NO_VALID_PLAN
    problem, solution = read_with_settings(problem, plan_paths[0])
    planned, plan = adapter(adapter(problem).as_planned(solution.plan)), solution.plan
    if planned.has_clock and not plan.objectives:
        plan = replace(plan, objectives=dict.fromkeys(planned.default_objectives(), math.nan))
    verdict = planned.check(plan, str(plan_paths[0]), planned.by_measure(settings.limits, "setting limits"))
    verdict = replace(verdict, violations=(*solution.deadlocks, *verdict.violations))
    printer_for(planned.problem).show_check(solution._replace(plan=plan), verdict, settings.json)
    return VALID if verdict.feasible else NO_VALID_PLAN
