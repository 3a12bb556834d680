"""The kernels for teams, as the search over days drives them."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.days.working_solution import Code, are_in_line, successions
from equiroute.engine.families.kit.kernels.tabulating import shortest_from
from equiroute.engine.families.routing.aptitudes import SELDOM, SMALL
from equiroute.engine.families.teams.kernels.moves import (
    DESTROYS,
    REPAIRS,
    TEAM_COLUMN,
    fits_alone,
    load_routes,
    place_missing,
    read_plan,
    read_starts,
)
from equiroute.engine.families.teams.kernels.objectives import COST, PAY, ObjectiveState, new_card
from equiroute.engine.families.teams.kernels.state import TeamState, new_dispatcher, room_for_stops
from equiroute.engine.families.teams.kernels.tables import TeamTables
from equiroute.engine.families.teams.kernels.tabulate import tabulate_teams
from equiroute.engine.search.protocols import Arcs, Operator
from equiroute.operators.jit import Record
from equiroute.operators.routing.tables import NEVER, NONE, NOWHERE, frozen
from equiroute.problems.completion.days_reach import uncovered_tasks, with_dependants
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import BREAK, Pause, Route, Stop
from equiroute.problems.replanning.carry_over_days import committed

NO_TIME = "no team that covers it and can ride together makes it in time, on any of its open days"


class TeamSolution:
    def __init__(self, state: TeamState) -> None:
        self.state = state

    @property
    def chaining(self) -> Record:
        return self.state.chaining

    def load(self, code: Code) -> bool:
        state, served = self.state, np.flatnonzero(code[:, 0] != NONE)
        state.candidate.tours.view(np.uint8).fill(0)
        state.candidate.slots["route"], state.route_of[:], state.is_out[:], state.card.loads[:] = NONE, NONE, False, 0
        tally = state.card.tally
        tally["sums"], tally["shortfall"], tally["absence"] = 0, 0, 0
        tally["sums"][[COST, PAY]] = state.tables.standing_pay
        tours, stops, routes = (
            np.zeros_like(state.candidate.tours),
            np.zeros_like(state.candidate.stops),
            code[served, 0],
        )
        tours["size"], stops[routes, code[served, 1]] = np.bincount(routes, minlength=len(tours)), served
        tours["team"][routes, : code.shape[1] - TEAM_COLUMN] = code[served, TEAM_COLUMN:]
        tours["team_size"][routes] = (code[served, TEAM_COLUMN:] != NONE).sum(axis=1)
        return bool(load_routes(state, tours, stops))

    def fill(self, unfinished: Collection[int] = ()) -> bool:
        place_missing(self.state)
        return True

    def read(self) -> tuple[Code, NDArray[np.int64]]:
        code, values = np.zeros_like(self.state.card.best), np.zeros(self.state.card.aim["num_levels"], np.int64)
        read_plan(self.state, code, values)
        return code, values

    def breaches(self) -> Mapping[int, int]:
        return {}

    def set_prices(self, rule_prices: Mapping[int, float]) -> None:
        """The kernels read those of the card, and break no rule."""

    def weigh_absences(self, weight: int) -> None:
        self.state.absences[:] = weight

    def own(self, days: Sequence[int] | None) -> NDArray[np.int64]:
        """Precedence ties the days together, so they are never divided."""
        return np.arange(len(self.state.card.best))


def _with_any_stops(tables: TeamTables) -> TeamTables:
    """What other tasks could do for one that is tried alone: be a shortcut, or the stop for a break."""
    routing, vans = tables.routing, tables.vans.copy()
    vans["rest"] = NONE
    if routing.shortcut > routing.visits["duration"].min(initial=NEVER) and len(routing.legs.distance):
        given = routing.legs.minutes if routing.has.separate_times else routing.legs.distance
        minutes = given.copy()
        for base in {*tables.people["home"], *routing.vehicles["start"], *routing.vehicles["end"]} - {NOWHERE}:
            minutes[base], minutes[:, base] = shortest_from(given, base), shortest_from(given.T, base)
        routing = routing._replace(
            legs=routing.legs._replace(minutes=minutes), has=routing.has._replace(separate_times=True)
        )
    vans.flags.writeable = tables.vans.flags.writeable
    return tables._replace(routing=frozen(routing), vans=vans)


class TeamSetup:
    leg_factor = 1.0

    def __init__(self, problem: Problem, measures: Sequence[str]) -> None:
        self._problem, self.reasons = committed(problem), uncovered_tasks(problem)
        self.tables, self.has_past = (
            tabulate_teams(self._problem, self.reasons),
            bool(problem.earlier and problem.earlier.done),
        )
        late = dict.fromkeys(self._late_tasks(), NO_TIME)
        if len(reasons := with_dependants(problem, late | self.reasons)) > len(self.reasons):
            self.reasons, self.tables = reasons, tabulate_teams(self._problem, reasons)
        self.routing, tasks = self.tables.routing, self.tables.tasks
        self.size = int((~tasks["is_impossible"] & ~tasks["is_fixed"]).sum())

    def _late_tasks(self) -> list[int]:
        """Those that no plan can have. Only the matrix tries every team."""
        tasks = self.tables.tasks
        free = np.flatnonzero(~tasks["is_impossible"] & ~tasks["is_fixed"]).tolist()
        if not (free and len(self.tables.matrix.teams)) or self.tables.is_locked.any():
            return []
        state = new_dispatcher(_with_any_stops(self.tables), new_card({}, np.zeros(0), self.code_shape), 0)
        return [task for task in free if not fits_alone(state, task)]

    @property
    def code_shape(self) -> tuple[int, int]:
        return len(self.tables.tasks), TEAM_COLUMN + int(self.tables.vans["seats"].max(initial=1))

    def destroys(self) -> Mapping[str, list[Operator]]:
        aptitudes = {"random": 1 if self.size <= SMALL else SELDOM}
        return {name: [Operator(name, kind, aptitude=aptitudes.get(name, 1))] for kind, name in enumerate(DESTROYS)}

    def repairs(self) -> Mapping[str, list[Operator]]:
        return {name: [Operator(name, kind)] for kind, name in enumerate(REPAIRS)}

    def board(self, card: ObjectiveState, seed: int, search: settings.Search | None = None) -> TeamSolution:
        state = new_dispatcher(self.tables, card, seed)
        if search is not None:
            desk, days = state.desk, search.days
            desk["max_string"], desk["usual_blink_rate"] = search.destroy.max_string, search.repair.blink_rate
            desk["most_days"] = max(1, np.ceil(days.share * self.tables.days))
            desk["method"] = (
                settings.TEAM_METHODS.index(days.teams) if len(self.tables.matrix.teams) else desk["method"]
            )
        return TeamSolution(state)

    def is_code(self, code: Code) -> bool:
        if code.shape != self.code_shape or code.min(initial=0) < NONE:
            return False
        served = code[code[:, 0] != NONE]
        routes, positions, teams = served[:, 0], served[:, 1], served[:, TEAM_COLUMN:]
        fits = (routes < len(self.tables.shifts)).all() and (positions < room_for_stops(self.tables)).all()
        is_packed = (teams[:, 0] != NONE).all() and ((teams[:, :-1] != NONE) | (teams[:, 1:] == NONE)).all()
        return bool(fits and is_packed and (teams < len(self.tables.people)).all()) and are_in_line(routes, positions)

    def arcs_of(self, code: Code) -> Arcs:
        rows = np.flatnonzero(code[:, 0] != NONE)
        return successions(code[rows, 0], code[rows, 1], rows, len(code))

    def code_of(self, routes: Sequence[Route]) -> Code:
        problem, code = self._problem, np.full(self.code_shape, NONE, np.int64)
        vehicles = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
        people = {name: index for index, name in enumerate(problem.technician_by_id)}
        for route in (route for route in routes if len(route.stops) <= room_for_stops(self.tables)):
            number, team = (
                ((route.day or 0) - 1) * len(vehicles) + vehicles[route.vehicle],
                [people[own] for own in route.team],
            )
            for position, stop in enumerate(route.stops):
                code[problem.visit_index[stop.visit], : TEAM_COLUMN + len(team)] = number, position, *team
        return code

    def routes_of(self, card: ObjectiveState, code: Code) -> tuple[Route, ...]:
        problem, board, routes = self._problem, self.board(card, 0), []
        board.load(code)
        state, people = board.state, list(problem.technician_by_id)
        for route in np.flatnonzero(state.candidate.tours["size"]).tolist():
            read_starts(state, route)
            (day, vehicle), tour = divmod(route, len(problem.vehicles)), state.candidate.tours[route]
            *starts, rest = (state.starts[: tour["size"] + 1] / self.routing.scale).tolist()
            stops = tuple(
                Stop(problem.visits[task].id, start)
                for task, start in zip(state.candidate.stops[route], starts, strict=False)
            )
            pauses = (Pause(BREAK, int(tour["break_after"]), rest),) if tour["break_after"] else ()
            team = tuple(people[own] for own in sorted(tour["team"][: tour["team_size"]]))
            routes.append(Route(problem.vehicles[vehicle].id, stops, pauses, day=day + 1, team=team))
        return tuple(routes)
