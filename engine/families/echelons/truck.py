"""The planner of one truck's load. Its first plan is its answer, so nothing is searched."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from equiroute.engine.families.echelons.kernels.skyline import PLACEMENT, new_items, new_skyline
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
        machines, length, self._reasons = problem.machines, problem.gooseneck + problem.length, _ruled_out(problem)
        footprints = list(map(problem.footprint, machines))
        items = new_items([item.width for item in footprints], [item.length for item in footprints])
        is_candidate = np.array([machine.id not in self._reasons for machine in machines], bool)
        may_use = is_candidate & np.array([_may_use_gooseneck(problem, machine) for machine in machines], bool)
        self.tables = Tables(items, is_candidate, may_use, problem.width, problem.gooseneck, length)
        self.size, self.code_rows, self.code_bounds = 0, len(machines), (problem.width, length)
        self.scales = self.typical = {"length": 1}

    def state(self, card: Scorecard, rng: Rng) -> State:
        return State(self.tables, new_skyline(self.code_rows), np.zeros(self.code_rows, PLACEMENT), card, rng)

    def plan(self, code: Code) -> dict[str, Any]:
        stops, unserved, no_room = [], [], "no load plan was found with room for it beside the others"
        for machine, (across, along) in zip(self.problem.machines, code.tolist(), strict=True):
            if across == NONE:
                unserved.append({"visit": machine.id, "reason": self._reasons.get(machine.id, no_room)})
            else:
                stops.append({"visit": machine.id, "start": 0, "across": across, "along": along})
        return {"routes": [{"vehicle": "truck", "stops": stops}], "unserved": unserved}


def _may_use_gooseneck(truck: TruckInstance, machine: Machine) -> bool:
    is_short = truck.footprint(machine).length <= truck.gooseneck
    return truck.fits_on_gooseneck(machine) if is_short else machine.length >= truck.long


def _ruled_out(truck: TruckInstance) -> dict[str, str]:
    """The machines that are too large or too heavy, each with the reason. An overweight load loses its heaviest."""
    reasons, others = {}, []
    for machine in truck.machines:
        item, length = truck.footprint(machine), truck.length + truck.gooseneck * _may_use_gooseneck(truck, machine)
        if item.width > truck.width or item.length > length:
            room = f"the truck has {length} x {truck.width} cm for it"
            reasons[machine.id] = f"it takes {item.length} x {item.width} cm, and {room}"
        elif machine.weight > truck.max_weight:
            reasons[machine.id] = f"it weighs {machine.weight:.10g} kg, over the truck's {truck.max_weight:g}"
        else:
            others.append(machine)
    others.sort(key=lambda machine: machine.weight)
    totals = list(accumulate(machine.weight for machine in others))
    for machine, weight in zip(others, totals, strict=True):
        if weight > truck.max_weight:
            reasons[machine.id] = f"the load weighs {totals[-1]:.10g} kg, over the truck's {truck.max_weight:g}"
    return reasons
