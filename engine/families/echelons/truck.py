"""The planner of one truck's load. Its first plan is its answer, so nothing is searched."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from equiroute.engine.families.echelons.kernels.skyline import new_items, new_skyline
from equiroute.engine.families.echelons.kernels.truck import State, Tables
from equiroute.engine.families.echelons.problem.truck import Machine, TruckInstance
from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.engine.families.kit.planner import Code, Move, Planner
from equiroute.operators.rng import Rng


class TruckPlanner(Planner):
    INSTANCE = TruckInstance
    MOVES: ClassVar[Mapping[str, Move]] = {}
    problem: TruckInstance

    def __init__(self, problem: TruckInstance, options: Any) -> None:
        super().__init__(problem, options)
        machines, length = problem.machines, problem.gooseneck + problem.length
        self._reasons = {machine.id: cause for machine in machines if (cause := self._obstacle(machine))}
        rest = sorted((machine for machine in machines if machine.id not in self._reasons), key=lambda own: own.weight)
        for own, weight in zip(rest, totals := np.cumsum([own.weight for own in rest]), strict=True):
            if weight > problem.max_weight:
                self._reasons[own.id] = f"the load weighs {totals[-1]:.10g} kg, over the truck's {problem.max_weight:g}"
        rooms = list(map(problem.footprint, machines))
        is_offered = np.array([machine.id not in self._reasons for machine in machines], bool)
        may_lead = is_offered & np.array(list(map(self._may_lead, machines)), bool)
        items = new_items([own.width for own in rooms], [own.length for own in rooms])
        self.tables = Tables(items, is_offered, may_lead, problem.width, problem.gooseneck, length)
        self.size, self.code_rows, self.code_bounds = 0, len(machines), (problem.width, length)
        self.scales = self.typical = {"length": 1}

    def state(self, card: Scorecard, rng: Rng) -> State:
        return State(self.tables, new_skyline(self.code_rows), card.code.copy(), card, rng)

    def plan(self, code: Code) -> dict[str, Any]:
        spots = dict(zip((machine.id for machine in self.problem.machines), code.tolist(), strict=True))
        stops = [
            {"visit": name, "start": 0, "across": own[0], "along": own[1]}
            for name, own in spots.items()
            if own[0] != NONE
        ]
        crowded = "no load plan was found with room for it beside the others"
        unserved = [
            {"visit": name, "reason": self._reasons.get(name, crowded)} for name, own in spots.items() if own[0] == NONE
        ]
        return {"routes": [{"vehicle": "truck", "stops": stops}], "unserved": unserved}

    def _may_lead(self, machine: Machine) -> bool:
        truck = self.problem
        return (
            truck.may_climb(machine)
            if truck.footprint(machine).length <= truck.gooseneck
            else machine.length >= truck.long
        )

    def _obstacle(self, machine: Machine) -> str | None:
        truck, room = self.problem, self.problem.footprint(machine)
        length = truck.length + truck.gooseneck * self._may_lead(machine)
        if room.width > truck.width or room.length > length:
            return f"it takes {room.length} x {room.width} cm, and the truck has {length} x {truck.width} cm for it"
        return (
            f"it weighs {machine.weight:.10g} kg, over the truck's {truck.max_weight:g}"
            if machine.weight > truck.max_weight
            else None
        )
