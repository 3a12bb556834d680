"""The family protocol for the routing model."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.routing import export
from equiroute.engine.families.routing.aptitudes import destroy_aptitudes, operators
from equiroute.engine.families.routing.floors import floors
from equiroute.engine.families.routing.mip import Leg, RoutingModel, legs_of
from equiroute.engine.families.routing.mip_measures import add_measure
from equiroute.engine.families.routing.mip_rules import add_rules
from equiroute.engine.families.routing.network import restricted_legs
from equiroute.engine.families.routing.recombination import recombined
from equiroute.engine.families.routing.search import (
    RoutingSearch,
    build_plan,
    current_solution,
    remembered,
    replace_plan,
)
from equiroute.engine.families.routing.yardsticks import yardsticks
from equiroute.engine.family import Arcs, Effort, Operator, Ordering, Solution
from equiroute.engine.parts import Parts
from equiroute.operators.routing.moves import DESTROYS, REPAIRS
from equiroute.operators.routing.state import State, new_state
from equiroute.operators.routing.tables import NONE, frozen
from equiroute.operators.routing.tabulate import build_tables
from equiroute.operators.routing.terms import ADDITIVE, TERMS, tracks_for, units
from equiroute.problems.routing.formats.sol import sol_text
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.plan import Plan, write_plan
from equiroute.problems.routing.reach import impossible_visits

MOST_MIP_VISITS = 5_000  # beyond, building the model alone outlasts a slice


class RoutingFamily:
    def __init__(self, problem: Problem, objectives: Ordering) -> None:
        self.problem = problem
        self.objectives = objectives
        self._impossible = impossible_visits(problem)
        self.tables = build_tables(problem, self._impossible)
        self.num_arcs = len(problem.visits) * (len(problem.visits) + 1)
        self.size = len(problem.visits) if len(self._impossible) < len(problem.visits) else 0
        self._yardsticks = yardsticks(problem, self.tables)
        self._chooses_waits = tracks_for(self.tables, objectives).timing

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        frozen(self.tables)

    def destroys(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        return operators(DESTROYS, ordering, destroy_aptitudes(self.tables, self.additive_level(ordering) is not None))

    def repairs(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        return operators(REPAIRS, ordering, {})

    def start(self, seed: int) -> Solution:
        state = new_state(self.tables, self.objectives, seed)
        build_plan(state, self._yardsticks)
        return remembered(state)

    def search(self, ordering: Ordering, search: settings.Search, seed: int) -> RoutingSearch:
        return RoutingSearch(self.tables, ordering, search, self._yardsticks, seed)

    def floor(self, ordering: Ordering) -> tuple[int, ...]:
        known = floors(self.tables)
        return self.tables.num_impossible, *(known.get(name, 0) for name in ordering)

    def additive_level(self, ordering: Ordering) -> int | None:
        level = 2 if ordering[0] == "vehicles" else 1
        return level if level <= len(ordering) and TERMS.index(ordering[level - 1]) in ADDITIVE else None

    def counting_level(self, ordering: Ordering) -> int | None:
        return ordering.index("vehicles") + 1 if "vehicles" in ordering else None

    def num_parts(self, solution: Solution) -> int:
        return int((solution.code[:, 1] == 0).sum())

    def evaluate(self, code: NDArray[np.int64]) -> Solution | None:
        return current_solution(self._loaded(code))

    def recombine(self, solution: Solution, ordering: Ordering, parts: Parts, effort: Effort) -> Solution:
        level = self.additive_level(ordering)
        assert level is not None
        code = recombined(self._loaded(solution.code), TERMS.index(ordering[level - 1]), parts, level > 1, effort)
        return self._better(solution, code, ordering)

    def polish(self, solution: Solution, ordering: Ordering, effort: Effort) -> Solution:
        return self.solve_mip(solution, ordering, legs_of(solution.code), effort) if self._chooses_waits else solution

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, effort: Effort, seed: int) -> Solution:
        return self.solve_mip(solution, ordering, restricted_legs(self.tables, solution.code, network, seed), effort)

    def solve_mip(self, solution: Solution, ordering: Ordering, legs: Iterable[Leg], effort: Effort) -> Solution:
        """Warm-started from `solution`, whose legs must be among `legs`."""
        if not 0 < (solution.code[:, 0] != NONE).sum() <= MOST_MIP_VISITS:
            return solution
        model = RoutingModel(self.problem, self.tables, legs, self._chooses_waits)
        add_rules(model)
        start = model.encode(self._loaded(solution.code, for_export=True))
        values = model.minimise([add_measure(model, name) for name in ordering], start, effort)
        return self._better(solution, None if values is None else model.decode(values), ordering)

    def in_user_units(self, solution: Solution) -> dict[str, float]:
        unit = units(self.tables)
        return {name: float(np.round(value / unit[TERMS.index(name)], 6)) for name, value in solution.values.items()}

    def checked_plan(self, solution: Solution, ordering: Ordering) -> Plan:
        return export.checked_plan(
            self.problem, self._loaded(solution.code, for_export=True), ordering, self._impossible
        )

    def write_plan(self, plan: Plan, path: Path) -> None:
        write_plan(plan, path)

    def public_files(self, plan: Plan) -> Mapping[str, str]:
        return {"solution.sol": sol_text(self.problem, plan)} if self.problem.convention else {}

    def _loaded(self, code: NDArray[np.int64], for_export: bool = False) -> State:
        state = new_state(self.tables, self.objectives, 0, for_export)
        replace_plan(state, code)
        return state

    def _better(self, solution: Solution, code: NDArray[np.int64] | None, ordering: Ordering) -> Solution:
        """A solver works to a tolerance, so the kernels have the last word on its plan."""
        found = self.evaluate(code) if code is not None and code[:, 1].max() < self.tables.max_stops else None
        return found if found is not None and found.key(ordering) < solution.key(ordering) else solution
