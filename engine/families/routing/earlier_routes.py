"""From an earlier plan's routes to the kernels' code."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.tables import NONE, Tables
from equiroute.problems.model.contradictions import joined_by
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route, bookings_of

Code = NDArray[np.int64]


def code_of(problem: Problem, tables: Tables, routes: Sequence[Route]) -> Code:
    """A route for which the tables have no room is left out."""
    code, rows = empty_code(tables), defaultdict(list)
    for row, lead in enumerate(tables.ties.visits["lead"].tolist() or range(len(code))):
        rows[problem.visits[lead].id].append(row)
    duties = tables.vehicles[["index", "day"]].tolist()
    numbers = {(problem.vehicles[index].id, day + 1): route for route, (index, day) in enumerate(duties)}
    choices = {
        (visit, place): index for index, (visit, place) in enumerate(tables.ties.choices[["visit", "place"]].tolist())
    }
    leaders = _leaders(problem, routes)
    for route in routes:
        if (number := numbers.get((route.vehicle, route.day or 1))) is None or len(route.stops) > tables.max_stops:
            continue
        for position, stop in enumerate(route.stops):
            row = rows[stop.visit].pop(0 if leaders.get(stop.visit, route.vehicle) == route.vehicle else -1)
            code[row, :3] = number, position, round(stop.start * tables.scale)
            if tables.has.choices:
                place = problem.place_index[problem.place_of(problem.visit(stop.visit), stop.place).id]
                code[row, 3] = choices.get((row, place), row)
    return code


def _leaders(problem: Problem, routes: Sequence[Route]) -> dict[str, str]:
    """The vehicle that visits linked to the same one share. A team's first row has those links."""
    bookings, leaders = bookings_of(tuple(routes)), dict[str, str]()
    for group in joined_by(problem, lambda link: link.vehicle == "same"):
        names = [name for index in group if (name := problem.visits[index].id) in bookings]
        for vehicle, _ in Counter(vehicle for name in names for vehicle in bookings[name].vehicles).most_common(1):
            leaders |= dict.fromkeys(names, vehicle)
    return leaders


def largest_valid(code: Code, base: Code, is_valid: Callable[[Code], bool]) -> Code:
    """`code`, or else `base` with as many of its routes as the kernels accept. In ticks, a tight one can overrun."""
    if is_valid(code):
        return code
    for route in np.unique(code[code[:, 0] != NONE, 0]).tolist():
        trial = base.copy()
        trial[base[:, 0] == route] = NONE
        trial[code[:, 0] == route] = code[code[:, 0] == route]
        base = trial if is_valid(trial) else base
    return base
