"""One worker's compiled routing state, as the search loop drives it."""

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.routing.network import arcs_of
from equiroute.engine.families.routing.steering import Steering
from equiroute.engine.family import Ordering, Solution
from equiroute.operators.routing.construct import insert_unserved
from equiroute.operators.routing.load import current_code, load_plan
from equiroute.operators.routing.state import OVERRUN, TERMS, State, empty_code, new_state
from equiroute.operators.routing.tables import NEVER, Tables


def build_plan(state: State) -> None:
    state.steering["best"] = NEVER
    load_plan(state, empty_code(len(state.best)))
    insert_unserved(state)


def remembered(state: State) -> Solution:
    levels = state.steering["levels"][1 : state.steering["num_levels"]]
    shortfall, *values = state.steering["best"][: state.steering["num_levels"]].tolist()
    by_name = {TERMS[term]: value for term, value in zip(levels, values, strict=True)}
    return Solution(state.best.copy(), arcs_of(state.tables, state.best), shortfall, by_name)


def evaluate(state: State, code: NDArray[np.int64]) -> Solution | None:
    """The solution for a code, or None if it overruns a shift. It replaces the state's plan."""
    state.steering["best"] = NEVER
    load_plan(state, code)
    return None if state.plan.totals["excess"][OVERRUN] else remembered(state)


class RoutingSearch:
    def __init__(self, tables: Tables, ordering: Ordering, search: settings.Search, leg: float, seed: int) -> None:
        self.state = new_state(tables, ordering, seed)
        self.state.scratch.work["max_string"] = search.destroy.max_string
        self.state.scratch.work["blink_rate"] = search.repair.blink_rate
        weights = search.level_weights[: len(ordering)]
        self.state.steering["level_weight"][: len(weights)] = weights
        self._ordering = ordering
        self._judge = new_state(tables, ordering, seed)
        self._steering = Steering(self.state, leg, seed)

    def restart(self, start: Solution | None, incumbent: Solution, level: int, num_raw_levels: int) -> None:
        if start is None:
            build_plan(self.state)
        else:
            self.state.steering["best"] = NEVER
            load_plan(self.state, start.code.copy())  # from Ray it is read-only, which numba compiles anew for
        self.state.steering["num_raw_levels"] = num_raw_levels
        self._steering.begin(level, incumbent.key(self._ordering))

    def steer(self, progress: float) -> float:
        if self._steering.aim(self.best_key(), progress):
            load_plan(self.state, current_code(self.state))
        return self._steering.typical_move

    def adapt(self) -> None:
        self._steering.adapt()

    def best_key(self) -> tuple[int, ...]:
        return tuple(self.state.steering["best"][: len(self._ordering) + 1].tolist())

    def best(self) -> Solution:
        return remembered(self.state)

    def current(self) -> Solution | None:
        return evaluate(self._judge, current_code(self.state))
