"""One worker's compiled routing state, as the search loop drives it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.conf.operator_names import needs_ties, shakes
from equiroute.engine.families.routing.arcs import arcs_of
from equiroute.engine.families.routing.guidance import guide
from equiroute.engine.families.routing.penalties import FIRST_FACTOR, set_penalties
from equiroute.engine.families.routing.recombination import take_collected_routes
from equiroute.engine.families.routing.steering import Steering, steer_construction
from equiroute.engine.search.ordering import Cap, Ordering, Rank, caps_of, least_key, measure_of, uncapped
from equiroute.engine.search.protocols import Goal, ScoreScale, Solution
from equiroute.operators.routing.allocation import new_state
from equiroute.operators.routing.load import current_code, load_solution, read_levels, read_term
from equiroute.operators.routing.repair.construct import insert_missing
from equiroute.operators.routing.state import State, empty_code, set_levels
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.terms import RULES, terms_of
from equiroute.operators.routing.timing.line.state import Line
from equiroute.operators.routing.timing.network.state import Network

COLLECTION_MARGIN = 0.005  # routes are gathered from solutions within this share of the round's best
RIDE_COLLECTION_MARGIN = 0.02  # a fair solution can have a good fragment


def ordered_state(
    tables: Tables, ordering: Ordering, seed: int, for_export: bool = False, is_guided: bool = False
) -> State:
    """Guided search needs the network scheduler."""
    scheduler = "network" if is_guided and not tables.has.rides else None
    state = new_state(tables, list(dict.fromkeys(map(measure_of, ordering))), seed, for_export, scheduler)
    _order(state, ordering)
    return state


def _order(state: State, ordering: Ordering) -> None:
    terms = terms_of(state.tables, set(map(measure_of, ordering)))

    def row(plain: str | Rank, most: int) -> tuple[int, int, int]:
        return terms[measure_of(plain)], plain.rank if isinstance(plain, Rank) else 0, most

    rows = [row(uncapped(level), level.most if isinstance(level, Cap) else 0) for level in ordering]
    set_levels(state, rows, len(caps_of(ordering)))


def build_solution(state: State, typical_deltas: Sequence[float], base: NDArray[np.int64] | None = None) -> None:
    """From nothing, or by adding to `base`."""
    steer_construction(state, typical_deltas)
    if base is None or not replace_solution(state, base):  # nothing can be added to routes without a schedule
        replace_solution(state, empty_code(state.tables))
    insert_missing(state)


def replace_solution(state: State, code: NDArray[np.int64]) -> bool:
    """As `load_solution`, and forget the best one."""
    state.levels["best"] = NEVER
    return load_solution(state, code)


def _solution(state: State, ordering: Ordering, code: NDArray[np.int64], values: NDArray[np.int64]) -> Solution:
    by_level = dict(zip(map(uncapped, ordering), values[1:].tolist(), strict=False))
    return Solution(code, arcs_of(state.tables, code), int(values[0]), by_level)


def remembered(state: State, ordering: Ordering) -> Solution:
    return _solution(state, ordering, state.best.copy(), state.levels["best"])


def best_key(state: State, ordering: Ordering) -> tuple[int, ...]:
    """Of the remembered solution. It begins with NEVER if none has kept the rules."""
    return tuple(map(max, state.levels["best"][: len(ordering) + 1].tolist(), least_key(ordering)))


def current_key(state: State) -> NDArray[np.int64]:
    key = np.zeros(state.steering["num_levels"], np.int64)
    read_levels(state, key)
    return key


def current_solution(state: State, ordering: Ordering) -> Solution | None:
    """None if the solution breaks a rule."""
    if state.candidate.totals["excess"][list(RULES)].any():
        return None
    return _solution(state, ordering, current_code(state), current_key(state))


class RoutingSearch:
    def __init__(
        self,
        tables: Tables,
        ordering: Ordering,
        search: settings.Search,
        typical_deltas: Sequence[float],
        seed: int,
        base: NDArray[np.int64] | None = None,
    ) -> None:
        """`base` holds what every solution must keep."""
        self._base, self._typical_deltas = base, typical_deltas
        self.state = ordered_state(tables, ordering, seed, is_guided=needs_ties(search))
        work = self.state.scratch.work
        work["max_string"], work["blink_rate"] = search.destroy.max_string, search.repair.blink_rate
        work["descent_rate"] = search.repair.local_search
        self._reorder(ordering, search.level_weights)
        self._guidance, self._shakes = search.guidance, shakes(search)
        self.steering = Steering(self.state, typical_deltas, seed)
        self.level, self.collects_routes = 1, False

    @cached_property
    def spare(self) -> tuple[State, Ordering]:
        """A second state with its ordering, to evaluate other solutions in."""
        return ordered_state(self.state.tables, self._ordering, 0), self._ordering

    def restart(self, start: Solution | None, goal: Goal) -> None:
        state = self.state
        self._reorder(goal.ordering, goal.weights)
        self.restrict(np.ones(len(state.best), bool), np.ones(len(state.candidate.routes), bool))
        state.scratch.work["network_rate"] = state.scratch.work["follows_network"] = False
        if isinstance(state.scheduler, Network):
            state.scheduler.guide["is_on"] = state.scheduler.penalties["grace"] = False
        if start is None:
            build_solution(state, self._typical_deltas, self._base)
        fields = state.steering
        num_objectives = min(fields["num_levels"] - fields["first_objective"], len(fields["level_weight"]))
        fields["num_raw_levels"] = min(goal.num_raw_levels, num_objectives)
        self.level, self.collects_routes = goal.level, False
        self.reset_penalties()
        self.steering.begin(goal.level, goal.incumbent.key(goal.ordering))
        replace_solution(state, current_code(state) if start is None else start.code)
        if self._guidance.enabled and goal.level > 0:
            guide(state, self._guidance, self._typical_deltas)

    def replace(self, solution: Solution) -> None:
        load_solution(self.state, solution.code)

    def steer(self, progress: float) -> ScoreScale:
        state, steering = self.state, self.steering
        if steering.aim(self.best_key(), progress) and not load_solution(state, current_code(state)):
            self.replace(self.best())  # a code does not hold all that a penalised solution may violate
        margin = RIDE_COLLECTION_MARGIN if state.tables.rides.rules[0]["num_rides"] else COLLECTION_MARGIN
        ceiling = steering.score_of(self.best_key()[self.level] * (1 + margin))
        state.collector.control["ceiling"] = ceiling if self.collects_routes else -np.inf
        return ScoreScale(steering.typical_move(progress), steering.follows_best)

    def adapt(self) -> None:
        if self.steering.adapt() and self.best_key()[0] < NEVER:
            self.replace(self.best())

    def best(self) -> Solution:
        return remembered(self.state, self._ordering)

    def best_key(self) -> tuple[int, ...]:
        return tuple(map(max, self.state.levels["best"][: len(self._least_key)].tolist(), self._least_key))

    def current(self) -> Solution | None:
        return current_solution(self.state, self._ordering)

    def load_kernels(self) -> None:
        """Those that a restart does not need."""
        state = self.state
        current_key(state)
        if state.steering["has_weighted_sums"]:
            read_term(state, 0)
        if not isinstance(state.scheduler, Network):
            take_collected_routes(state, 0)
        steer_construction(state, self._typical_deltas)
        insert_missing(state)

    def restrict(self, visits: NDArray[np.bool_], routes: NDArray[np.bool_]) -> None:
        """Let the operators change only these visits and routes."""
        scratch, free = self.state.scratch, np.flatnonzero(visits)
        scratch.notes["is_foreign"], scratch.is_foreign[:] = ~visits, ~routes
        scratch.free_visits[: len(free)], scratch.work["num_free"] = free, len(free)

    def reset_penalties(self) -> None:
        """A round on the shortfall has the default operators."""
        if isinstance(self.state.scheduler, Line):
            set_penalties(self.state, self._typical_deltas, FIRST_FACTOR * (self._shakes and self.level > 0))

    def _reorder(self, ordering: Ordering, weights: Sequence[float]) -> None:
        self._ordering, self._least_key = ordering, least_key(ordering)
        room = self.state.steering["level_weight"]
        room[: len(weights)] = weights[: len(room)]
        _order(self.state, ordering)
