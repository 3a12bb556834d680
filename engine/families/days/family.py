"""The family protocol for problems of several days."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from equiroute.conf import settings
from equiroute.conf.errors import InputError, shown
from equiroute.engine.families.days.calendars import CalendarSetup
from equiroute.engine.families.days.exact import beyond_proof, exact_calendars
from equiroute.engine.families.days.scales import first_objective, scales_of
from equiroute.engine.families.days.search import DaysSearch, current_solution, replace_plan
from equiroute.engine.families.days.steering import Steering
from equiroute.engine.families.days.teams import TeamSetup
from equiroute.engine.families.days.working_solution import Code, Setup, WorkingSolution
from equiroute.engine.features.days.card import NUM_SUMS
from equiroute.engine.features.days.tabulate import read_only
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Cap, Names, Ordering, Rank, Tolerance, caps_of, least_key, measure_of
from equiroute.engine.search.protocols import UNLIMITED, Arcs, Exact, Operator, RefusedError, Solution, SolveLimit
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.tables.ticks import ticks_down
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.checker.judging import scored
from equiroute.problems.formats.writing import public_files
from equiroute.problems.model.daily import staff_of
from equiroute.problems.model.measures import OVER_DAYS, parts_of
from equiroute.problems.model.plan import IMPOSSIBLE, Plan, Unserved, unserved_for, write_plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import bookings_of
from equiroute.problems.replanning.carry_over_days import carried_over

CROWDED_OUT = "no room was found for it on any days that it allows, beside the other visits"
NOT_CHOSEN = "it is optional, and the best plan found leaves it out"
MOST_STARTS = 50  # from what is fixed, in other random orders


class DaysFamily:
    def __init__(
        self,
        problem: Problem,
        objectives: Names,
        limits: Mapping[str, float] | None = None,
        tolerances: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        """A tolerance is a share and an amount. Amounts and limits are in the user's units."""
        self.problem, self.objectives, self._limits = problem, objectives, dict(limits or {})
        self._measures = tuple(dict.fromkeys((*objectives, *self._limits)))
        self.setup: Setup = (TeamSetup if problem.teams else CalendarSetup)(problem, self._measures)
        self.tables: Any = self.setup.tables  # an attribute, as is the next, so that no snapshot holds them
        self.routing = self.setup.routing
        self.size, self.num_arcs = self.setup.size, self.setup.code_shape[0] * (len(problem.visits) + 1)
        self.scales = scales_of(problem, self.setup, self._measures)
        self._caps = tuple(Cap(name, self._ticks(name, most)) for name, most in self._limits.items())
        self.tolerances = {
            name: Tolerance(share, self._ticks(name, amount)) for name, (share, amount) in (tolerances or {}).items()
        }
        self._levels = self.levels(objectives)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        read_only(self.tables)

    def levels(self, names: Names) -> Ordering:
        ranks = [Rank("lmw", rank) for rank in range(1, len(staff_of(self.problem)))]
        return *self._caps, *(level for name in names for level in (name, *(ranks if name == "lmw" else ())))

    def destroys(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        return self.setup.destroys()

    def repairs(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        return self.setup.repairs()

    def start(self, seed: int, search: settings.Search | None = None) -> Solution:
        board, earlier = self._constructor(self._levels, seed, search), self.problem.earlier
        if earlier is None:
            found = self._built(board, self._levels, np.full(self.setup.code_shape, NONE, np.int64))
        else:
            (routes, unfinished), begun = (
                carried_over(self.problem),
                {stop.visit for each in earlier.done for stop in each.stops},
            )
            tries = [(routes, unfinished), *[(earlier.done, begun)] * MOST_STARTS]
            built = (self._built(board, self._levels, self.setup.code_of(own), names) for own, names in tries)
            found = next(filter(None, built), None)
        if found is None:
            raise InputError(f"settings start and today: {self._why_no_start(board)}")
        return found

    def search(self, ordering: Ordering, search: settings.Search, seed: int) -> DaysSearch:
        return DaysSearch(self.setup, self.scales, self.objectives, ordering, search, seed)

    def lower_bound(self, ordering: Ordering) -> tuple[int, ...]:
        return self.tables.num_impossible, *least_key(ordering)[1:]

    def additive_level(self, ordering: Ordering) -> int | None:
        level = 2 if ordering[0] == "vehicles" else 1
        parts = parts_of(measure_of(ordering[level - 1])) if level <= len(ordering) else {}
        return level if any(OVER_DAYS.index(part) < NUM_SUMS for part in parts) and not caps_of(ordering) else None

    def separable_level(self, ordering: Ordering) -> int | None:
        return None

    def polishing(self, ordering: Ordering) -> tuple[int, int] | None:
        level = self.additive_level(ordering)
        are_days_apart = not self.problem.teams and not self.tables.knows_people and level == len(ordering)
        return (level, self.tables.days - self.tables.today) if level and are_days_apart else None

    def counting_level(self, ordering: Ordering) -> int | None:
        return next((level for level, own in enumerate(ordering, 1) if measure_of(own) == "vehicles"), None)

    def num_parts(self, solution: Solution) -> int:
        return 1

    def evaluate(self, code: Code) -> Solution | None:
        board = self.setup.board(self.scales.card(self._levels), 0)
        return current_solution(self.setup, board, self._levels) if board.load(code) else None

    def is_code(self, code: Code) -> bool:
        return code.max(initial=0) < NEVER and self.setup.is_code(code)

    def recombine(self, solution: Solution, ordering: Ordering, parts: Columns, effort: SolveLimit) -> Solution:
        return solution

    def recombines_slowly(self, solution: Solution, ordering: Ordering) -> bool:
        return False

    def polish(self, solution: Solution, ordering: Ordering, effort: SolveLimit) -> Solution:
        return solution

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, effort: SolveLimit, seed: int) -> Solution:
        return solution

    def beyond_proof(self) -> str | None:
        return beyond_proof(self.problem, self.setup)

    def exact(self) -> Exact:
        return exact_calendars(self.problem, self.setup, self._measures, self.unit, self.evaluate)

    def narrowing(self) -> str | None:
        return None

    def unit(self, measure: str) -> float:
        return self.scales.unit(measure)

    def zero(self, measure: str) -> float:
        return 0

    def in_user_units(self, solution: Solution) -> dict[str, float]:
        return {name: round(solution.values[name] / self.unit(name), 6) for name in self._measures}

    def filled(self, solution: Solution, ordering: Ordering, effort: SolveLimit = UNLIMITED) -> Solution:
        if solution.shortfall == self.tables.num_impossible:
            return solution
        found = self._built(self._constructor(ordering, 0), ordering, solution.code) or solution
        return replace(min(solution, found, key=lambda own: own.key(ordering)), origin=solution.origin)

    def checked_plan(self, solution: Solution, names: Names) -> Plan:
        problem, reasons = self.problem, self.setup.reasons
        order = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
        routes = self.setup.routes_of(self.scales.card(self._levels), solution.code)
        served = {stop.visit for route in routes for stop in route.stops}
        unserved = [
            unserved_for(visit.id, IMPOSSIBLE, reasons[index])
            if index in reasons
            else Unserved(visit.id, CROWDED_OUT if problem.is_required(visit) else NOT_CHOSEN)
            for index, visit in enumerate(problem.visits)
            if visit.id not in served
        ]
        routes = tuple(sorted(routes, key=lambda route: (route.day, order[route.vehicle])))
        plan, faults = scored(
            problem, Plan(problem.name, routes, tuple(unserved), objectives=dict.fromkeys(names, 0)), self._limits
        )
        if faults:
            raise RefusedError(f"the search produced a plan that the checker refuses: {faults[0].message}")
        return plan

    def write_plan(self, plan: Plan, path: Path) -> None:
        write_plan(plan, path)

    def public_files(self, plan: Plan) -> Mapping[str, str | bytes]:
        return public_files(self.problem, plan)

    def _ticks(self, measure: str, value: float) -> int:
        return int(ticks_down(value, self.unit(measure)))

    def _why_no_start(self, board: WorkingSolution) -> str:
        done = self.problem.earlier.done if self.problem.earlier else ()
        for fault in check_plan(self.problem, Plan("", done)).violations:
            if fault.rule not in ("unserved", "calendar", "whole"):
                return f"what is done cannot stay as it is: {fault.message}"
        for name in bookings_of(done):
            if not self._built(board, self._levels, self.setup.code_of(done), [name]):
                return f"{shown(name)} has begun, and its further visits no longer fit its calendar and carers"
        return "no plan was found that completes all the visits that have begun"

    def _constructor(self, ordering: Ordering, seed: int, search: settings.Search | None = None) -> WorkingSolution:
        board = self.setup.board(self.scales.card(ordering), seed, search)
        board.weigh_absences(1)
        Steering(board, self.scales, self.tables.num_impossible).construct(first_objective(ordering))
        return board

    def _built(
        self, board: WorkingSolution, ordering: Ordering, base: Code, unfinished: Collection[str] = ()
    ) -> Solution | None:
        """`base` with what can be added, unless that makes it worse."""
        if not replace_plan(board, base):
            return None
        given = None if unfinished else current_solution(self.setup, board, ordering)
        is_whole = not self.size or board.fill([self.problem.visit_index[name] for name in unfinished])
        found = current_solution(self.setup, board, ordering) if is_whole else None
        plans = [own for own in (found, given if self.problem.earlier else None) if own]
        return min(plans, key=lambda own: own.key(ordering), default=None)
