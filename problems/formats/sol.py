"""CVRPLIB's solution files: `Route #k: visits` and a cost. In a mixed fleet, route k is that of the k-th vehicle."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from equiroute.conf.errors import shown, unknown
from equiroute.problems.checker.calls import Violation
from equiroute.problems.completion.timetable import timed_with_deadlocks
from equiroute.problems.lines import Line, lines_of
from equiroute.problems.model.declaration import Unit
from equiroute.problems.model.measures import default_objectives, parts_of
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import MAX_VEHICLES, Convention, Problem, Visit
from equiroute.problems.model.registry import EVERY_MEASURE

_ROUTE = re.compile(r"route\s*#?\s*([0-9]+)\s*:(.*)", re.IGNORECASE)
_REMARK = re.compile(r"([A-Za-z][\w-]*)[\s:=]+(.*)")  # solvers add lines such as "Time 3.2"


class Sol(NamedTuple):
    """A plan that was read from a file, with what else the file says."""

    plan: Plan
    stated_cost: float | None = None
    deadlocks: Sequence[Violation] = ()
    notes: Sequence[str] = ()  # on what the file states beside its plan


def cost_measure(problem: Problem) -> str:
    """The measure that a solution file calls its cost."""
    return default_objectives(problem)[-1]


def published_cost(problem: Problem, value: float) -> float:
    """A value of `cost_measure`, on the scale of the benchmark set's solution files."""
    convention = problem.convention or Convention()
    return round(value * convention.factor, convention.decimals)


def states_hours(problem: Problem) -> bool:
    """Whether the convention's factor turns the file's unit of time into hours."""
    return problem.convention is not None and cost_measure(problem) == "ttt"


def published_value(problem: Problem, name: str, value: float) -> float:
    """A value of any measure, on the scale on which the set's results are published."""
    is_time = all(EVERY_MEASURE[part].unit == Unit.MINUTES for part in parts_of(name))
    is_scaled = name == cost_measure(problem) or (states_hours(problem) and is_time)
    return published_cost(problem, value) if is_scaled else value


def _after_heading(lines: list[Line]) -> list[Line]:
    """SINTEF's files begin with free text, up to a line that says "Solution"."""
    for index, line in enumerate(lines):
        if _ROUTE.fullmatch(line.text):
            break
        if line.text.rstrip(": \t").lower() == "solution":
            return lines[index + 1 :]
    return lines


def parse_sol(text: str, source: str, problem: Problem) -> Sol:
    visits = {visit.id: visit for visit in problem.visits}
    routes: dict[int, tuple[Line, list[Visit]]] = {}
    line, cost = Line(source, 1, ""), None
    for line in _after_heading(list(lines_of(text, source))):
        route, remark = _ROUTE.fullmatch(line.text), _REMARK.fullmatch(line.text)
        if route:
            number = line.whole(route[1], "route number", 0, MAX_VEHICLES)
            if number in routes:
                line.fail(f"route {number} is given twice, first in line {routes[number][0].number}")
            names = route[2].split()
            routes[number] = line, [visits.get(name) or line.fail(unknown("visit", name, visits)) for name in names]
        elif not remark or remark[1].lower().startswith("route"):
            or_json = "" if routes else "; nor is the file valid JSON"
            line.fail(f"expected 'Route #1: 4 2 7' or 'Cost 123', found {shown(line.text)}{or_json}")
        elif remark[1].lower() == "cost":
            cost = line.real(remark[2], "cost", highest=10**30)
    if not routes and cost is None:
        line.fail("found no line such as 'Route #1: 4 2 7'")
    return sol_of_routes(problem, routes, cost)


def sol_of_routes(problem: Problem, routes: dict[int, tuple[Line, list[Visit]]], cost: float | None) -> Sol:
    """Schedule the routes, which are given by their numbers, each with its line in the file."""
    used = {number: route for number, route in routes.items() if route[1]}
    if len(problem.fleet) == 1:  # any vehicle will do, and routes beyond the fleet show as vehicles used twice
        tours = [(index % len(problem.vehicles), visits) for index, (_, visits) in enumerate(used.values())]
    else:
        size = len(problem.vehicles)
        tours = [(at.whole(str(number), "vehicle", 1, size) - 1, visits) for number, (at, visits) in used.items()]
    plan, deadlocks = timed_with_deadlocks(problem, tours)
    return Sol(plan, cost, deadlocks)


def sol_text(problem: Problem, plan: Plan) -> str:
    stops = {route.vehicle: route.stops for route in plan.routes if route.stops}
    routes = (
        [stops.get(vehicle.id, ()) for vehicle in problem.vehicles] if len(problem.fleet) > 1 else list(stops.values())
    )
    lines = [" ".join((f"Route #{number}:", *(stop.visit for stop in route))) for number, route in enumerate(routes, 1)]
    return "\n".join([*lines, f"Cost {published_cost(problem, plan.measures[cost_measure(problem)]):.15g}", ""])
