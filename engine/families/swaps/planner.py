"""The planner of a waterway with swap bodies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

import equiroute.engine.families.swaps.kernels.moves  # noqa: F401  (it implements the kernels)
from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.engine.families.kit.kernels.tours import ROUTE, are_tours, rows_of
from equiroute.engine.families.kit.planner import Code, Move, Planner, WholeModel
from equiroute.engine.families.swaps.kernels.state import (
    ACTION_COLUMN,
    ATTACH,
    BODY_COLUMN,
    PLACE_COLUMN,
    SERVE,
    State,
    new_state,
)
from equiroute.engine.families.swaps.kernels.tables import impossible_requests, tabulate, time_scale
from equiroute.engine.families.swaps.mip import SwapModel, beyond_proof
from equiroute.engine.families.swaps.problem import model
from equiroute.engine.families.swaps.problem.instance import SwapInstance
from equiroute.operators.rng import Rng

HEAT = 0.4  # of a mean leg
TIME_HEAT = 10  # times that: a vessel's end moves by whole windows
TRANSFER_MOVES = ("at_customer", "at_point", "at_start", "collect", "remove_random", "remove_worst", "refetch")


class SwapPlanner(Planner):
    INSTANCE = SwapInstance
    MOVES: ClassVar[Mapping[str, Move]] = {"strings": Move(1), "trip": Move(0.3)} | dict.fromkeys(
        TRANSFER_MOVES, Move(0.12, 16)
    )
    NARROWING = "it leaves a body at most once at each transfer point and start"
    problem: SwapInstance

    @dataclass(frozen=True)
    class Options(Planner.Options):
        transfers: bool = True

    def __init__(self, problem: SwapInstance, options: Options) -> None:
        super().__init__(problem, options)
        self._impossible, self._scale = impossible_requests(problem), time_scale(problem)
        self.tables = tables = tabulate(problem, self._impossible, self._scale)
        self.size, self.least_shortfall = len(problem.requests) - len(self._impossible), tables.num_impossible
        self.code_rows = nodes = len(tables.jobs)
        self.code_bounds = len(tables.vessels), nodes, len(tables.bodies), 3, len(problem.places), nodes
        self.scales, leg = dict.fromkeys(problem.MEASURES, self._scale), HEAT * tables.mean_leg / self._scale
        self.typical = {"cost": leg, "time_cost": TIME_HEAT * leg}
        self.idle_moves = () if options.transfers else TRANSFER_MOVES

    def state(self, card: Scorecard, rng: Rng) -> State:
        return new_state(self.tables, card, rng)

    def is_code(self, code: Code) -> bool:
        if not super().is_code(code):
            return False
        is_routed, places = code[:, ROUTE] != NONE, self.tables.jobs["place"]
        are_services = is_routed & (np.arange(len(code)) < 2 * len(self.problem.requests))
        ends = (is_routed & (places != NONE))[: 2 * len(self.problem.requests)].reshape(-1, 2).sum(axis=1)
        needed = (places != NONE)[: 2 * len(self.problem.requests)].reshape(-1, 2).sum(axis=1)
        is_filled = ((ends == 0) | (ends == needed)).all() and (code[is_routed, : PLACE_COLUMN + 1] != NONE).all()
        return bool(is_filled and (code[are_services, PLACE_COLUMN] == places[are_services]).all()) and are_tours(code)

    def plan(self, code: Code) -> dict[str, Any]:
        way, calls = self.problem, self.loaded(code).calls
        routes = [
            {
                "vehicle": way.vessels[vessel].id,
                "stops": [
                    self._stop(code, *own) for own in zip(nodes, calls[vessel, 1:]["leaves"].tolist(), strict=False)
                ],
            }
            for vessel, nodes in rows_of(code).items()
        ]
        left = (
            request
            for request, lead in zip(way.requests, self.tables.requests["lead"], strict=True)
            if code[lead, ROUTE] == NONE
        )
        return {"routes": routes, "unserved": [{"visit": own.id, **self._reason(own)} for own in left]}

    def beyond_proof(self) -> str | None:
        return beyond_proof(self.tables, self.options.transfers)

    def whole_model(self) -> WholeModel:
        return SwapModel(self.tables, self._scale, self.options.transfers).whole()

    def _stop(self, code: Code, node: int, leaves: int) -> dict[str, Any]:
        way, tables, job, action = self.problem, self.tables, self.tables.jobs[node], code[node, ACTION_COLUMN]
        body, place = way.bodies[code[node, BODY_COLUMN]].id, way.places[code[node, PLACE_COLUMN]].id

        def service(start: int) -> dict[str, Any]:
            return {
                "visit": way.requests[node // 2].id,
                "start": int(start) / self._scale,
                "action": model.ACTIONS[node % 2],
            }

        if action == SERVE:
            return service(leaves - job["duration"]) | {"body": body, "place": place}
        name, duration = (model.ATTACH, tables.attach_time) if action == ATTACH else (model.DETACH, tables.detach_time)
        stop = {"visit": body, "start": (leaves - duration) / self._scale, "action": name, "place": place}
        return stop | ({} if job["place"] == NONE else {"service": service(max(leaves, job["opens"]))})

    def _reason(self, request: model.Request) -> dict[str, str]:
        if request.id in self._impossible:
            return {"reason": self._impossible[request.id], "kind": "impossible"}
        if self.problem.may_outsource(request):
            return {"reason": "it is outsourced: no vessel was found to carry it for less"}
        return {"reason": "no vessel was found with both the time and a body with room for it"}
