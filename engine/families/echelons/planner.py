"""The planner of deliveries in two echelons."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

import equiroute.engine.families.echelons.kernels.moves  # noqa: F401  (it implements the kernels)
from equiroute.conf.errors import InputError, shown
from equiroute.engine.families.echelons.export import Export
from equiroute.engine.families.echelons.kernels.loading import LATE, LAZY, ON_TIME, STRICT
from equiroute.engine.families.echelons.kernels.state import BASE, PLATFORM, SATELLITE, State, new_state, split_code
from equiroute.engine.families.echelons.kernels.tables import PER_COST, cargo_of, tabulate
from equiroute.engine.families.echelons.mip import best_giant_tour
from equiroute.engine.families.echelons.problem.instance import MAX_CENTIMETRES, EchelonInstance
from equiroute.engine.families.echelons.reasons import impossible_customers, why_impossible, why_unserved
from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.engine.families.kit.kernels.tabulating import typical_leg
from equiroute.engine.families.kit.kernels.tours import POSITION, ROUTE, has_valid_positions, routes_of
from equiroute.engine.families.kit.planner import Code, Move, Planner
from equiroute.engine.search.protocols import SolveLimit
from equiroute.operators.rng import Rng

STRATEGIES = {"lazy": LAZY, "late": LATE, "on_time": ON_TIME, "strict": STRICT}
TEMPERATURE = 1.3  # at the start, in typical legs


class EchelonPlanner(Planner):
    INSTANCE = EchelonInstance
    MOVES: ClassVar[Mapping[str, Move]] = {
        "strings": Move(1),
        "cross": Move(0.2),
        "rehome": Move(0.05),
        "turn": Move(0.05),
        "trucks": Move(0.001, rerouting=128),
        "open": Move(0.001, rerouting=256),
        "close": Move(0.001, rerouting=256),
        "swap": Move(0.003, rerouting=256),
    }
    problem: EchelonInstance

    @dataclass(frozen=True)
    class Options(Planner.Options):
        loading: str = field(default="on_time", metadata={"choices": tuple(STRATEGIES)})

    def __init__(self, problem: EchelonInstance, options: Options) -> None:
        super().__init__(problem, options)
        if options != self.Options() and not problem.has_loading:
            raise InputError(f"setting options.loading: the vehicles of {shown(problem.name)} have no floors")
        cargo = cargo_of(problem, STRATEGIES[options.loading])
        self._impossible = impossible_customers(problem, cargo)
        self.tables = tables = tabulate(problem, cargo, self._impossible)
        self.size, self.least_shortfall = len(tables.customers.servable), tables.customers.num_impossible
        self.code_rows = len(problem.customers) + len(problem.satellites) + len(cargo.items)
        bound = max(len(problem.sites), MAX_CENTIMETRES)  # the first two columns mean other things in each part
        self.code_bounds = bound, bound, len(problem.satellites)
        self.scales, self.typical = {"cost": PER_COST}, {"cost": TEMPERATURE * typical_leg(tables.vans.legs) / PER_COST}
        self.typical_breach = max(1, tables.needed_capacity / max(1, self.size))
        self.idle_moves = () if problem.has_loading else ("turn",)

    def state(self, card: Scorecard, rng: Rng) -> State:
        return new_state(self.tables, card, rng)

    def is_code(self, code: Code) -> bool:
        if not super().is_code(code):
            return False
        tables, (customers, tour, _) = self.tables, split_code(self.tables, code)
        tour = tour[tour[:, SATELLITE] != NONE]
        bases_by_route = [set(customers[nodes, BASE].tolist()) for nodes in routes_of(customers).values()]
        return bool(
            has_valid_positions(customers)
            and (customers[:, ROUTE] < len(customers)).all()
            and (customers[:, POSITION] < tables.most_stops).all()
            and np.isin(np.flatnonzero(customers[:, ROUTE] != NONE), tables.customers.servable).all()
            and all(len(bases) == 1 and NONE not in bases for bases in bases_by_route)
            and sorted(tour[:, SATELLITE].tolist()) == sorted(set().union(*bases_by_route))
            and (tour[:1, PLATFORM] != NONE).all()
            and (tour[:, PLATFORM] < len(tables.platforms)).all()
        )

    def plan(self, code: Code) -> dict[str, Any]:
        problem, reason = self.problem, why_unserved(self.problem, self._impossible)
        unserved = [
            {"visit": customer.id, "reason": self._impossible.get(customer.id, reason)}
            | {"kind": "impossible" if why_impossible(problem, customer) else None}
            for customer, route in zip(problem.customers, code[:, ROUTE], strict=False)
            if route == NONE
        ]
        return {"routes": Export(self, code).routes(), "unserved": unserved}

    def polished(self, code: Code, limit: SolveLimit) -> Code | None:
        """The best first echelon for the satellites' loads (Gandra Martins Santos 2023, appendix A.2)."""
        customers, tour, _ = split_code(self.tables, code := code.copy())
        bases = np.unique(customers[customers[:, ROUTE] != NONE, BASE]).tolist()
        loads = {base: int(self.tables.demands[customers[:, BASE] == base].sum()) for base in bases}
        if self.problem.has_loading or (best := best_giant_tour(self.tables, loads, limit)) is None:
            return None
        tour[:], tour[: len(best), [SATELLITE, PLATFORM]] = NONE, best
        return code
