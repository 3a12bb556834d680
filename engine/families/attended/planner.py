"""The planner of attended deliveries."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

import equiroute.engine.families.attended.kernels.moves  # noqa: F401  (it implements the kernels)
from equiroute.engine.families.attended.kernels.collection_points import points_after
from equiroute.engine.families.attended.kernels.state import SLOT_COLUMN, State, new_state
from equiroute.engine.families.attended.kernels.tables import DEPOT, PER_MINUTE, tabulate
from equiroute.engine.families.attended.mip import AttendedModel, count_arcs
from equiroute.engine.families.attended.problem.instance import AttendedInstance
from equiroute.engine.families.attended.problem.model import OPTIONS
from equiroute.engine.families.attended.reasons import impossible_clients, why_unserved
from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.engine.families.kit.kernels.tabulating import has_shortcuts, typical_leg
from equiroute.engine.families.kit.kernels.tours import ROUTE, has_valid_positions, routes_of
from equiroute.engine.families.kit.mip import why_no_mip
from equiroute.engine.families.kit.planner import Code, Move, Planner, WholeModel
from equiroute.operators.rng import Rng
from equiroute.problems.kit.coverage import unserved_entry

TEMPERATURE = 2.0  # at the start, in typical legs


class AttendedPlanner(Planner):
    INSTANCE = AttendedInstance
    MOVES: ClassVar[Mapping[str, Move]] = {
        "strings": Move(1),
        "cross": Move(0.3),
        "turn": Move(0.05),
        "chain": Move(0.3),
    }
    problem: AttendedInstance

    def __init__(self, problem: AttendedInstance, options: Any) -> None:
        super().__init__(problem, options)
        self._impossible = impossible_clients(problem)
        self.tables = tables = tabulate(problem, self._impossible)
        self.size, self.least_shortfall = len(tables.customers.servable), tables.customers.num_impossible
        self.code_rows = len(tables.visits)
        self.code_bounds = tables.num_vehicles, tables.most_stops, len(tables.slots)
        self.scales = dict.fromkeys(problem.MEASURES, PER_MINUTE)
        self.typical = dict.fromkeys(("cost", "working_time"), TEMPERATURE * typical_leg(problem.minutes))
        self.typical |= dict.fromkeys(("penalty", *OPTIONS), tables.mean_regret / PER_MINUTE / 2)
        self.typical_breach = self.typical["cost"] * PER_MINUTE
        self.idle_moves = () if problem.travel_times is not None and has_shortcuts(tables.travel) else ("chain",)

    def state(self, card: Scorecard, rng: Rng) -> State:
        return new_state(self.tables, card, rng)

    def is_code(self, code: Code) -> bool:
        if not super().is_code(code):
            return False
        routed = self.tables.visits["site"][code[:, ROUTE] != NONE]
        return bool(np.isin(routed, self.tables.customers.servable).all()) and has_valid_positions(code)

    def plan(self, code: Code) -> dict[str, Any]:
        problem, reason = self.problem, why_unserved(self.problem, self._impossible)
        routes = [self._route(f"v{number}", nodes, code) for number, nodes in enumerate(routes_of(code).values(), 1)]
        unserved = (client.id for client in problem.clients if code[problem.index[client.id], ROUTE] == NONE)
        return {"routes": routes, "unserved": [unserved_entry(name, self._impossible, reason) for name in unserved]}

    def beyond_proof(self) -> str | None:
        return why_no_mip(self.size, count_arcs(self.problem, self.tables))

    def whole_model(self) -> WholeModel:
        return AttendedModel(self.problem, self.tables).whole()

    def _route(self, vehicle: str, nodes: list[int], code: Code) -> dict[str, Any]:
        problem, here, clock, stops = self.problem, DEPOT, 0.0, []
        for node in (*nodes, *points_after(self.tables, nodes)):
            site, slot = int(self.tables.visits[node]["site"]), int(code[node, SLOT_COLUMN])
            clock = max(clock + float(problem.minutes[here, site]), 0 if slot == NONE else problem.slots[slot][0])
            stop = {"visit": problem.sites[site].id, "start": round(clock, 8)}
            stops.append(stop if slot == NONE else stop | {"slot": slot + 1})
            here, clock = site, clock + problem.services[site]
        return {"vehicle": vehicle, "stops": stops}
