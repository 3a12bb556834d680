"""From the kernels' code to the plan that users get, by way of the checker."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.routing.mip import routes_of
from equiroute.engine.family import Ordering
from equiroute.operators.routing.tables import NONE, Tables
from equiroute.problems.routing.checker import check_plan
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.plan import Plan, Route, Stop, Unserved

CROWDED_OUT = "no room was found for it in any shift beside the other visits"


def checked_plan(
    problem: Problem, tables: Tables, code: NDArray[np.int64], ordering: Ordering, reasons: dict[int, str]
) -> Plan:
    visits_of = routes_of(code)
    routes = [_route(problem, tables, code, index, visits_of.get(index, [])) for index in range(len(problem.vehicles))]
    out = np.flatnonzero(code[:, 0] == NONE).tolist()
    unserved = [Unserved(problem.visits[visit].id, reasons.get(visit, CROWDED_OUT)) for visit in out]
    plan = Plan(problem.name, tuple(routes), tuple(unserved))
    verdict = check_plan(problem, plan)
    if faults := [fault.message for fault in verdict.violations if fault.rule != "unserved"]:
        raise RuntimeError(f"the search produced a plan that the checker refuses: {faults[0]}")
    objectives = {name: verdict.measures[name] for name in ordering}
    return replace(plan, feasible=verdict.feasible, objectives=objectives, measures=verdict.measures)


def _route(problem: Problem, tables: Tables, code: NDArray[np.int64], index: int, visits: list[int]) -> Route:
    """Only the waits come from the ticks. The rest is summed from the input's own numbers, which may be finer."""
    vehicle = tables.vehicles[index]
    place, ticks, clock = vehicle["start"], vehicle["opens"], problem.vehicles[index].shift[0]
    stops = []
    for visit in visits:
        data = tables.visits[visit]
        wait = code[visit, 2] - ticks - tables.travel[place, data["place"]]
        start = float(clock + problem.travel[place, data["place"]] + wait / tables.scale)
        if wait > 0 and tables.waits_on_the_way:
            start = max(start, float(code[visit, 2] / tables.scale))
        stops.append(Stop(problem.visits[visit].id, round(start, 9)))
        place, ticks, clock = data["place"], code[visit, 2] + data["duration"], start + problem.visits[visit].duration
    return Route(problem.vehicles[index].id, tuple(stops))
