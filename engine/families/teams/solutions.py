"""Solutions with teams, between the compiled state, their codes and the routes of a plan."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.teams.kernels.moves import TEAM_COLUMN, load_routes, read_solution, read_starts
from equiroute.engine.families.teams.kernels.objectives import COST, PAY
from equiroute.engine.families.teams.kernels.state import TeamState, room_for_stops
from equiroute.engine.families.teams.kernels.tables import TeamTables
from equiroute.engine.search.ordering import Ordering, uncapped
from equiroute.engine.search.protocols import Arcs, Code, Solution
from equiroute.operators.records import zero_out
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import BREAK, Pause, Route, Stop


def empty_code(tables: TeamTables) -> Code:
    return np.full((len(tables.tasks), TEAM_COLUMN + int(tables.vans["seats"].max(initial=1))), NONE, np.int64)


def is_code(tables: TeamTables, code: Code) -> bool:
    """The kernels take on trust that every index is in range."""
    if code.shape != empty_code(tables).shape or code.min(initial=0) < NONE:
        return False
    served = code[code[:, 0] != NONE]
    served = served[np.lexsort((served[:, 1], served[:, 0]))]
    routes, positions, teams = served[:, 0], served[:, 1], served[:, TEAM_COLUMN:]
    are_in_range = (routes < len(tables.shifts)).all() and (teams < len(tables.people)).all()
    are_in_line = (positions == np.arange(len(routes)) - routes.searchsorted(routes)).all()
    are_packed = (teams[:, 0] != NONE).all() and ((teams[:, :-1] != NONE) | (teams[:, 1:] == NONE)).all()
    return bool(are_in_range and are_in_line and are_packed and (positions < room_for_stops(tables)).all())


def load(state: TeamState, code: Code) -> bool:
    """Make it the current solution. False if it breaks a rule."""
    zero_out(state.candidate.tours)
    state.candidate.slots["route"], state.route_of[:], state.is_out[:], state.objectives.loads[:] = NONE, NONE, False, 0
    totals = state.objectives.totals
    totals["sums"], totals["shortfall"], totals["absence"] = 0, 0, 0
    totals["sums"][[COST, PAY]] = state.tables.guaranteed_pay
    tours, stops = np.zeros_like(state.candidate.tours), np.zeros_like(state.candidate.stops)
    served = np.flatnonzero(code[:, 0] != NONE)
    routes, teams = code[served, 0], code[served, TEAM_COLUMN:]
    tours["size"], stops[routes, code[served, 1]] = np.bincount(routes, minlength=len(tours)), served
    tours["team"][routes, : teams.shape[1]], tours["team_size"][routes] = teams, (teams != NONE).sum(axis=1)
    return bool(load_routes(state, tours, stops))


def start_from(state: TeamState, code: Code) -> bool:
    """As `load`, and forget the best solution."""
    state.objectives.levels["best"] = NEVER
    return load(state, code)


def read(state: TeamState) -> tuple[Code, NDArray[np.int64]]:
    """The code of the current solution, and its value on each level."""
    code, values = np.zeros_like(state.objectives.best), np.zeros(state.objectives.steering["num_levels"], np.int64)
    read_solution(state, code, values)
    return code, values


def solution_of(ordering: Ordering, code: Code, values: NDArray[np.int64]) -> Solution:
    by_level = dict(zip(map(uncapped, ordering), values[1:].tolist(), strict=False))
    return Solution(code, _arcs_of(code), int(values[0]), by_level)


def _arcs_of(code: Code) -> Arcs:
    """Each served task with the next one, or with the number of tasks at the end of its route."""
    served = np.flatnonzero(code[:, 0] != NONE)
    tasks = served[np.lexsort((code[served, 1], code[served, 0]))]
    following = np.where(np.roll(code[tasks, 1], -1) == 0, len(code), np.roll(tasks, -1))
    return np.sort(tasks * (len(code) + 1) + following)


def code_of(problem: Problem, tables: TeamTables, routes: Sequence[Route]) -> Code:
    """A route for which the tables have no room is left out."""
    code = empty_code(tables)
    vehicles = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
    people = {name: index for index, name in enumerate(problem.technician_by_id)}
    for route in (route for route in routes if len(route.stops) <= room_for_stops(tables)):
        number = ((route.day or 0) - 1) * len(vehicles) + vehicles[route.vehicle]
        team = [people[name] for name in route.team]
        for position, stop in enumerate(route.stops):
            code[problem.visit_index[stop.visit], : TEAM_COLUMN + len(team)] = number, position, *team
    return code


def routes_in(problem: Problem, state: TeamState) -> list[Route]:
    people, routes = list(problem.technician_by_id), []
    for route in np.flatnonzero(state.candidate.tours["size"]).tolist():
        read_starts(state, route)
        (day, vehicle), tour = divmod(route, len(problem.vehicles)), state.candidate.tours[route]
        *starts, break_start = (state.starts[: tour["size"] + 1] / state.tables.routing.scale).tolist()
        names = (problem.visits[task].id for task in state.candidate.stops[route, : tour["size"]])
        pauses = (Pause(BREAK, int(tour["break_after"]), break_start),) if tour["break_after"] else ()
        team = tuple(people[person] for person in sorted(tour["team"][: tour["team_size"]]))
        routes.append(
            Route(problem.vehicles[vehicle].id, tuple(map(Stop, names, starts)), pauses, day=day + 1, team=team)
        )
    return routes
