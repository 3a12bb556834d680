"""The family protocol for the routing model."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.conf.errors import InputError
from equiroute.engine.exact.deadline import building_within
from equiroute.engine.exact.routing.full_model import beyond_proof, exact_routing
from equiroute.engine.exact.routing.measures import add_measure, add_shortfall
from equiroute.engine.exact.routing.model import Leg, RoutingModel, legs_of, routes_of
from equiroute.engine.exact.routing.pools import Pools, pools_for
from equiroute.engine.exact.routing.rooms import add_rooms, keep_turns
from equiroute.engine.exact.routing.rules import add_rules
from equiroute.engine.exact.routing.ties import add_ties
from equiroute.engine.families.routing import export
from equiroute.engine.families.routing.aptitudes import destroy_aptitudes, operators
from equiroute.engine.families.routing.carrying import code_of, largest_valid
from equiroute.engine.families.routing.guidance import regret_plan
from equiroute.engine.families.routing.lower_bounds import lower_bounds
from equiroute.engine.families.routing.network import restricted_legs
from equiroute.engine.families.routing.recombination import recombined
from equiroute.engine.families.routing.rejoining import rejoined, suits_rejoining
from equiroute.engine.families.routing.restriction import Restriction, is_worthwhile
from equiroute.engine.families.routing.search import (
    RoutingSearch,
    build_plan,
    current_solution,
    ordered_state,
    remembered,
    replace_plan,
)
from equiroute.engine.families.routing.typical_deltas import typical_deltas
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import (
    Cap,
    Names,
    Ordering,
    Rank,
    Tolerance,
    caps_of,
    least_key,
    measure_of,
    names_of,
    uncapped,
)
from equiroute.engine.search.protocols import UNLIMITED, Arcs, Exact, NoModelError, Operator, Solution, SolveLimit
from equiroute.operators.routing.load import current_code
from equiroute.operators.routing.state import State, empty_code
from equiroute.operators.routing.tables import NEVER, NONE, Tables, frozen
from equiroute.operators.routing.tables.tabulate import build_tables
from equiroute.operators.routing.tables.ticks import ticks_down
from equiroute.operators.routing.terms import ADDITIVE, PREFERENCE, TERMS, scheduler_for, terms_of, tracks_for, units
from equiroute.operators.routing.timing.line.scheduler import DESTROYS, REPAIRS
from equiroute.problems.completion.reach import impossible_visits
from equiroute.problems.formats.writing import public_files
from equiroute.problems.model.measures import is_weighted_sum, parts_of, plain_measures
from equiroute.problems.model.plan import Plan, write_plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.replanning.carry_over import carried_over, skeleton
from equiroute.problems.replanning.commitments import is_tangled, searched

MOST_MIP_VISITS = 5_000  # beyond, building the model alone outlasts a slice
MOST_REORDERED = 30  # uses of rooms; with more, the polish keeps their order and is a linear programme


def _tables_for(problem: Problem, measures: Names, impossible: Collection[int]) -> Tables:
    """Preferences that nothing counts would only make like vehicles differ."""
    if "preference" not in plain_measures(measures) and any(visit.preferences for visit in problem.visits):
        problem = replace(problem, visits=tuple(replace(visit, preferences={}) for visit in problem.visits))
    return build_tables(problem, impossible, measures)


class RoutingFamily:
    def __init__(
        self,
        problem: Problem,
        objectives: Names,
        limits: Mapping[str, float] | None = None,
        tolerances: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        """A tolerance is a share and an amount. Amounts and limits are in the user's units."""
        self._given, self.objectives = problem, objectives
        self._impossible = impossible_visits(problem)
        self.problem = problem = searched(problem, (*objectives, *(limits or ())))
        self.tables = _tables_for(problem, (*objectives, *(limits or ())), self._impossible)
        self.num_arcs = len(self.tables.visits) * (len(self.tables.visits) + 1)
        self.size = len(self.tables.visits) if len(self._impossible) < len(problem.visits) else 0
        self._typical_deltas = typical_deltas(problem, self.tables)
        self._units, self._lower_bounds = units(self.tables), lower_bounds(self._given, self.tables)
        self._limits = dict(limits or {})
        self._measures = tuple(dict.fromkeys((*objectives, *self._limits)))
        self._scheduler = scheduler_for(self.tables, self._measures)
        self._terms, self._tracks = terms_of(self._measures), tracks_for(self.tables, self._measures)
        self._caps = tuple(Cap(name, self._ticks(name, most - self.zero(name))) for name, most in self._limits.items())
        self.tolerances = {
            name: Tolerance(share, self._ticks(name, amount), self.zero(name) * self.unit(name))
            for name, (share, amount) in (tolerances or {}).items()
        }
        self._levels = self.levels(objectives)
        self._is_bound = problem.earlier is not None  # the MIPs know neither the present time nor changes
        self._base = code_of(problem, self.tables, skeleton(self._given)) if self.tables.has.commitments else None

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        frozen(self.tables)

    def levels(self, names: Names) -> Ordering:
        ranks = [Rank("lmw", rank) for rank in range(1, min(len(self.tables.vehicles), len(self.tables.visits)))]
        return *self._caps, *(level for name in names for level in (name, *(ranks if name == "lmw" else ())))

    def destroys(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        names = names_of(ordering)
        aptitudes = destroy_aptitudes(self.tables, self.additive_level(names) is not None)
        return operators(DESTROYS, names, aptitudes)

    def repairs(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        return operators(REPAIRS, names_of(ordering), {})

    def start(self, seed: int, search: settings.Search | None = None) -> Solution:
        guidance = search.guidance if search is not None and search.guidance.enabled else None
        state = ordered_state(self.tables, self._levels, seed, is_guided=guidance is not None)
        if self._given.earlier is not None and self.size:
            base = empty_code(self.tables) if self._base is None else self._base
            code = code_of(self.problem, self.tables, carried_over(self._given))
            build_plan(state, self._typical_deltas, largest_valid(code, base, lambda own: bool(self.evaluate(own))))
            if not self.evaluate(state.best) or state.levels["best"][0] >= NEVER:
                raise InputError("settings now and pin: no plan was found that keeps what is done or pinned")
        elif guidance is None:
            build_plan(state, self._typical_deltas)
        else:
            regret_plan(state, guidance, self._typical_deltas, seed)
        return remembered(state, self._levels)

    def search(self, ordering: Ordering, search: settings.Search, seed: int) -> RoutingSearch:
        return RoutingSearch(self.tables, self.objectives, ordering, search, self._typical_deltas, seed, self._base)

    def lower_bound(self, ordering: Ordering) -> tuple[int, ...]:
        known = (self._lower_bounds.get(measure_of(level), 0) for level in ordering)
        return self.tables.num_impossible, *map(max, known, least_key(ordering)[1:])

    def additive_level(self, ordering: Ordering) -> int | None:
        level = 2 if ordering[0] == "vehicles" else 1
        parts = parts_of(measure_of(ordering[level - 1])) if level <= len(ordering) else {}
        is_sum = any(TERMS.index(part) in ADDITIVE for part in parts)
        return level if is_sum and not caps_of(ordering) else None

    def separable_level(self, ordering: Ordering) -> int | None:
        is_separable = not (self._scheduler == "network" or self._is_bound) and not any(
            map(is_weighted_sum, self._measures)
        )
        return self.additive_level(ordering) if is_separable else None

    def polishing(self, ordering: Ordering) -> tuple[int, int] | None:
        return None

    def counting_level(self, ordering: Ordering) -> int | None:
        return next((level for level, own in enumerate(ordering, 1) if measure_of(own) == "vehicles"), None)

    def num_parts(self, solution: Solution) -> int:
        return 1 if self.problem.crew else int((solution.code[:, 1] == 0).sum())

    def evaluate(self, code: NDArray[np.int64]) -> Solution | None:
        return current_solution(self._loaded(code), self._levels)

    def is_code(self, code: NDArray[np.int64]) -> bool:
        if code.shape != empty_code(self.tables).shape or code.min(initial=0) < NONE or code.max(initial=0) >= NEVER:
            return False
        served, owners = np.flatnonzero(code[:, 0] != NONE), np.append(self.tables.ties.choices["visit"], NONE)
        if self.tables.has.choices and (owners[np.minimum(code[served, 3], len(owners) - 1)] != served).any():
            return False
        return all(
            route < len(self.tables.vehicles)
            and len(visits) <= self.tables.max_stops
            and code[visits, 1].tolist() == list(range(len(visits)))
            for route, visits in routes_of(code).items()
        )

    def recombine(self, solution: Solution, ordering: Ordering, parts: Columns, effort: SolveLimit) -> Solution:
        level = self.additive_level(ordering)
        assert level is not None
        names, term = names_of(ordering[:level]), TERMS.index(measure_of(ordering[level - 1]))
        if solution.shortfall == self.tables.num_impossible and self.recombines_slowly(solution, ordering):
            code = rejoined(self.problem, self.tables, solution.code, names, parts, effort)
        else:
            code = recombined(self._loaded(solution.code), term, parts, level > 1, effort)
        return self._better(solution, code, ordering)

    def recombines_slowly(self, solution: Solution, ordering: Ordering) -> bool:
        level = self.separable_level(ordering)
        return level is not None and suits_rejoining(self.tables, solution, names_of(ordering[:level]))

    def polish(self, solution: Solution, ordering: Ordering, effort: SolveLimit) -> Solution:
        if not self._tracks.timing or self._scheduler == "line" or self._is_bound:
            return solution
        keeps_turns = len(self.tables.ties.users) > MOST_REORDERED
        return self.solve_mip(solution, ordering, legs_of(solution.code), effort, keeps_turns=keeps_turns)

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, effort: SolveLimit, seed: int) -> Solution:
        # The MIP on legs knows no rides or breaks, and would be far too weak with them.
        if self.problem.has_rides_or_duties or self._is_bound:
            return solution
        if not self.tables.has.ties:
            legs = restricted_legs(self.tables, solution.code, network, seed)
            return self.solve_mip(solution, ordering, legs, effort)
        if not is_worthwhile(self.tables, effort):
            return solution
        pools = pools_for(self.tables, self._measures)

        def solve(best: Solution, legs: list[Leg], may_skip: Collection[int], share: SolveLimit) -> Solution:
            return self.solve_mip(best, ordering, legs, share, may_skip, pools)

        return Restriction(self.tables, pools, network, seed).improve(solution, solve, effort)

    def solve_mip(
        self,
        solution: Solution,
        ordering: Ordering,
        legs: Iterable[Leg],
        effort: SolveLimit,
        may_skip: Collection[int] = (),
        pools: Pools | None = None,
        keeps_turns: bool = False,
    ) -> Solution:
        """Warm-started from `solution`, whose legs must be among `legs`."""
        if not (may_skip or 0 < (solution.code[:, 0] != NONE).sum() <= MOST_MIP_VISITS):
            return solution
        with suppress(NoModelError), building_within(effort) as effort_left:
            model = RoutingModel(self.problem, self.tables, legs, self._measures, may_skip, pools)
            code = current_code(self._loaded(solution.code, for_export=True))
            add_rules(model)
            add_ties(model)
            if keeps_turns:
                keep_turns(model, code)
            else:
                add_rooms(model)
            columns = [add_shortfall(model)] if may_skip and solution.shortfall > self.tables.num_impossible else []
            columns += [
                add_measure(model, name, least / self.unit(name))
                for name, least in zip(map(uncapped, ordering), least_key(ordering)[1:], strict=True)
                if isinstance(name, str)
            ]
            values = model.minimise(columns, model.encode(code), effort_left())
            return self._better(solution, None if values is None else model.decode(values), ordering)
        return solution

    def beyond_proof(self) -> str | None:
        if self._is_bound:
            return "it is planned again from an earlier plan"
        if is_tangled(self._given):
            return "beside ties, rides are planned as direct trips, and a plan that shares them may be better"
        return beyond_proof(self.problem, self.tables, self._measures)

    def exact(self) -> Exact:
        return exact_routing(self.problem, self.tables, self._levels, self._measures, self._limits, self._loaded)

    def narrowing(self) -> str | None:
        return None

    def unit(self, measure: str) -> float:
        return float(self._units[self._terms[measure]])

    def zero(self, measure: str) -> float:
        least = self.tables.ties.visits["least_preference"].sum() / self._units[PREFERENCE]
        return parts_of(measure).get("preference", 0) * float(least)

    def in_user_units(self, solution: Solution) -> dict[str, float]:
        values = {name: solution.values[name] / self.unit(name) + self.zero(name) for name in self._measures}
        return {name: float(np.round(value, 6)) for name, value in values.items()}

    def filled(self, solution: Solution, ordering: Ordering, effort: SolveLimit = UNLIMITED) -> Solution:
        if solution.shortfall == self.tables.num_impossible:
            return solution
        state = ordered_state(self.tables, ordering, 0)
        build_plan(state, self._typical_deltas, solution.code)
        return replace(self._better(solution, state.best.copy(), ordering), origin=solution.origin)

    def checked_plan(self, solution: Solution, names: Names) -> Plan:
        state = self._loaded(solution.code, for_export=True)
        return export.checked_plan(self._given, self.problem, state, names, self._impossible, self._limits)

    def write_plan(self, plan: Plan, path: Path) -> None:
        write_plan(plan, path)

    def public_files(self, plan: Plan) -> Mapping[str, str | bytes]:
        return public_files(self._given, plan)

    def _ticks(self, measure: str, value: float) -> int:
        return int(ticks_down(value, self.unit(measure)))

    def _loaded(self, code: NDArray[np.int64], for_export: bool = False) -> State:
        state = ordered_state(self.tables, self._levels, 0, for_export)
        replace_plan(state, code)
        return state

    def _better(self, solution: Solution, code: NDArray[np.int64] | None, ordering: Ordering) -> Solution:
        """A solver works to a tolerance, so the kernels have the last word on its plan."""
        found = self.evaluate(code) if code is not None and code[:, 1].max() < self.tables.max_stops else None
        return found if found is not None and found.key(ordering) < solution.key(ordering) else solution
