"""Any `Planner` as a `Family`, with its capabilities."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.exact.branching import ExactModel
from equiroute.engine.exact.deadline import building_within
from equiroute.engine.families.kit.options import weighed_moves
from equiroute.engine.families.kit.planner import Code, Planner
from equiroute.engine.families.kit.search import KitSearch
from equiroute.engine.families.kit.steering import Steering
from equiroute.engine.families.kit.working_solution import WorkingSolution
from equiroute.engine.families.limits import Allowances, Limits, with_limits
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Names, Ordering, measure_of
from equiroute.engine.search.protocols import (
    UNLIMITED,
    Arcs,
    Capabilities,
    Exact,
    Goal,
    NoModelError,
    Operator,
    Operators,
    RefusedError,
    Solution,
    SolveLimit,
)
from equiroute.operators.front import new_codes, new_front
from equiroute.problems.catalogue import adapter
from equiroute.problems.documents import Node
from equiroute.problems.model.plan import FORMAT, Plan, parse_plan, with_details

LAST_POLISH_CHECKPOINTS = 200
FRONT_ROOM = 64  # new points between two exchanges


class KitFamily:
    def __init__(
        self, planner: Planner, objectives: Names, limits: Limits, tolerances: Allowances, weights: Mapping[str, float]
    ) -> None:
        """`weights` are by move."""
        problem, self.planner, self.limits, self.size = planner.problem, planner, dict(limits), planner.size
        self.tables = _read_only(planner.tables)  # an attribute, so that no snapshot holds them
        self._moves = weighed_moves(planner.MOVES, {**weights, **dict.fromkeys(planner.idle_moves, 0)})
        measures = tuple(dict.fromkeys((*objectives, *limits)))
        scales = np.array([planner.scales[name] for name in problem.MEASURES])
        typical = np.array([planner.typical[name] for name in problem.MEASURES])
        units, self._factors, self._weights = {}, {}, {}
        for name in (*measures, problem.OBJECTIVES[0]):
            parts = adapter(problem).parts_of(name)
            shares = np.array([parts.get(measure, 0) for measure in problem.MEASURES], float)
            units[name] = max(planner.scales[part] for part in parts)
            self._factors[name] = shares * units[name] / scales
            self._weights[name] = shares / scales / max(shares @ typical, 1 / units[name])
        described = Objectives(
            objectives,
            {name: units[name] for name in measures},
            least_shortfall=planner.least_shortfall,
            additive=measures,
        )
        self.objectives = with_limits(described, limits, tolerances)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        _read_only(self.tables)

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(
            mip_improver=KitMipImprover(self),
            front_collector=KitFrontCollector(self),
            exact_solver=KitExactSolver(self),
        )

    @property
    def exporter(self) -> "KitExporter":
        return KitExporter(self)

    def operators(self, ordering: Ordering) -> Operators:
        moves = enumerate(self._moves.items())
        destroy = {name: [Operator(name, kind, move.rerouting, weight=move.weight)] for kind, (name, move) in moves}
        return Operators(destroy, {"greedy": [Operator("greedy", 0, weight=1)]})

    def construct(self, seed: int, search: settings.Search | None = None) -> Solution:
        working = self.new_solution(self.objectives.ordering, seed)
        self.steering(working).construct()
        working.construct()
        return working.best()

    def evaluate(self, code: Code) -> Solution | None:
        if not self.planner.is_code(code):
            return None
        working = self.new_solution(self.objectives.ordering)
        return working.current() if working.load(code) else None

    def new_search(
        self, ordering: Ordering, search: settings.Search, seed: int, warm_up: Solution | None = None
    ) -> KitSearch:
        working = self.new_solution(ordering, seed)
        kit_search = KitSearch(working, self.steering(working), self.objectives)
        if warm_up is not None:
            kit_search.restart(warm_up, Goal(ordering, warm_up))  # this loads all its kernels
        return kit_search

    def new_solution(self, ordering: Ordering, seed: int = 0) -> WorkingSolution:
        return WorkingSolution(self.planner, self._factors, ordering, seed)

    def steering(self, working: WorkingSolution) -> Steering:
        return Steering(working, self._weights, self.planner.problem.OBJECTIVES[0], self.planner.typical_breach)


@dataclass(frozen=True)
class KitMipImprover:
    """The planner's MIP is too slow for the end of every round, so it runs at a stall and at the end of the search."""

    family: KitFamily

    @property
    def num_arcs(self) -> int:
        return self.family.planner.code_rows * (self.family.planner.code_bounds[0] + 1)

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, limit: SolveLimit, seed: int) -> Solution:
        with suppress(NoModelError), building_within(limit):
            if (code := self.family.planner.polished(solution.code, limit)) is not None:
                return _better(solution, self.family.evaluate(code), ordering)
        return solution


