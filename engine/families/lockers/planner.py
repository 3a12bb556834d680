"""The planner of a town with lockers."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

import equiroute.engine.families.lockers.kernels.moves  # noqa: F401  (it implements the kernels)
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE, Scorecard
from equiroute.engine.families.kit.kernels.tabulating import typical_leg
from equiroute.engine.families.kit.kernels.tours import ROUTE, are_tours, rows_of
from equiroute.engine.families.kit.mip import MOST_ARCS
from equiroute.engine.families.kit.planner import Code, Move, Planner, WholeModel
from equiroute.engine.families.lockers.kernels.state import DEPOT, PER_GRAM, State, new_state, tabulate
from equiroute.engine.families.lockers.mip import locker_model
from equiroute.engine.families.lockers.problem.instance import LockerInstance
from equiroute.operators.rng import Rng

HEAT = 0.5  # of a typical leg


class LockerPlanner(Planner):
    INSTANCE = LockerInstance
    MOVES: ClassVar[Mapping[str, Move]] = {
        "strings": Move(1),
        "cross": Move(0.3),
        "open": Move(0.004, 32),
        "close": Move(0.004, 32),
        "swap": Move(0.004, 32),
        "chain": Move(0.3),
    }
    problem: LockerInstance

    def __init__(self, problem: LockerInstance, options: Any) -> None:
        super().__init__(problem, options)
        self.tables = tables = tabulate(problem)
        self.size, self.least_shortfall = len(tables.customers), tables.num_impossible
        self.code_rows, self.code_bounds = len(problem.sites), (tables.num_vans, len(problem.sites))
        self.scales = dict.fromkeys(problem.MEASURES, PER_GRAM)
        self.typical = dict.fromkeys(problem.MEASURES, HEAT * typical_leg(problem.km) * (problem.van_emission or 1))
        self.typical_breach = HEAT * typical_leg(tables.durations)
        self.idle_moves = () if (tables.trips < NEVER).any() else ("open", "close", "swap")
        self.idle_moves += () if tables.has_shortcuts else ("chain",)

    def state(self, card: Scorecard, rng: Rng) -> State:
        return new_state(self.tables, card, rng)

    def is_code(self, code: Code) -> bool:
        return super().is_code(code) and code[DEPOT, ROUTE] == NONE and are_tours(code)

    def plan(self, code: Code) -> dict[str, Any]:
        town, tables, is_routed = self.problem, self.tables, code[:, ROUTE] != NONE
        collected, unserved = [], []
        for node in np.flatnonzero(~is_routed[tables.num_lockers + 1 :]) + tables.num_lockers + 1:
            choices = [own for own in tables.lockers_near[node] if is_routed[own] and tables.trips[node, own] < NEVER]
            if choices:
                collected.append({"visit": town.sites[node].id, "locker": town.sites[choices[0]].id})
            else:
                unserved.append({"visit": town.sites[node].id, **self._reason(node)})
        routes = [self._route(f"van{number}", own) for number, own in enumerate(rows_of(code).values(), 1)]
        return {"collected": collected, "routes": routes, "unserved": unserved}

    def beyond_proof(self) -> str | None:
        if not self.size:
            return "nobody can be served"
        return f"the full MIP would have over {MOST_ARCS:,} legs" if self.code_rows**2 > 2 * MOST_ARCS else None

    def whole_model(self) -> WholeModel:
        return locker_model(self.tables)

    def _route(self, van: str, nodes: list[int]) -> dict[str, Any]:
        town, here, clock, stops = self.problem, DEPOT, 0.0, []
        addresses = (*town.lockers, *town.customers)
        for node in nodes:
            clock += float(town.minutes[here, node])
            stops.append({"visit": town.sites[node].id, "start": round(clock, 8)})
            here, clock = node, clock + addresses[node - 1].service
        return {"vehicle": van, "stops": stops}

    def _reason(self, node: int) -> dict[str, str]:
        if node in self.tables.customers:
            return {"reason": "no van was found with time for them, or for a locker in their reach"}
        cause = f"no van gets there and back within {self.problem.shift:g} minutes, nor to a locker in their reach"
        return {"reason": cause if self.problem.vans else "there are no vans", "kind": "impossible"}
