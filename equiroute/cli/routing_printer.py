"""What commands print about a routing problem and its plans."""

import json
from collections.abc import Iterator, Sequence

from equiroute.cli.printer import (
    STATED_TOLERANCE,
    Printer,
    misstatements,
    show_verdict,
    show_workloads,
    verdict_members,
)
from equiroute.cli.rounds import show_changes, show_rounds
from equiroute.cli.text import number, plain_table, print_plain, printable, show
from equiroute.conf.errors import shown
from equiroute.conf.settings import Settings
from equiroute.experiments.run.result import Result
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.checker.measures import profit_of
from equiroute.problems.completion.impossible import impossible_visits
from equiroute.problems.formats.sol import Sol, cost_measure, published_cost, states_hours
from equiroute.problems.formats.vroom.solution import vroom_cost
from equiroute.problems.model.durations import scaling_of
from equiroute.problems.model.measures import default_objectives, is_weighted_sum, measure_named
from equiroute.problems.model.plan import IMPOSSIBLE, Plan, Unserved, unserved_for
from equiroute.problems.model.problem import Problem
from equiroute.problems.travel.rounding import ROUNDINGS


def printer_for(problem: AnyProblem) -> Printer:
    return RoutingPrinter(problem) if isinstance(problem, Problem) else Printer(problem)


class RoutingPrinter(Printer):
    """A problem with a clock is a planner's, who gets rounds by the time of day in place of tables of measures."""

    problem: Problem

    def conventions(self) -> list[str]:
        problem, convention, lines = self.problem, self.problem.convention, []
        if source := problem.estimate or problem.travel_source:
            lines.append(printable(f"Travel times are {source}."))
        if convention and convention.remark:
            lines.append(convention.remark)
        if problem.request:
            lines.append("Times are in seconds.")
        if (convention and not problem.request) or problem.rounding != "none":
            lines.append(f"rounding={problem.rounding}: {ROUNDINGS[problem.rounding].meaning}.")
        factor, rounds_down = scaling_of(problem)
        if factor != 1:
            lines.append(
                f"duration_factor={factor:g}: each duration is multiplied{', and rounded down' * rounds_down}."
            )
        if convention and convention.factor != 1:
            lines.append(_cost_scale(problem, convention.factor))
        return lines

    def notices(self) -> Sequence[str]:
        return self.problem.notices

    def other_files(self) -> list[str]:
        return ["rounds.xlsx", "rounds.csv"] if self.problem.clock else []

    def is_worth_listing(self, optional: Unserved) -> bool:
        return bool(self.problem.clock or (self.problem.days and optional.kind))

    def show_plans(self, result: Result) -> None:
        problem, plan = self.problem, result.plan
        if self._shows_rounds(result):
            show_rounds(problem, plan)
        else:
            self._show_orderings(result)
        if problem.days:
            stops, fleet = sum(len(route.stops) for route in plan.routes), plan.measures["vehicles"]
            line = f"{stops:,} stops on {len(plan.routes):,} routes, at most {fleet:.0f} on one day."
            profit = f" The profit is {number(profit_of(problem, plan.measures['cost']))}."
            print(line + profit * ("lost_prizes" in plan.measures))

    def show_tolerances(self, result: Result, settings: Settings) -> None:
        if not self._shows_rounds(result) or settings.tolerance != self.problem.tolerance:
            return super().show_tolerances(result, settings)
        for name, least in result.least.items():
            if (over := result.objectives[name] - least) >= 0.5:
                what = "min to the travel" if name == "ttt" else f"to {name}"
                print(f"The fairer load adds {over:.0f} {what}; up to {settings.tolerance[name]} is allowed.")

    def show_changes(self, plan: Plan) -> None:
        show_changes(self.problem, plan)

    def check_problem(self, as_json: bool) -> bool:
        """A planner's sheets can be checked before there is a plan."""
        problem = self.problem
        if problem.clock is None:
            return super().check_problem(as_json)
        reasons = {problem.visits[index].id: reason for index, reason in sorted(impossible_visits(problem).items())}
        if as_json:
            answer = {"visits": len(problem.visits), "vehicles": len(problem.vehicles), "impossible": reasons}
            print(json.dumps(answer | ({"notes": problem.notices} if problem.notices else {})))
        else:
            print_plain(f"{problem.name}: {adapter(problem).summary()}; no faults.")
            for line in self.conventions():
                print(line)
            for name, reason in reasons.items():
                print_plain(f"  {name}: {unserved_for(name, IMPOSSIBLE, reason).reason}")
            for notice in problem.notices:
                print_plain(f"note: {notice}")
        return all(problem.visit(name).prize is not None for name in reasons)

    def show_check(self, solution: Sol, verdict: Verdict, as_json: bool) -> None:
        problem, plan, stated_cost = self.problem, solution.plan, solution.stated_cost
        value = verdict.measures.get(cost_measure(problem))
        cost = (
            vroom_cost(problem, plan) if problem.request else None if value is None else published_cost(problem, value)
        )
        notes = [*solution.notes, *misstatements(plan, verdict), *self._plan_notes(plan), *problem.notices]
        if stated_cost is not None and cost is not None and abs(stated_cost - cost) > STATED_TOLERANCE:
            notes.append(f"the file states a cost of {stated_cost:.15g}, but it is {cost:.15g}")
        if as_json:
            names = plan.objectives or (default_objectives(problem) if problem.convention else ())
            answer = verdict_members(verdict, names, notes) | {"rounding": problem.rounding}
            print(json.dumps(answer | ({"solution_cost": cost} if problem.convention else {})))
            return
        if problem.clock:
            show_rounds(problem, plan)
        else:
            rows = [(name, _alias(name), number(value)) for name, value in verdict.measures.items()]
            show(plain_table(("measure", "alias", "value"), rows, text_columns=2))
        for line in self.conventions():
            print(line)
        if problem.convention:
            print(f"Cost {cost:.15g}")
        if verdict.workloads and "lmw" in plan.objectives and not problem.clock:
            show_workloads(verdict)
        show_verdict(verdict, notes)

    def _shows_rounds(self, result: Result) -> bool:
        return self.problem.clock is not None and len(result.plans) == 1

    def _plan_notes(self, plan: Plan) -> Iterator[str]:
        problem = self.problem
        if plan.replanning and problem.earlier:
            done = f"{len(problem.done):,} visits were done or under way at {problem.when(problem.now)}"
            facts = [done] if problem.now else []
            facts += [f"{name} is absent" for name in problem.earlier.news.absent]
            facts += [f"{name} is cancelled" for name in problem.earlier.news.cancelled]
            if facts:
                yield f"the plan was made again, and says that {', '.join(facts)}"
        if plan.instance not in ("", problem.name):
            yield f"the plan was made for {shown(plan.instance)}, but the problem is {shown(problem.name)}"


def _alias(name: str) -> str:
    return measure.alias if (measure := measure_named(name)) else ""


def _cost_scale(problem: Problem, factor: float) -> str:
    cost = cost_measure(problem)
    if states_hours(problem):
        return f"Times are in the file's unit, {1 / factor:g} to the hour. The cost is {cost} in hours."
    if is_weighted_sum(cost):
        return f"The cost is ({cost}) / {1 / factor:g}."
    return f"Solution files of this type state the {cost} x {factor:g}."
