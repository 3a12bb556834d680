"""The planner of a day of attended deliveries."""

from collections.abc import Mapping
from itertools import pairwise, permutations
from typing import Any, ClassVar

import numpy as np

import equiroute.engine.families.attended.kernels.moves  # noqa: F401  (it implements the kernels)
from equiroute.engine.families.attended.kernels.state import SLOT_COLUMN, State, new_state
from equiroute.engine.families.attended.kernels.tables import (
    DEPOT,
    MOST_ENUMERATED,
    PER_MINUTE,
    impossible_clients,
    tabulate,
)
from equiroute.engine.families.attended.mip import AttendedModel, count_arcs
from equiroute.engine.families.attended.problem.instance import AttendedInstance
from equiroute.engine.families.attended.problem.model import OPTIONS
from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.engine.families.kit.kernels.tabulating import has_shortcuts, typical_leg
from equiroute.engine.families.kit.kernels.tours import ROUTE, are_tours, rows_of
from equiroute.engine.families.kit.mip import MOST_ARCS
from equiroute.engine.families.kit.planner import Code, Move, Planner, WholeModel
from equiroute.operators.rng import Rng

HEAT = 2.0  # of a typical leg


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
        self.tables = tables = tabulate(problem, set(self._impossible))
        self.size, self.least_shortfall = len(tables.clients), tables.num_impossible
        self.code_rows, self.code_bounds = len(tables.visits), (tables.num_vehicles, tables.longest, len(tables.slots))
        self.scales = dict.fromkeys(problem.MEASURES, PER_MINUTE)
        self.typical = dict.fromkeys(("cost", "working_time"), HEAT * typical_leg(problem.minutes))
        self.typical |= dict.fromkeys(("penalty", *OPTIONS), tables.spread / PER_MINUTE / 2)
        self.typical_breach = self.typical["cost"] * PER_MINUTE
        self.idle_moves = () if problem.travel_times is not None and has_shortcuts(tables.travel) else ("chain",)

    def state(self, card: Scorecard, rng: Rng) -> State:
        return new_state(self.tables, card, rng)

    def is_code(self, code: Code) -> bool:
        if not super().is_code(code):
            return False
        routed = self.tables.visits["site"][code[:, ROUTE] != NONE]
        return bool(np.isin(routed, self.tables.clients).all()) and are_tours(code)

    def plan(self, code: Code) -> dict[str, Any]:
        day = self.problem
        routes = [self._route(f"v{number}", own, code) for number, own in enumerate(rows_of(code).values(), 1)]
        left = (client.id for client in day.clients if code[day.index[client.id], ROUTE] == NONE)
        return {"routes": routes, "unserved": [{"visit": name, **self._reason(name)} for name in left]}

    def beyond_proof(self) -> str | None:
        if not self.size:
            return "nobody can be served"
        is_too_large = count_arcs(self.problem, self.tables) > MOST_ARCS
        return f"the full MIP would have over {MOST_ARCS:,} legs" if is_too_large else None

    def whole_model(self) -> WholeModel:
        return AttendedModel(self.problem, self.tables, self._tail).whole()

    def _route(self, vehicle: str, nodes: list[int], code: Code) -> dict[str, Any]:
        day, here, clock, stops = self.problem, DEPOT, 0.0, []
        for node in (*nodes, *self._tail(nodes)):
            site, slot = int(self.tables.visits[node]["site"]), int(code[node, SLOT_COLUMN])
            clock = max(clock + float(day.minutes[here, site]), 0 if slot == NONE else day.slots[slot][0])
            stops.append(
                {"visit": day.sites[site].id, "start": round(clock, 8)} | ({} if slot == NONE else {"slot": slot + 1})
            )
            here, clock = site, clock + day.services[site]
        return {"vehicle": vehicle, "stops": stops}

    def _tail(self, nodes: list[int]) -> list[int]:
        """The collection points after these visits, in an order that takes as long as the kernels count."""
        bits = int(np.bitwise_or.reduce(self.tables.visits["points"][nodes]))
        points, tail = [own for own in range(bits.bit_length()) if bits >> own & 1], list[int]()

        def length(order: list[int]) -> int:
            return sum(self.tables.travel[leg] for leg in pairwise([nodes[-1], *order, DEPOT]))

        if len(points) <= MOST_ENUMERATED:
            return min(map(list, permutations(points)), key=length)
        for point in points:
            tail = min(([*tail[:gap], point, *tail[gap:]] for gap in range(len(tail) + 1)), key=length)
        return tail

    def _reason(self, name: str) -> dict[str, str]:
        if name in self._impossible:
            return {"reason": self._impossible[name], "kind": "impossible"}
        day = self.problem
        demand = sum(client.demand for client in day.clients if client.id not in self._impossible)
        if day.capacity is not None and demand > day.capacity * day.vehicles:
            room = day.capacity * day.vehicles
            return {"reason": f"the demand of {demand:g} is over the {room:g} that all vehicles carry"}
        return {"reason": "no vehicle was found with both the room and the time for it"}
