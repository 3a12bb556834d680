"""One worker's compiled routing state, as the search loop drives it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.conf.operator_names import needs_ties, shakes
from equiroute.engine.families.routing.guidance import guide
from equiroute.engine.families.routing.network import arcs_of
from equiroute.engine.families.routing.penalties import FIRST_FACTOR, PATH_FACTOR, set_penalties
from equiroute.engine.families.routing.recombination import take_collected_routes
from equiroute.engine.families.routing.regions import region_of
from equiroute.engine.families.routing.relinking import guide_for, path_length
from equiroute.engine.families.routing.steering import Steering, steer_construction
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Cap, Names, Ordering, Rank, caps_of, least_key, measure_of, uncapped
from equiroute.engine.search.protocols import Solution, Subproblem, SubproblemResult
from equiroute.operators.front import new_front
from equiroute.operators.routing.allocation import new_state
from equiroute.operators.routing.load import current_code, load_plan, read_levels, read_term
from equiroute.operators.routing.repair.construct import insert_missing
from equiroute.operators.routing.state import State, empty_code, set_levels
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.terms import RULES, terms_of
from equiroute.operators.routing.timing.line.paths import relink_rides
from equiroute.operators.routing.timing.line.state import Line
from equiroute.operators.routing.timing.network.state import Network
from equiroute.operators.routing.tradeoffs import relink

COLLECTION_MARGIN = 0.005  # routes are gathered from plans within this share of the round's best
RIDE_COLLECTION_MARGIN = 0.02  # a fair plan can have a good fragment
FRONT_ROOM = (8, 128)  # new plans that the kernel holds at a time, the fewer the larger
FRONT_VISITS = 2**18


def ordered_state(
    tables: Tables, ordering: Ordering, seed: int, for_export: bool = False, is_guided: bool = False
) -> State:
    """Guided search needs the network scheduler."""
    scheduler = "network" if is_guided and not tables.has.rides else None
    state = new_state(tables, list(dict.fromkeys(map(measure_of, ordering))), seed, for_export, scheduler)
    _order(state, ordering)
    return state


def _order(state: State, ordering: Ordering) -> None:
    terms = terms_of(set(map(measure_of, ordering)))

    def row(plain: str | Rank, most: int) -> tuple[int, int, int]:
        return terms[measure_of(plain)], plain.rank if isinstance(plain, Rank) else 0, most

    rows = [row(uncapped(level), level.most if isinstance(level, Cap) else 0) for level in ordering]
    set_levels(state, rows, len(caps_of(ordering)))


def build_plan(state: State, typical_deltas: Sequence[float], base: NDArray[np.int64] | None = None) -> None:
    """From nothing, or by adding to `base`."""
    steer_construction(state, typical_deltas)
    if base is None or not replace_plan(state, base):  # nothing can be added to routes without a schedule
        replace_plan(state, empty_code(state.tables))
    insert_missing(state)


def replace_plan(state: State, code: NDArray[np.int64]) -> bool:
    """As `load_plan`, and forget the best one."""
    state.levels["best"] = NEVER
    return load_plan(state, code)


def _solution(state: State, ordering: Ordering, code: NDArray[np.int64], values: NDArray[np.int64]) -> Solution:
    by_level = dict(zip(map(uncapped, ordering), values[1:].tolist(), strict=False))
    return Solution(code, arcs_of(state.tables, code), int(values[0]), by_level)


def remembered(state: State, ordering: Ordering) -> Solution:
    return _solution(state, ordering, state.best.copy(), state.levels["best"])


def _current_key(state: State) -> NDArray[np.int64]:
    key = np.zeros(state.steering["num_levels"], np.int64)
    read_levels(state, key)
    return key


def current_solution(state: State, ordering: Ordering) -> Solution | None:
    """None if the plan breaks a rule."""
    if state.candidate.totals["excess"][list(RULES)].any():
        return None
    return _solution(state, ordering, current_code(state), _current_key(state))


class RoutingSearch:
    def __init__(
        self,
        tables: Tables,
        objectives: Names,
        ordering: Ordering,
        search: settings.Search,
        typical_deltas: Sequence[float],
        seed: int,
        base: NDArray[np.int64] | None = None,
    ) -> None:
        """`base` holds what every plan must keep."""
        self._base = base
        self.state = ordered_state(tables, ordering, seed, is_guided=needs_ties(search))
        work = self.state.scratch.work
        work["max_string"], work["blink_rate"] = search.destroy.max_string, search.repair.blink_rate
        work["descent_rate"] = search.repair.local_search
        self.reorder(ordering, search.level_weights)
        terms = terms_of(set(map(measure_of, ordering)))
        self._axes, self._typical_deltas = [terms[name] for name in objectives], typical_deltas
        self._guidance, self._shakes = search.guidance, shakes(search)
        self._spare: tuple[State, Ordering] | None = None  # to evaluate the front's plans
        self._steering = Steering(self.state, typical_deltas, seed)
        self._level, self._collects_routes = 1, False

    @property
    def loop_state(self) -> State:
        return self.state

    def load_kernels(self) -> None:
        _current_key(self.state)
        if self.state.steering["has_weighted_sums"]:
            read_term(self.state, 0)
        if not isinstance(self.state.scheduler, Network):
            take_collected_routes(self.state, 0)
        steer_construction(self.state, self._typical_deltas)
        insert_missing(self.state)
        if self._spare is not None:
            self.relink(self.best(), 0)

    def reorder(self, ordering: Ordering, weights: Sequence[float]) -> None:
        self._ordering, self._least_key = ordering, least_key(ordering)
        room = self.state.steering["level_weight"]
        room[: len(weights)] = weights[: len(room)]
        _order(self.state, ordering)

    def restart(self, start: Solution | None, incumbent: Solution, level: int, num_raw_levels: int) -> None:
        self._own(np.ones(len(self.state.best), bool), np.ones(len(self.state.candidate.routes), bool))
        if isinstance(self.state.scheduler, Network):
            self.state.scheduler.guide["is_on"] = self.state.scheduler.penalties["grace"] = False
        if start is None:
            build_plan(self.state, self._typical_deltas, self._base)
        fields = self.state.steering
        num_objectives = min(fields["num_levels"] - fields["first_objective"], len(fields["level_weight"]))
        fields["num_raw_levels"] = min(num_raw_levels, num_objectives)
        self._level, self._collects_routes = level, False
        self._reset_penalties()
        self._steering.begin(level, incumbent.key(self._ordering))
        replace_plan(self.state, current_code(self.state) if start is None else start.code)
        if self._guidance.enabled and level > 0:
            guide(self.state, self._guidance, self._typical_deltas)

    def _reset_penalties(self) -> None:
        """A round on the shortfall has the default operators."""
        if isinstance(self.state.scheduler, Line):
            set_penalties(self.state, self._typical_deltas, FIRST_FACTOR * (self._shakes and self._level > 0))

    def keep_front(self, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        codes, shape = self.state.front.codes, self.state.best.shape
        if self._spare is None:
            self._spare = ordered_state(self.state.tables, self._ordering, 0), self._ordering
            codes = np.zeros((np.clip(FRONT_VISITS // shape[0], *FRONT_ROOM), *shape), np.int64)
        self.state = self.state._replace(front=new_front(self._axes, gate, known, codes))

    def take_front(self) -> list[Solution]:
        front, found = self.state.front, []
        for code in front.codes[: front.control["size"] - front.control["num_known"]]:
            assert self._spare is not None
            replace_plan(self._spare[0], code)
            found.append(current_solution(*self._spare))
        return list(filter(None, found))

    def relink(self, guide: Solution, share: float) -> None:
        if isinstance(self.state.scheduler, Network):  # a plan on the way would seldom have a schedule
            return
        front, code = self.state.front, current_code(self.state)
        path = guide_for(self.state.tables, code, guide.code)
        spans = np.maximum(1.0, np.ptp(front.points[: front.control["size"]], axis=0))
        self.steer(0)  # for the prices of the rules
        way = path, spans, np.zeros(len(spans)), int(np.ceil(share * path_length(code, path)))
        if not isinstance(self.state.scheduler, Line):
            relink(self.state, *way)
            return
        set_penalties(self.state, self._typical_deltas, PATH_FACTOR)
        relink_rides(self.state, *way)
        self._reset_penalties()
        if self.current() is None:  # only the VNS could go on from a plan that breaks a rule
            load_plan(self.state, self.state.best)

    def fix_choices(self) -> None:
        """A single day has none above its routes."""

    def confine(self, lease: Subproblem) -> None:
        self._own(*region_of(self.state.tables, lease))
        replace_plan(self.state, lease.code)
        self._steering.hold(tuple(_current_key(self.state).tolist()))

    def _own(self, visits: NDArray[np.bool_], routes: NDArray[np.bool_]) -> None:
        scratch, own = self.state.scratch, np.flatnonzero(visits)
        scratch.notes["is_foreign"], scratch.is_foreign[:] = ~visits, ~routes
        scratch.free_visits[: len(own)], scratch.work["num_free"] = own, len(own)

    def piece(self) -> SubproblemResult:
        own = self.state.scratch.free_visits[: self.state.scratch.work["num_free"]].copy()
        best = self.state.best[own] if self.best_key()[0] < NEVER else None
        return SubproblemResult(own, current_code(self.state)[own], best, self.best_key())

    def steer(self, progress: float) -> float:
        if self._steering.aim(self.best_key(), progress) and not load_plan(self.state, current_code(self.state)):
            load_plan(self.state, self.state.best)  # a code does not hold all that a penalised plan may violate
        margin = RIDE_COLLECTION_MARGIN if self.state.tables.rides.rules[0]["num_rides"] else COLLECTION_MARGIN
        ceiling = self._steering.score_of(self.best_key()[self._level] * (1 + margin))
        self.state.collector.control["ceiling"] = ceiling if self._collects_routes else -np.inf
        return self._steering.typical_move(progress)

    @property
    def follows_best(self) -> bool:
        return self._steering.follows_best

    def adapt(self) -> None:
        if self._steering.adapt() and self.best_key()[0] < NEVER:
            load_plan(self.state, self.state.best)

    def best_key(self) -> tuple[int, ...]:
        return tuple(map(max, self.state.levels["best"][: len(self._least_key)].tolist(), self._least_key))

    def best(self) -> Solution:
        return remembered(self.state, self._ordering)

    def current(self) -> Solution | None:
        return current_solution(self.state, self._ordering)

    def gather_parts(self) -> None:
        self._collects_routes = not self._steering.prices_routes  # a plan's score would not show its value
        self.state.collector.control["term"] = self.state.levels["term"][self._level]

    def take_parts(self) -> Columns | None:
        return take_collected_routes(self.state, 1 / self._steering.score_of(1)) if self._collects_routes else None
