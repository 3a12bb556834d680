"""What commands print about a problem and its plans. `RoutingPrinter` extends this for routing problems."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from equiroute.cli.progress import orderings_table
from equiroute.cli.text import number, plain_table, print_plain, show
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Settings
from equiroute.experiments.run.result import Result
from equiroute.problems.catalogue import adapter
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.formats.sol import Sol
from equiroute.problems.model.plan import Plan, Unserved

STATED_TOLERANCE = 0.01  # a plan's figures may be rounded
MOST_WORKLOADS_SHOWN = 30


class Printer:
    def __init__(self, problem: Any) -> None:
        self.problem = problem

    def conventions(self) -> list[str]:
        """Lines on how the problem was read, such as its rounding."""
        return []

    def notices(self) -> Sequence[str]:
        """The reader's warnings, which are repeated at the end of a run."""
        return ()

    def other_files(self) -> list[str]:
        """The files of a run that are worth naming beside the plan."""
        return []

    def is_worth_listing(self, optional: Unserved) -> bool:
        return True

    def show_plans(self, result: Result) -> None:
        self._show_orderings(result)
        print()
        self._show_measures(result.plan.measures)

    def show_tolerances(self, result: Result, settings: Settings) -> None:
        """Say how much of each tolerance the plan uses, and show the workloads if they are an objective."""
        for name, least in result.least.items():
            over, allowed = result.objectives[name] - least, settings.tolerance[name]
            share = f" ({100 * over / abs(least):.2f}%)" if least else ""
            excess = f"{number(over)}{share} from its least, {number(least)}"
            print(f"{name} gives way by {excess}; its tolerance is {allowed}.")
        if "lmw" in result.objectives:
            show_workloads(adapter(self.problem).check(result.plan), MOST_WORKLOADS_SHOWN)

    def show_changes(self, plan: Plan) -> None:
        """Show how the plan differs from the earlier one, if there was one."""

    def check_problem(self, as_json: bool) -> bool:
        """`equiroute check` without a plan. Returns whether every required visit can be served."""
        raise InputError("PLAN is missing; usage: equiroute check FILE PLAN [key=value ...]")

    def show_check(self, solution: Sol, verdict: Verdict, as_json: bool) -> None:
        plan, notes = solution.plan, misstatements(solution.plan, verdict)
        if as_json:
            print(json.dumps(verdict_members(verdict, plan.objectives or self.problem.OBJECTIVES, notes)))
        else:
            self._show_measures(verdict.measures)
            show_verdict(verdict, notes)

    def _show_orderings(self, result: Result) -> None:
        missed = adapter(self.problem).missed
        best = {names: {**plan.objectives, "unserved": len(missed(plan))} for names, plan in result.plans.items()}
        show(orderings_table(best))

    def _show_measures(self, measures: Mapping[str, float]) -> None:
        rows = [(name, self.problem.meaning(name), number(value)) for name, value in measures.items()]
        show(plain_table(("measure", "meaning", "value"), rows, text_columns=2))


def show_workloads(verdict: Verdict, most: int | None = None) -> None:
    shares = [f"{name} {share:.1f}%" for name, share in verdict.workloads.items()]
    print_plain(f"Workloads: {', '.join(shares[:most])}{', ...' * (len(shares[:most]) < len(shares))}")


def show_verdict(verdict: Verdict, notes: list[str]) -> None:
    for note in notes:
        print_plain(f"note: {note}")
    for violation in verdict.violations:
        print_plain(f"{violation.rule}: {violation.message}")
    print("The plan keeps every rule." if verdict.feasible else f"Broken rules: {len(verdict.violations)}.")


def verdict_members(verdict: Verdict, names: Iterable[str], notes: list[str]) -> dict[str, Any]:
    """The answer of `equiroute check json=true`."""
    objectives = {name: verdict.measures[name] for name in names if name in verdict.measures}
    answer = {"feasible": verdict.feasible, "objectives": objectives, **asdict(verdict), "notes": notes}
    return {key: value for key, value in answer.items() if value or key != "workloads"}


def misstatements(plan: Plan, verdict: Verdict) -> list[str]:
    """Notes on where the plan's file disagrees with the checker. That breaks no rule."""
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