@dataclass(frozen=True)
class KitFrontCollector:
    family: KitFamily

    def collect(self, search: KitSearch, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        working, levels = search.working, [None, *map(measure_of, search.working.ordering)]
        codes = np.zeros((FRONT_ROOM, *working.card.code.shape), np.int64)
        front = new_front([levels.index(name) for name in self.family.objectives.names], gate, known, codes)
        working.state = working.state._replace(card=working.card._replace(front=front))

    def take_solutions(self, search: KitSearch) -> list[Solution]:
        if not len(codes := new_codes(search.working.card.front)):
            return []
        working = self.family.new_solution(self.family.objectives.ordering)
        return list(filter(None, (working.current() for code in codes if working.load(code))))


@dataclass(frozen=True)
class KitExactSolver:
    family: KitFamily

    @property
    def narrowing(self) -> str | None:
        return self.family.planner.NARROWING

    def beyond_proof(self) -> str | None:
        return self.family.planner.beyond_proof()

    def build(self) -> Exact:
        family, whole = self.family, self.family.planner.whole_model()
        columns = {name: whole.model.column() for name in family.objectives.measures}
        for name, column in columns.items():
            parts = adapter(family.planner.problem).parts_of(name)
            whole.model.at_least(column, [(whole.columns[part], weight) for part, weight in parts.items()])
        return ExactModel(
            whole.model,
            columns,
            family.objectives.units,
            lambda values: family.evaluate(whole.decoded(values)),
            lambda solution: whole.encoded(solution.code),
        )


@dataclass(frozen=True)
class KitExporter:
    family: KitFamily

    def complete(self, solution: Solution, ordering: Ordering, limit: SolveLimit = UNLIMITED) -> Solution:
        family = self.family
        if solution.shortfall > family.objectives.least_shortfall:
            working = family.new_solution(ordering)
            family.steering(working).construct()
            working.load(solution.code)
            working.fill()
            solution = _better(solution, working.best(), ordering)
        limit = replace(limit, checkpoints=LAST_POLISH_CHECKPOINTS)
        return KitMipImprover(family).improve(solution, ordering, solution.arcs, limit, 0)

    def checked_plan(self, solution: Solution, names: Names) -> Plan:
        planner, problem = self.family.planner, self.family.planner.problem
        head = {"format": FORMAT, "instance": problem.name, "family": problem.FORMAT}
        document = Node(head | {"objectives": dict.fromkeys(names, 0)} | planner.plan(solution.code), "plan")
        plan = with_details(parse_plan(document), document)
        verdict, listed = (
            adapter(problem).check(plan, limits=self.family.limits),
            {entry.visit for entry in plan.unserved},
        )
        for fault in verdict.violations:
            if fault.rule != "limit" and not (fault.rule == "unserved" and fault.visit in listed):
                raise RefusedError(f"the search produced a plan that the checker refuses: {fault.message}")
        objectives = {name: verdict.measures[name] for name in names}
        return replace(plan, feasible=verdict.feasible, objectives=objectives, measures=verdict.measures)

    def files(self, plan: Plan) -> Mapping[str, str | bytes]:
        return {}


def _better(solution: Solution, other: Solution | None, ordering: Ordering) -> Solution:
    return solution.or_better(other and replace(other, origin=solution.origin), ordering)


def _read_only(tables: Any) -> Any:
    """As they come from Ray's object store, or numba would compile a second version for its workers."""
    if isinstance(tables, np.ndarray):
        tables.flags.writeable = False
    for member in tables if isinstance(tables, tuple) else ():
        _read_only(member)
    return tables
