"""The family protocol for the routing model."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from equiroute.conf import settings
from equiroute.engine.families.routing import export
from equiroute.engine.families.routing.mip import Leg, RoutingModel, legs_of
from equiroute.engine.families.routing.mip_measures import add_measure
from equiroute.engine.families.routing.network import restricted_legs
from equiroute.engine.families.routing.search import RoutingSearch, build_plan, evaluate, remembered
from equiroute.engine.families.routing.steering import typical_leg
from equiroute.engine.family import Arcs, Effort, Operator, Ordering, Solution
from equiroute.operators.routing.moves import DESTROYS, REPAIRS
from equiroute.operators.routing.sortings import sortings
from equiroute.operators.routing.state import TERMS, new_state, units
from equiroute.operators.routing.tables import build_tables, frozen
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.plan import Plan, write_plan
from equiroute.problems.routing.reach import impossible_visits


class RoutingFamily:
    def __init__(self, problem: Problem, objectives: Ordering) -> None:
        self.problem = problem
        self.objectives = objectives
        self.tables = build_tables(problem)
        self.num_arcs = len(problem.visits) * (len(problem.visits) + 1)
        self._impossible = impossible_visits(problem)
        self.size = len(problem.visits) if len(self._impossible) < len(problem.visits) else 0
        self._typical_leg = typical_leg(self.tables)
        self._chooses_waits = "vtw" in objectives or "pwt" in objectives

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        frozen(self.tables)

    def destroys(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        return _operators(DESTROYS, ordering)

    def repairs(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        return _operators(REPAIRS, ordering)

    def start(self, seed: int) -> Solution:
        state = new_state(self.tables, self.objectives, seed)
        build_plan(state)
        return remembered(state)

    def search(self, ordering: Ordering, search: settings.Search, seed: int) -> RoutingSearch:
        return RoutingSearch(self.tables, ordering, search, self._typical_leg, seed)

    def floor(self, ordering: Ordering) -> tuple[int, ...]:
        floors = {"nac": min(1, self.size)}
        if self.size and not self._impossible:
            floors["pwz"] = int(self.tables.fit["zone_rank"].min(axis=0).max())
            floors["nql"] = int(self.tables.fit["qualification_gap"].min(axis=0).max())
        return len(self._impossible), *(floors.get(name, 0) for name in ordering)

    def polish(self, solution: Solution, ordering: Ordering, effort: Effort) -> Solution:
        return self.solve_mip(solution, ordering, legs_of(solution.code), effort) if self._chooses_waits else solution

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, effort: Effort, seed: int) -> Solution:
        return self.solve_mip(solution, ordering, restricted_legs(self.tables, solution.code, network, seed), effort)

    def solve_mip(self, solution: Solution, ordering: Ordering, legs: Iterable[Leg], effort: Effort) -> Solution:
        """Warm-started from `solution`, whose legs must be among `legs`."""
        if solution.shortfall == len(self.problem.visits):
            return solution
        model = RoutingModel(self.tables, legs, self._chooses_waits)
        values = model.minimise([add_measure(model, name) for name in ordering], model.encode(solution.code), effort)
        if values is None:
            return solution
        # The solver works to a tolerance, so the kernels have the last word on its plan.
        found = evaluate(new_state(self.tables, ordering, 0), model.decode(values))
        return found if found is not None and found.key(ordering) < solution.key(ordering) else solution

    def in_user_units(self, solution: Solution) -> dict[str, float]:
        unit = units(self.tables)
        return {name: float(np.round(value / unit[TERMS.index(name)], 6)) for name, value in solution.values.items()}

    def checked_plan(self, solution: Solution, ordering: Ordering) -> Plan:
        return export.checked_plan(self.problem, self.tables, solution.code, ordering, self._impossible)

    def write_plan(self, plan: Plan, path: Path) -> None:
        write_plan(plan, path)


def _operators(names: tuple[str, ...], ordering: Ordering) -> dict[str, list[Operator]]:
    return {
        name: [Operator(f"{name}:{label}", kind, sorting) for label, sorting in sortings(ordering).items()]
        if name.startswith("sorted")
        else [Operator(name, kind)]
        for kind, name in enumerate(names)
    }
