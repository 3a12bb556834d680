"""The family protocol for any `Planner`."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from equiroute.conf import settings
from equiroute.engine.exact.branching import ExactModel
from equiroute.engine.exact.deadline import building_within
from equiroute.engine.families.kit.options import weighed_moves
from equiroute.engine.families.kit.planner import Code, Planner
from equiroute.engine.families.kit.search import KitSearch
from equiroute.engine.families.kit.steering import Steering
from equiroute.engine.families.kit.working_solution import WorkingSolution
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Cap, Names, Ordering, Tolerance, caps_of, least_key
from equiroute.engine.search.protocols import (
    UNLIMITED,
    Arcs,
    Exact,
    NoModelError,
    Operator,
    RefusedError,
    Solution,
    SolveLimit,
)
from equiroute.operators.routing.tables.ticks import ticks_down
from equiroute.problems.catalogue import check_plan, parts_of
from equiroute.problems.documents import Node
from equiroute.problems.model.plan import FORMAT, Plan, parse_plan, with_details, write_plan

LAST_POLISH_CHECKPOINTS = 200


class KitFamily:
    def __init__(
        self,
        planner: Planner,
        objectives: Names,
        limits: Mapping[str, float],
        tolerances: Mapping[str, tuple[float, float]],
        weights: Mapping[str, float],
    ) -> None:
        """A tolerance is a share and an amount. Amounts and limits are in the user's units. `weights` are by move."""
        problem, self.planner, self.objectives, self._limits = planner.problem, planner, objectives, dict(limits)
        self.tables = _read_only(planner.tables)  # an attribute, so that no snapshot holds them
        self.size, self.num_arcs = planner.size, planner.code_rows * (planner.code_bounds[0] + 1)
        self._moves = weighed_moves(planner.MOVES, {**weights, **dict.fromkeys(planner.idle_moves, 0)})
        self._measures = tuple(dict.fromkeys((*objectives, *limits)))
        self._parts = {name: parts_of(problem, name) for name in (*self._measures, problem.OBJECTIVES[0])}
        scales = np.array([planner.scales[name] for name in problem.MEASURES])
        typical = np.array([planner.typical[name] for name in problem.MEASURES])
        self._factors, self._pulls = {}, {}
        for name, parts in self._parts.items():
            own = np.array([parts.get(measure, 0) for measure in problem.MEASURES], float)
            self._factors[name] = own * self.unit(name) / scales
            self._pulls[name] = own / scales / max(own @ typical, 1 / self.unit(name))
        self._caps = tuple(Cap(name, self._ticks(name, most)) for name, most in limits.items())
        self.tolerances = {
            name: Tolerance(share, self._ticks(name, amount)) for name, (share, amount) in tolerances.items()
        }

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        _read_only(self.tables)

    def board(self, ordering: Ordering, seed: int = 0) -> WorkingSolution:
        return WorkingSolution(self.planner, self._factors, ordering, seed)

    def steering(self, board: WorkingSolution) -> Steering:
        return Steering(board, self._pulls, self.planner.problem.OBJECTIVES[0], self.planner.typical_breach)

    def levels(self, names: Names) -> Ordering:
        return *self._caps, *names

    def destroys(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        moves = enumerate(self._moves.items())
        return {name: [Operator(name, kind, own.rerouting, weight=own.weight)] for kind, (name, own) in moves}

    def repairs(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        return {"greedy": [Operator("greedy", 0, weight=1)]}

    def start(self, seed: int, search: settings.Search | None = None) -> Solution:
        board = self.board(self.levels(self.objectives), seed)
        self.steering(board).construct()
        board.construct()
        return board.best()

    def search(self, ordering: Ordering, search: settings.Search, seed: int) -> KitSearch:
        return KitSearch(self, ordering, search.level_weights, seed)

    def lower_bound(self, ordering: Ordering) -> tuple[int, ...]:
        return self.planner.least_shortfall, *least_key(ordering)[1:]

    def additive_level(self, ordering: Ordering) -> int | None:
        return None if caps_of(ordering) else 1

    def separable_level(self, ordering: Ordering) -> int | None:
        return None

    def polishing(self, ordering: Ordering) -> tuple[int, int] | None:
        return None

    def counting_level(self, ordering: Ordering) -> int | None:
        return None

    def num_parts(self, solution: Solution) -> int:
        return 1

    def evaluate(self, code: Code) -> Solution | None:
        return next(iter(self.evaluate_all([code])), None)

    def evaluate_all(self, codes: Iterable[Code]) -> list[Solution]:
        """Those that keep every rule."""
        if not (codes := list(codes)):
            return []
        board = self.board(self.levels(self.objectives))
        return list(filter(None, (board.current() for code in codes if board.load(code))))

    def is_code(self, code: Code) -> bool:
        return self.planner.is_code(code)

    def recombine(self, solution: Solution, ordering: Ordering, parts: Columns, effort: SolveLimit) -> Solution:
        return solution

    def recombines_slowly(self, solution: Solution, ordering: Ordering) -> bool:
        return False

    def polish(self, solution: Solution, ordering: Ordering, effort: SolveLimit) -> Solution:
        """The planner's MIP is too slow for the end of every round, so it runs at a stall and at the end."""
        return solution

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, effort: SolveLimit, seed: int) -> Solution:
        with suppress(NoModelError), building_within(effort):
            code = self.planner.polished(solution.code, effort)
            return _better(solution, None if code is None else self.evaluate(code), ordering)
        return solution

    def filled(self, solution: Solution, ordering: Ordering, effort: SolveLimit = UNLIMITED) -> Solution:
        if solution.shortfall > self.planner.least_shortfall:
            board = self.board(ordering)
            self.steering(board).construct()
            board.load(solution.code)
            board.fill()
            solution = _better(solution, board.best(), ordering)
        return self.improve(solution, ordering, solution.arcs, replace(effort, checkpoints=LAST_POLISH_CHECKPOINTS), 0)

    def beyond_proof(self) -> str | None:
        return self.planner.beyond_proof()

    def exact(self) -> Exact:
        whole = self.planner.whole_model()
        columns = {name: whole.model.column() for name in self._measures}
        for name, column in columns.items():
            whole.model.at_least(column, [(whole.columns[part], weight) for part, weight in self._parts[name].items()])
        return ExactModel(
            whole.model,
            columns,
            {name: self.unit(name) for name in columns},
            lambda values: self.evaluate(code) if self.is_code(code := whole.decoded(values)) else None,
            lambda solution: whole.encoded(solution.code),
        )

    def narrowing(self) -> str | None:
        return self.planner.NARROWING

    def unit(self, measure: str) -> float:
        return max(self.planner.scales[part] for part in self._parts[measure])

    def zero(self, measure: str) -> float:
        return 0

    def in_user_units(self, solution: Solution) -> dict[str, float]:
        return {name: round(solution.values[name] / self.unit(name), 6) for name in self._measures}

    def checked_plan(self, solution: Solution, names: Names) -> Plan:
        problem = self.planner.problem
        head = {"format": FORMAT, "instance": problem.name, "family": problem.FORMAT}
        document = Node(head | {"objectives": dict.fromkeys(names, 0)} | self.planner.plan(solution.code), "plan")
        plan = with_details(parse_plan(document), document)
        verdict, listed = check_plan(problem, plan, limits=self._limits), {entry.visit for entry in plan.unserved}
        for fault in verdict.violations:
            if fault.rule != "limit" and not (fault.rule == "unserved" and fault.visit in listed):
                raise RefusedError(f"the search produced a plan that the checker refuses: {fault.message}")
        objectives = {name: verdict.measures[name] for name in names}
        return replace(plan, feasible=verdict.feasible, objectives=objectives, measures=verdict.measures)

    def write_plan(self, plan: Plan, path: Path) -> None:
        write_plan(plan, path)

    def public_files(self, plan: Plan) -> Mapping[str, str | bytes]:
        return {}

    def _ticks(self, measure: str, value: float) -> int:
        return int(ticks_down(value, self.unit(measure)))


def _better(solution: Solution, other: Solution | None, ordering: Ordering) -> Solution:
    is_better = other is not None and other.key(ordering) < solution.key(ordering)
    return replace(other, origin=solution.origin) if other and is_better else solution


def _read_only(tables: Any) -> Any:
    """As they come from Ray's object store, or numba would compile a second version for its workers."""
    if isinstance(tables, np.ndarray):
        tables.flags.writeable = False
    for member in tables if isinstance(tables, tuple) else ():
        _read_only(member)
    return tables
