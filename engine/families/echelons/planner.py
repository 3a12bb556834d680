"""The planner of a network in two echelons."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from equiroute.conf.errors import InputError, shown
from equiroute.engine.families.echelons.export import Export
from equiroute.engine.families.echelons.kernels import loading as stowing
from equiroute.engine.families.echelons.kernels.moves import SATELLITE_COLUMN
from equiroute.engine.families.echelons.kernels.state import State, new_state
from equiroute.engine.families.echelons.kernels.tables import PER_COST, cargo_of, tabulate
from equiroute.engine.families.echelons.mip import best_chain
from equiroute.engine.families.echelons.problem.instance import MAX_CENTIMETRES, EchelonInstance
from equiroute.engine.families.echelons.reasons import impossible_customers
from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.engine.families.kit.kernels.tabulating import typical_leg
from equiroute.engine.families.kit.kernels.tours import POSITION, ROUTE, are_tours, rows_of
from equiroute.engine.families.kit.planner import Code, Move, Planner
from equiroute.engine.search.protocols import SolveLimit
from equiroute.operators.rng import Rng

STRATEGIES = {"lazy": stowing.LAZY, "late": stowing.LATE, "on_time": stowing.ON_TIME, "strict": stowing.STRICT}
HEAT = 1.3  # of a typical leg


class EchelonPlanner(Planner):
    INSTANCE = EchelonInstance
    MOVES: ClassVar[Mapping[str, Move]] = {
        "strings": Move(1),
        "cross": Move(0.2),
        "rehome": Move(0.05),
        "turn": Move(0.05),
        "trucks": Move(0.001, 128),
        "open": Move(0.001, 256),
        "close": Move(0.001, 256),
        "swap": Move(0.003, 256),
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
        self.tables = tables = tabulate(
            problem, cargo, [customer for customer in problem.customers if customer.id not in self._impossible]
        )
        size, satellites = len(problem.customers), len(problem.satellites)
        self.size, self.least_shortfall = len(tables.customers), tables.num_impossible
        self.code_rows = size + satellites + len(cargo.items)
        self.code_bounds = (*[max(size, satellites, len(problem.platforms), MAX_CENTIMETRES)] * 2, satellites)
        self.scales, self.typical = {"cost": PER_COST}, {"cost": HEAT * typical_leg(tables.vans.legs) / PER_COST}
        self.typical_breach = max(1, tables.needed / max(1, self.size))
        self.idle_moves = () if problem.has_loading else ("turn",)

    def state(self, card: Scorecard, rng: Rng) -> State:
        return new_state(self.tables, card, rng)

    def is_code(self, code: Code) -> bool:
        if not super().is_code(code):
            return False
        tables, (vans, links) = self.tables, self._parts(code)
        chain, is_routed = links[links[:, 0] != NONE], vans[:, ROUTE] != NONE
        bases = [set(vans[nodes, SATELLITE_COLUMN].tolist()) for nodes in rows_of(vans).values()]
        return bool(
            are_tours(vans)
            and (vans[:, ROUTE] < len(vans)).all()
            and (vans[:, POSITION] < tables.longest).all()
            and np.isin(np.flatnonzero(is_routed), tables.customers).all()
            and all(len(own) == 1 and NONE not in own for own in bases)
            and sorted(chain[:, 0].tolist()) == sorted(set().union(*bases))
            and (chain[:1, 1] != NONE).all()
            and (chain[:, 1] < len(tables.platforms)).all()
        )

    def plan(self, code: Code) -> dict[str, Any]:
        return Export(self, self._impossible).document(code)

    def polished(self, code: Code, effort: SolveLimit) -> Code | None:
        """The best first echelon for the satellites' loads (Gandra Martins Santos 2023, appendix A.2)."""
        vans = self._parts(code)[0]
        is_routed = vans[:, ROUTE] != NONE
        loads = {
            own: int(self.tables.demands[vans[:, SATELLITE_COLUMN] == own].sum())
            for own in np.unique(vans[is_routed, SATELLITE_COLUMN]).tolist()
        }
        if self.problem.has_loading or (chain := best_chain(self.tables, loads, effort)) is None:
            return None
        links = self._parts(code := code.copy())[1]
        links[:], links[: len(chain), :2] = NONE, chain
        return code

    def _parts(self, code: Code) -> tuple[Code, Code]:
        """The rows of the customers, and those of the chain."""
        size = len(self.problem.customers)
        return code[:size], code[size : size + len(self.problem.satellites)]
