"""One worker's compiled routing state, as the search loop drives it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.routing.network import arcs_of
from equiroute.engine.families.routing.recombination import take_harvest
from equiroute.engine.families.routing.regions import region_of
from equiroute.engine.families.routing.steering import Steering, steer_construction
from equiroute.engine.family import Lease, Ordering, Piece, Solution
from equiroute.engine.parts import Parts
from equiroute.operators.routing.construct import insert_missing
from equiroute.operators.routing.load import current_code, load_plan, read_levels
from equiroute.operators.routing.state import State, empty_code, new_state
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.terms import RULES, TERMS

HARVEST_MARGIN = 0.005  # routes are gathered from plans within this share of the round's best


def build_plan(state: State, yardsticks: Sequence[float]) -> None:
    steer_construction(state, yardsticks)
    replace_plan(state, empty_code(len(state.best)))
    insert_missing(state)


def replace_plan(state: State, code: NDArray[np.int64]) -> None:
    """Load a plan, and forget the best one."""
    state.steering["best"] = NEVER
    load_plan(state, code)


def _solution(state: State, code: NDArray[np.int64], key: NDArray[np.int64]) -> Solution:
    names = [TERMS[term] for term in state.steering["levels"][1 : state.steering["num_levels"]]]
    return Solution(code, arcs_of(state.tables, code), int(key[0]), dict(zip(names, key[1:].tolist(), strict=False)))


def remembered(state: State) -> Solution:
    return _solution(state, state.best.copy(), state.steering["best"])


def _current_key(state: State) -> NDArray[np.int64]:
    key = np.zeros(state.steering["num_levels"], np.int64)
    read_levels(state, key)
    return key


def current_solution(state: State) -> Solution | None:
    """None if the plan breaks a rule."""
    if state.plan.totals["excess"][list(RULES)].any():
        return None
    return _solution(state, current_code(state), _current_key(state))


class RoutingSearch:
    def __init__(
        self, tables: Tables, ordering: Ordering, search: settings.Search, yardsticks: Sequence[float], seed: int
    ) -> None:
        self.state = new_state(tables, ordering, seed)
        work = self.state.scratch.work
        work["max_string"], work["blink_rate"] = search.destroy.max_string, search.repair.blink_rate
        work["descent_rate"] = search.repair.local_search
        weights = search.level_weights[: len(ordering)]
        self.state.steering["level_weight"][: len(weights)] = weights
        self._ordering, self._yardsticks = ordering, yardsticks
        self._steering = Steering(self.state, yardsticks, seed)
        self._level, self._harvests = 1, False

    def load_kernels(self) -> None:
        _current_key(self.state)
        take_harvest(self.state, 0)
        steer_construction(self.state, self._yardsticks)
        insert_missing(self.state)

    def restart(self, start: Solution | None, incumbent: Solution, level: int, num_raw_levels: int) -> None:
        self._own(np.ones(len(self.state.best), bool), np.ones(len(self.state.plan.routes), bool))
        if start is None:
            build_plan(self.state, self._yardsticks)
        self.state.steering["num_raw_levels"] = num_raw_levels
        self._steering.begin(level, incumbent.key(self._ordering))
        replace_plan(self.state, current_code(self.state) if start is None else start.code)
        self._level, self._harvests = level, False

    def confine(self, lease: Lease) -> None:
        self._own(*region_of(self.state.tables, lease))
        replace_plan(self.state, lease.code)
        self._steering.hold(tuple(_current_key(self.state).tolist()))

    def _own(self, visits: NDArray[np.bool_], routes: NDArray[np.bool_]) -> None:
        scratch, own = self.state.scratch, np.flatnonzero(visits)
        scratch.notes["is_foreign"], scratch.is_foreign[:] = ~visits, ~routes
        scratch.own[: len(own)], scratch.work["num_own"] = own, len(own)

    def piece(self) -> Piece:
        own = self.state.scratch.own[: self.state.scratch.work["num_own"]].copy()
        best = self.state.best[own] if self.best_key()[0] < NEVER else None
        return Piece(own, current_code(self.state)[own], best, self.best_key())

    def steer(self, progress: float) -> float:
        if self._steering.aim(self.best_key(), progress):
            load_plan(self.state, current_code(self.state))
        ceiling = self._steering.score_of(self.best_key()[self._level] * (1 + HARVEST_MARGIN))
        self.state.harvest.control["ceiling"] = ceiling if self._harvests else -np.inf
        return self._steering.typical_move(progress)

    @property
    def follows_best(self) -> bool:
        return self._steering.follows_best

    def adapt(self) -> None:
        if self._steering.adapt() and self.best_key()[0] < NEVER:
            load_plan(self.state, self.state.best)

    def best_key(self) -> tuple[int, ...]:
        return tuple(self.state.steering["best"][: len(self._ordering) + 1].tolist())

    def best(self) -> Solution:
        return remembered(self.state)

    def current(self) -> Solution | None:
        return current_solution(self.state)

    def gather_parts(self) -> None:
        self._harvests = not self._steering.prices_routes  # a plan's score would not show its value
        self.state.harvest.control["term"] = self.state.steering["levels"][self._level]

    def take_parts(self) -> Parts | None:
        return take_harvest(self.state, 1 / self._steering.score_of(1)) if self._harvests else None
