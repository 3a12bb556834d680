"""The planner of vessels with swap bodies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import equiroute.engine.families.swaps.kernels.moves  # noqa: F401  (it implements the kernels)
from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.engine.families.kit.kernels.tours import ROUTE, has_valid_positions, routes_of
from equiroute.engine.families.kit.planner import Code, Move, Planner, WholeModel
from equiroute.engine.families.swaps.kernels.state import ATTACH, PLACE_COLUMN, SERVE, State, new_state
from equiroute.engine.families.swaps.kernels.tables import tabulate, time_scale
from equiroute.engine.families.swaps.mip import SwapModel, why_no_mip
from equiroute.engine.families.swaps.problem import model
from equiroute.engine.families.swaps.problem.instance import SwapInstance
from equiroute.engine.families.swaps.reasons import impossible_requests, why_unserved
from equiroute.operators.rng import Rng
from equiroute.problems.kit.coverage import unserved_entry

TEMPERATURE = 0.4  # at the start, in mean legs
TIME_FACTOR = 10  # on that, for `time_cost`: a vessel's end moves by whole windows
TRANSFER_MOVES = ("at_customer", "at_point", "at_start", "collect", "remove_random", "remove_worst", "refetch")


class SwapPlanner(Planner):
    INSTANCE = SwapInstance
    MOVES: ClassVar[Mapping[str, Move]] = {
        "strings": Move(1),
        "trip": Move(0.3),
        **dict.fromkeys(TRANSFER_MOVES, Move(0.12, rerouting=16)),
    }
    NARROWING = "it leaves a body at most once at each transfer point and start"
    problem: SwapInstance

    @dataclass(frozen=True)
    class Options(Planner.Options):
        transfers: bool = True

    def __init__(self, problem: SwapInstance, options: Options) -> None:
        super().__init__(problem, options)
        self._impossible, self._scale = impossible_requests(problem), time_scale(problem)
        self.tables = tables = tabulate(problem, self._impossible, self._scale)
        self.size, self.least_shortfall = len(problem.requests) - len(self._impossible), tables.customers.num_impossible
        self.code_rows = rows = len(tables.jobs)
        self.code_bounds = len(tables.vessels), rows, len(tables.bodies), ATTACH + 1, len(problem.places), rows
        self.scales, minutes = dict.fromkeys(problem.MEASURES, self._scale), TEMPERATURE * tables.mean_leg / self._scale
        self.typical = {"cost": minutes, "time_cost": TIME_FACTOR * minutes}
        self.idle_moves = () if options.transfers else TRANSFER_MOVES

    def state(self, card: Scorecard, rng: Rng) -> State:
        return new_state(self.tables, card, rng)

    def is_code(self, code: Code) -> bool:
        if not super().is_code(code) or (code[code[:, ROUTE] != NONE, : PLACE_COLUMN + 1] == NONE).any():
            return False
        places = self.tables.jobs["place"][: 2 * len(self.problem.requests)]
        is_routed = code[: len(places), ROUTE] != NONE
        routed_ends, all_ends = is_routed.reshape(-1, 2).sum(axis=1), (places != NONE).reshape(-1, 2).sum(axis=1)
        are_whole = ((routed_ends == 0) | (routed_ends == all_ends)).all()
        are_in_place = (code[: len(places), PLACE_COLUMN] == places)[is_routed].all()
        return bool(are_whole and are_in_place) and has_valid_positions(code)

    def plan(self, code: Code) -> dict[str, Any]:
        problem, state, routes = self.problem, self.loaded(code), []
        for vessel, nodes in routes_of(code).items():
            routes.append({"vehicle": problem.vessels[vessel].id, "stops": [self._stop(state, node) for node in nodes]})
        unserved = [
            unserved_entry(request.id, self._impossible, why_unserved(problem))
            for request, node in zip(problem.requests, self.tables.requests["first_node"], strict=True)
            if code[node, ROUTE] == NONE
        ]
        return {"routes": routes, "unserved": unserved}

    def beyond_proof(self) -> str | None:
        return why_no_mip(self.tables, self.options.transfers)

    def whole_model(self) -> WholeModel:
        return SwapModel(self.tables, self._scale, self.options.transfers).whole()

    def _stop(self, state: State, node: int) -> dict[str, Any]:
        tables, stop, job = self.tables, state.tours.nodes[node], self.tables.jobs[node]
        body, place = self.problem.bodies[stop["body"]].id, self.problem.places[stop["place"]].id
        departure = int(state.times[stop["route"], stop["position"] + 1]["departure"])
        if stop["action"] == SERVE:
            return self._service(node, departure - job["duration"]) | {"body": body, "place": place}
        is_attach = stop["action"] == ATTACH
        action, duration = (model.ATTACH, tables.attach_time) if is_attach else (model.DETACH, tables.detach_time)
        transfer = {"visit": body, "start": (departure - duration) / self._scale, "action": action, "place": place}
        if job["place"] != NONE:
            transfer["service"] = self._service(node, max(departure, job["opens"]))
        return transfer

    def _service(self, node: int, start: int) -> dict[str, Any]:
        request, action = self.problem.requests[node // 2], model.ACTIONS[node % 2]
        return {"visit": request.id, "start": int(start) / self._scale, "action": action}
