"""Problems of several days as a `Family`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from equiroute.conf import settings
from equiroute.conf.errors import InputError, shown
from equiroute.engine.families.days.calendars import CalendarSetup
from equiroute.engine.families.days.capabilities import capabilities_of
from equiroute.engine.families.days.working_solution import Code, Setup, WorkingSolution
from equiroute.engine.families.limits import Allowances, Limits, with_limits
from equiroute.engine.families.teams.kernels.objectives import NUM_SUMS
from equiroute.engine.families.teams.scales import first_objective, scales_of
from equiroute.engine.families.teams.search import DaysSearch, current_solution, replace_plan
from equiroute.engine.families.teams.solutions import TeamSetup
from equiroute.engine.families.teams.steering import Steering
from equiroute.engine.features.days.tabulate import read_only
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Names, Ordering
from equiroute.engine.search.protocols import (
    UNLIMITED,
    Capabilities,
    Goal,
    Operators,
    RefusedError,
    Solution,
    SolveLimit,
)
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.checker.judging import scored
from equiroute.problems.formats.writing import public_files
from equiroute.problems.model.daily import staff_of
from equiroute.problems.model.measures import OVER_DAYS, parts_of
from equiroute.problems.model.plan import IMPOSSIBLE, Plan, Unserved, unserved_for
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import bookings_of
from equiroute.problems.replanning.carry_over_days import carried_over

CROWDED_OUT = "no room was found for it on any days that it allows, beside the other visits"
NOT_CHOSEN = "it is optional, and the best plan found leaves it out"
MOST_STARTS = 50  # from what is fixed, in other random orders


class DaysFamily:
    def __init__(
        self, problem: Problem, objectives: Names, limits: Limits | None = None, tolerances: Allowances | None = None
    ) -> None:
        self.problem, self.limits = problem, dict(limits or {})
        measures = tuple(dict.fromkeys((*objectives, *self.limits)))
        self.setup: Setup = (TeamSetup if problem.teams else CalendarSetup)(problem, measures)
        self.tables: Any = self.setup.tables  # an attribute, as is the next, so that no snapshot holds them
        self.routing, self.size = self.setup.routing, self.setup.size
        self.scales = scales_of(problem, self.setup, measures)
        described = Objectives(
            objectives,
            units={name: self.scales.unit(name) for name in measures},
            least_shortfall=self.tables.num_impossible,
            num_ranks={"lmw": len(staff_of(problem))},
            additive=tuple(
                name for name in measures if any(OVER_DAYS.index(part) < NUM_SUMS for part in parts_of(name))
            ),
            route_count="vehicles",
        )
        self.objectives = with_limits(described, self.limits, tolerances or {})

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        read_only(self.tables)

    @property
    def capabilities(self) -> Capabilities:
        return capabilities_of(self)

    @property
    def exporter(self) -> "DaysExporter":
        return DaysExporter(self)

    def operators(self, ordering: Ordering) -> Operators:
        return Operators(self.setup.destroys(), self.setup.repairs())

    def construct(self, seed: int, search: settings.Search | None = None) -> Solution:
        working, earlier = self._constructor(self.objectives.ordering, seed, search), self.problem.earlier
        if earlier is None:
            found = self._built(working, self.objectives.ordering, np.full(self.setup.code_shape, NONE, np.int64))
        else:
            (routes, unfinished), begun = (
                carried_over(self.problem),
                {stop.visit for each in earlier.done for stop in each.stops},
            )
            tries = [(routes, unfinished), *[(earlier.done, begun)] * MOST_STARTS]
            built = (
                self._built(working, self.objectives.ordering, self.setup.code_of(kept), names) for kept, names in tries
            )
            found = next(filter(None, built), None)
        if found is None:
            raise InputError(f"settings start and today: {self._why_no_start(working)}")
        return found

    def evaluate(self, code: Code) -> Solution | None:
        if code.max(initial=0) >= NEVER or not self.setup.is_code(code):
            return None
        working = self.setup.board(self.scales.card(self.objectives.ordering), 0)
        return current_solution(self.setup, working, self.objectives.ordering) if working.load(code) else None

    def new_search(
        self, ordering: Ordering, search: settings.Search, seed: int, warm_up: Solution | None = None
    ) -> DaysSearch:
        days_search = DaysSearch(self.setup, self.scales, ordering, search, seed)
        if warm_up is not None:
            days_search.restart(warm_up, Goal(ordering, warm_up))
            days_search.load_kernels()
        return days_search

    def extended(self, solution: Solution, ordering: Ordering) -> Solution | None:
        """With the visits that can still be inserted."""
        return self._built(self._constructor(ordering, 0), ordering, solution.code)

    def _why_no_start(self, working: WorkingSolution) -> str:
        done = self.problem.earlier.done if self.problem.earlier else ()
        for fault in check_plan(self.problem, Plan("", done)).violations:
            if fault.rule not in ("unserved", "calendar", "whole"):
                return f"what is done cannot stay as it is: {fault.message}"
        for name in bookings_of(done):
            if not self._built(working, self.objectives.ordering, self.setup.code_of(done), [name]):
                return f"{shown(name)} has begun, and its further visits no longer fit its calendar and carers"
        return "no plan was found that completes all the visits that have begun"

    def _constructor(self, ordering: Ordering, seed: int, search: settings.Search | None = None) -> WorkingSolution:
        working = self.setup.board(self.scales.card(ordering), seed, search)
        working.weigh_absences(1)
        Steering(working, self.scales, self.tables.num_impossible).construct(first_objective(ordering))
        return working

    def _built(
        self, working: WorkingSolution, ordering: Ordering, base: Code, unfinished: Collection[str] = ()
    ) -> Solution | None:
        """`base` with what can be added, unless that makes it worse."""
        if not replace_plan(working, base):
            return None
        given = None if unfinished else current_solution(self.setup, working, ordering)
        is_whole = not self.size or working.fill([self.problem.visit_index[name] for name in unfinished])
        found = current_solution(self.setup, working, ordering) if is_whole else None
        solutions = filter(None, (found, given if self.problem.earlier else None))
        return min(solutions, key=lambda solution: solution.key(ordering), default=None)


@dataclass(frozen=True)
class DaysExporter:
    family: DaysFamily

    def complete(self, solution: Solution, ordering: Ordering, limit: SolveLimit = UNLIMITED) -> Solution:
        if solution.shortfall == self.family.objectives.least_shortfall:
            return solution
        return replace(solution.or_better(self.family.extended(solution, ordering), ordering), origin=solution.origin)

    def checked_plan(self, solution: Solution, names: Names) -> Plan:
        family = self.family
        problem, reasons = family.problem, family.setup.reasons
        order = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
        routes = family.setup.routes_of(family.scales.card(family.objectives.ordering), solution.code)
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
            problem, Plan(problem.name, routes, tuple(unserved), objectives=dict.fromkeys(names, 0)), family.limits
        )
        if faults:
            raise RefusedError(f"the search produced a plan that the checker refuses: {faults[0].message}")
        return plan

    def files(self, plan: Plan) -> Mapping[str, str | bytes]:
        return public_files(self.family.problem, plan)
