"""The planner of deliveries with lockers."""

from collections.abc import Mapping
from typing import Any, ClassVar

import equiroute.engine.families.lockers.kernels.moves  # noqa: F401  (it implements the kernels)
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE, Scorecard
from equiroute.engine.families.kit.kernels.tabulating import typical_leg
from equiroute.engine.families.kit.kernels.tours import ROUTE, has_valid_positions, routes_of
from equiroute.engine.families.kit.mip import why_no_mip
from equiroute.engine.families.kit.planner import Code, Move, Planner, WholeModel
from equiroute.engine.families.lockers.kernels.state import State, new_state
from equiroute.engine.families.lockers.kernels.tables import DEPOT, PER_GRAM, tabulate
from equiroute.engine.families.lockers.mip import locker_model
from equiroute.engine.families.lockers.problem.instance import LockerInstance
from equiroute.operators.rng import Rng

TEMPERATURE = 0.5  # at the start, in typical legs


class LockerPlanner(Planner):
    INSTANCE = LockerInstance
    MOVES: ClassVar[Mapping[str, Move]] = {
        "strings": Move(1),
        "cross": Move(0.3),
        **dict.fromkeys(("open", "close", "swap"), Move(0.004, rerouting=32)),
        "chain": Move(0.3),
    }
    problem: LockerInstance

    def __init__(self, problem: LockerInstance, options: Any) -> None:
        super().__init__(problem, options)
        self.tables = tables = tabulate(problem)
        self.size, self.least_shortfall = len(tables.customers.servable), tables.customers.num_impossible
        self.code_rows, self.code_bounds = len(problem.sites), (tables.num_vans, len(problem.sites))
        self.scales = dict.fromkeys(problem.MEASURES, PER_GRAM)
        grams = TEMPERATURE * typical_leg(problem.km) * (problem.van_emission or 1)
        self.typical = dict.fromkeys(problem.MEASURES, grams)
        self.typical_breach = TEMPERATURE * typical_leg(tables.durations)
        self.idle_moves = () if (tables.pickups < NEVER).any() else ("open", "close", "swap")
        self.idle_moves += () if tables.has_shortcuts else ("chain",)

    def state(self, card: Scorecard, rng: Rng) -> State:
        return new_state(self.tables, card, rng)

    def is_code(self, code: Code) -> bool:
        return super().is_code(code) and code[DEPOT, ROUTE] == NONE and has_valid_positions(code)

    def plan(self, code: Code) -> dict[str, Any]:
        sites, lockers, collected, unserved = self.problem.sites, self.loaded(code).tours.nodes["locker"], [], []
        for node in range(self.tables.num_lockers + 1, len(sites)):
            if lockers[node] != NONE:
                collected.append({"visit": sites[node].id, "locker": sites[lockers[node]].id})
            elif code[node, ROUTE] == NONE:
                unserved.append({"visit": sites[node].id, **self._reason(node)})
        routes = [self._route(f"van{number}", nodes) for number, nodes in enumerate(routes_of(code).values(), 1)]
        return {"collected": collected, "routes": routes, "unserved": unserved}

    def beyond_proof(self) -> str | None:
        return why_no_mip(self.size, self.code_rows**2 / 2)

    def whole_model(self) -> WholeModel:
        return locker_model(self.tables)

    def _route(self, van: str, nodes: list[int]) -> dict[str, Any]:
        problem, here, clock, stops = self.problem, DEPOT, 0.0, []
        for node in nodes:
            clock += float(problem.minutes[here, node])
            stops.append({"visit": problem.sites[node].id, "start": round(clock, 8)})
            here, clock = node, clock + problem.services[node]
        return {"vehicle": van, "stops": stops}

    def _reason(self, node: int) -> dict[str, str]:
        if node in self.tables.customers.servable:
            return {"reason": "no van was found with time for them, or for a locker in their reach"}
        cause = f"no van gets there and back within {self.problem.shift:g} minutes, nor to a locker in their reach"
        return {"reason": cause if self.problem.vans else "there are no vans", "kind": "impossible"}
