"""The routing model as a `Family`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from equiroute.conf import settings
from equiroute.conf.errors import InputError
from equiroute.engine.families.limits import Allowances, Limits, with_limits
from equiroute.engine.families.routing import export
from equiroute.engine.families.routing.capabilities import capabilities_of
from equiroute.engine.families.routing.earlier_routes import code_of, largest_valid
from equiroute.engine.families.routing.guidance import construct_by_regret
from equiroute.engine.families.routing.lower_bounds import lower_bounds
from equiroute.engine.families.routing.operator_choice import DESTROYS, REPAIRS, destroy_aptitudes, operators
from equiroute.engine.families.routing.search import (
    RoutingSearch,
    build_solution,
    current_solution,
    ordered_state,
    remembered,
    replace_solution,
)
from equiroute.engine.families.routing.typical_deltas import typical_deltas
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Names, Ordering, names_of
from equiroute.engine.search.protocols import UNLIMITED, Capabilities, Code, Goal, Operators, Solution, SolveLimit
from equiroute.operators.routing.state import State, empty_code
from equiroute.operators.routing.tables import NEVER, NONE, Tables, frozen
from equiroute.operators.routing.tables.tabulate import build_tables
from equiroute.operators.routing.terms import (
    scales,
    scheduler_for,
    terms_of,
    tracks_for,
    units,
)
from equiroute.problems.completion.impossible import impossible_visits
from equiroute.problems.formats.writing import public_files
from equiroute.problems.model.declaration import Total
from equiroute.problems.model.measures import parts_of, plain_measures
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.registry import EVERY_MEASURE
from equiroute.problems.replanning.carry_over import carried_over, fixed_routes
from equiroute.problems.replanning.commitments import searched


class RoutingFamily:
    def __init__(
        self, problem: Problem, objectives: Names, limits: Limits | None = None, tolerances: Allowances | None = None
    ) -> None:
        self.given, self.limits = problem, dict(limits or {})
        measures = tuple(dict.fromkeys((*objectives, *self.limits)))
        self.impossible = impossible_visits(problem)
        self.problem = problem = searched(problem, measures)
        self.tables = _tables_for(problem, measures, self.impossible)
        self.scheduler, self.tracks = scheduler_for(self.tables, measures), tracks_for(self.tables, measures)
        self.size = len(self.tables.visits) if len(self.impossible) < len(problem.visits) else 0
        self.typical_deltas = typical_deltas(problem, self.tables)
        described = objectives_of(self.given, self.tables, objectives, measures)
        self.objectives = with_limits(described, self.limits, tolerances or {})
        self.is_replanned = problem.earlier is not None
        self._base = code_of(problem, self.tables, fixed_routes(self.given)) if self.tables.has.commitments else None

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        frozen(self.tables)

    @property
    def capabilities(self) -> Capabilities:
        return capabilities_of(self)

    @property
    def exporter(self) -> "RoutingExporter":
        return RoutingExporter(self)

    def operators(self, ordering: Ordering) -> Operators:
        names = names_of(ordering)
        aptitudes = destroy_aptitudes(self.tables, self.objectives.additive_level(names) is not None)
        return Operators(operators(DESTROYS, names, aptitudes), operators(REPAIRS, names, {}))

    def construct(self, seed: int, search: settings.Search | None = None) -> Solution:
        guidance = search.guidance if search is not None and search.guidance.enabled else None
        state = ordered_state(self.tables, self.objectives.ordering, seed, is_guided=guidance is not None)
        if self.given.earlier is not None and self.size:
            base = empty_code(self.tables) if self._base is None else self._base
            carried = code_of(self.problem, self.tables, carried_over(self.given))
            build_solution(
                state, self.typical_deltas, largest_valid(carried, base, lambda code: bool(self.evaluate(code)))
            )
            if not self.evaluate(state.best) or state.levels["best"][0] >= NEVER:
                raise InputError("settings now and pin: no plan was found that keeps what is done or pinned")
        elif guidance is None:
            build_solution(state, self.typical_deltas)
        else:
            construct_by_regret(state, guidance, self.typical_deltas, seed)
        return remembered(state, self.objectives.ordering)

    def evaluate(self, code: Code) -> Solution | None:
        return current_solution(self.loaded(code), self.objectives.ordering) if self._is_code(code) else None

    def new_search(
        self, ordering: Ordering, search: settings.Search, seed: int, warm_up: Solution | None = None
    ) -> RoutingSearch:
        routing_search = self._search(ordering, search, seed)
        if warm_up is not None:
            routing_search.restart(warm_up, Goal(ordering, warm_up))
            routing_search.load_kernels()
        return routing_search

    def loaded(self, code: Code, for_export: bool = False) -> State:
        """A new state that holds this solution."""
        state = ordered_state(self.tables, self.objectives.ordering, 0, for_export)
        replace_solution(state, code)
        return state

    def _search(self, ordering: Ordering, search: settings.Search, seed: int) -> RoutingSearch:
        return RoutingSearch(self.tables, ordering, search, self.typical_deltas, seed, self._base)

    def _is_code(self, code: Code) -> bool:
        """The kernels take on trust that every index is in range."""
        if code.shape != empty_code(self.tables).shape or code.min(initial=0) < NONE or code.max(initial=0) >= NEVER:
            return False
        served, owners = np.flatnonzero(code[:, 0] != NONE), np.append(self.tables.ties.choices["visit"], NONE)
        if self.tables.has.choices and (owners[np.minimum(code[served, 3], len(owners) - 1)] != served).any():
            return False
        routes, positions = code[served, 0], code[served, 1]
        if (routes >= len(self.tables.vehicles)).any():
            return False
        sizes = np.bincount(routes)
        places = (sizes.cumsum() - sizes)[routes] + positions  # in a list of all stops, route by route
        is_in_route = (positions >= 0) & (positions < sizes[routes])
        is_listed_once = is_in_route.all() and np.bincount(places, minlength=len(served)).all()
        return bool(is_listed_once and sizes.max(initial=0) <= self.tables.max_stops)


@dataclass(frozen=True)
class RoutingExporter:
    family: RoutingFamily

    def complete(self, solution: Solution, ordering: Ordering, limit: SolveLimit = UNLIMITED) -> Solution:
        family = self.family
        if solution.shortfall == family.objectives.least_shortfall:
            return solution
        state = ordered_state(family.tables, ordering, 0)
        build_solution(state, family.typical_deltas, solution.code)
        return replace(solution.or_better(family.evaluate(state.best), ordering), origin=solution.origin)

    def checked_plan(self, solution: Solution, names: Names) -> Plan:
        family = self.family
        state = family.loaded(solution.code, for_export=True)
        return export.checked_plan(family.given, family.problem, state, names, family.impossible, family.limits)

    def files(self, plan: Plan) -> Mapping[str, str | bytes]:
        return public_files(self.family.given, plan)


def _tables_for(problem: Problem, measures: Names, impossible: Collection[int]) -> Tables:
    """Preferences that nothing counts would only make like vehicles differ."""
    if "preference" not in plain_measures(measures) and any(visit.preferences for visit in problem.visits):
        problem = replace(problem, visits=tuple(replace(visit, preferences={}) for visit in problem.visits))
    return build_tables(problem, impossible, measures)


def objectives_of(problem: Problem, tables: Tables, names: Names, measures: Names) -> Objectives:
    terms, term_units = terms_of(tables, measures), units(tables)
    zeros = {name: scale.zero for name, scale in scales(tables).items()}
    parts = {name: parts_of(name) for name in measures}
    rankings = [name for name, measure in EVERY_MEASURE.items() if measure.total is Total.RANKING]
    return Objectives(
        names,
        units={name: float(term_units[terms[name]]) for name in measures},
        zeros={name: sum(weight * zeros.get(part, 0.0) for part, weight in parts[name].items()) for name in measures},
        least_shortfall=tables.num_impossible,
        lower_bounds=lower_bounds(problem, tables),
        num_ranks=dict.fromkeys(rankings, min(len(tables.hours), len(tables.visits))),
        additive=tuple(name for name in measures if any(EVERY_MEASURE[part].by_route for part in parts[name])),
        route_count="vehicles",
    )
