"""What the routing family offers beyond ALNS, one class for each capability."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.deadline import building_within
from equiroute.engine.exact.routing.full_model import beyond_proof, exact_routing
from equiroute.engine.exact.routing.measures import add_measure, add_shortfall
from equiroute.engine.exact.routing.model import Leg, Pools, RoutingModel, legs_of
from equiroute.engine.exact.routing.pools import pools_for
from equiroute.engine.exact.routing.rules import add_rules
from equiroute.engine.families.routing.arcs import ends_of, restricted_legs
from equiroute.engine.families.routing.crossover import differing_groups, grafted
from equiroute.engine.families.routing.penalties import PATH_FACTOR, set_penalties
from equiroute.engine.families.routing.recombination import recombined, take_collected_routes
from equiroute.engine.families.routing.relinking import guide_for, path_length
from equiroute.engine.families.routing.restriction import Restriction, is_worthwhile
from equiroute.engine.families.routing.search import (
    RoutingSearch,
    best_key,
    current_key,
    current_solution,
    ordered_state,
    replace_solution,
)
from equiroute.engine.features.rides.rejoining import rejoined, suits_rejoining
from equiroute.engine.features.rides.relinking import relink_rides
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Ordering, least_key, measure_of, names_of, uncapped
from equiroute.engine.search.protocols import (
    Arcs,
    Capabilities,
    Code,
    Exact,
    NoModelError,
    Solution,
    SolveLimit,
    Subproblem,
    SubproblemResult,
)
from equiroute.operators.front import new_codes, new_front, room_for_codes
from equiroute.operators.routing.load import current_code
from equiroute.operators.routing.regions import region_of
from equiroute.operators.routing.repair.partners import list_partners
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import UNSERVED, term_of, terms_of
from equiroute.operators.routing.timing.line.state import Line
from equiroute.operators.routing.timing.network.state import Network
from equiroute.operators.routing.tradeoffs import relink
from equiroute.problems.model.measures import is_weighted_sum

if TYPE_CHECKING:
    from equiroute.engine.exact.route_model import RouteModel
    from equiroute.engine.families.routing.family import RoutingFamily

MOST_MIP_VISITS = 5_000  # beyond, building the model alone outlasts a slice


def capabilities_of(family: "RoutingFamily") -> Capabilities:
    """The MIPs know neither the present time nor changes, so they cannot help with replanning."""
    has_weighted_sums = any(map(is_weighted_sum, family.objectives.measures))
    are_routes_independent = not (family.scheduler == "network" or family.is_replanned or has_weighted_sums)
    has_free_waits = family.tracks.timing and not family.tables.has.rides
    return Capabilities(
        decomposer=RoutingDecomposer(family) if are_routes_independent else None,
        crossover=None if family.problem.crew else RoutingCrossover(family),
        network_follower=None if family.scheduler == "line" else RoutingNetworkFollower(),
        recombiner=RoutingRecombiner(family) if are_routes_independent else None,
        mip_improver=RoutingMipImprover(family),
        polisher=RoutingPolisher(family) if has_free_waits and not family.is_replanned else None,
        front_collector=RoutingFrontCollector(family),
        relinker=RoutingRelinker(family),
        exact_solver=RoutingExactSolver(family),
        baseline_solver=RoutingBaselines(family),
        route_model=RoutingRouteModels(family),
    )


@dataclass(frozen=True)
class RoutingBaselines:  # a class, like the next, since a worker's snapshot can hold no function
    family: "RoutingFamily"

    def __call__(self, name: str) -> "RoutingExactSolver":
        return RoutingExactSolver(self.family, name)


@dataclass(frozen=True)
class RoutingRouteModels:
    family: "RoutingFamily"

    def __call__(self) -> "RouteModel":
        from equiroute.engine.exact.routing.network import RoutingRouteModel  # slow to import, and seldom needed

        return RoutingRouteModel(self.family.problem, self.family.tables)


@dataclass(frozen=True)
class RoutingDecomposer:
    """A region is a set of neighbouring routes."""

    family: "RoutingFamily"
    needs_fixed_choices = False

    def level(self, ordering: Ordering) -> int | None:
        return self.family.objectives.additive_level(ordering)

    def most_regions(self, solution: Solution, fewest_routes: int) -> int:
        return 0 if self.family.problem.crew else int((solution.code[:, 1] == 0).sum()) // fewest_routes

    def confine(self, search: RoutingSearch, subproblem: Subproblem) -> None:
        code = subproblem.code
        search.restrict(*region_of(self.family.tables, code, subproblem.index, subproblem.count, subproblem.seed))
        replace_solution(search.state, code)
        search.steering.enter_region(tuple(current_key(search.state).tolist()), is_whole=subproblem.count == 1)

    def result(self, search: RoutingSearch) -> SubproblemResult:
        state, key = search.state, search.best_key()
        visits = np.flatnonzero(~state.scratch.notes["is_foreign"])
        best = state.best[visits] if key[0] < NEVER else None
        is_short = best is not None and state.candidate.totals["excess"][UNSERVED] > key[0]
        # The next region would take the visits that are out for unavoidable.
        current = best if best is not None and is_short else current_code(state)[visits]
        return SubproblemResult(visits, current, best, key)


@dataclass(frozen=True)
class RoutingCrossover:
    """Partition crossover (Whitley, Hains and Howe 2009). Each group is judged by the whole solution's exact key."""

    family: "RoutingFamily"

    def cross(self, solution: Solution, mates: Sequence[Code], ordering: Ordering) -> Solution:
        tables, state, code, key = self.family.tables, None, solution.code, solution.key(ordering)
        for mate in mates:
            for visits in differing_groups(tables, code, mate):
                if (child := grafted(tables, code, mate, visits)) is not None:
                    state = state or ordered_state(tables, ordering, 0)
                    if replace_solution(state, child) and (child_key := best_key(state, ordering)) < key:
                        code, key = child, child_key
        return solution if code is solution.code else _better(self.family, solution, code, ordering)


class RoutingNetworkFollower:
    """An insertion looks only at the routes of the visits that the network joins the visit to."""

    def follow(self, search: RoutingSearch, network: Arcs, rate: float) -> None:
        scratch = search.state.scratch
        scratch.notes["num_partners"], scratch.work["network_rate"] = 0, rate
        list_partners(*ends_of(search.state.tables, network), scratch.partners, scratch.notes)


@dataclass(frozen=True)
class RoutingRecombiner:
    family: "RoutingFamily"

    def level(self, ordering: Ordering) -> int | None:
        return self.family.objectives.additive_level(ordering)

    def collect(self, search: RoutingSearch) -> None:
        search.collects_routes = not search.steering.prices_routes  # a solution's score would not show its value
        search.state.collector.control["term"] = search.state.levels["term"][search.level]

    def take_columns(self, search: RoutingSearch) -> Columns | None:
        if not search.collects_routes:
            return None
        return take_collected_routes(search.state, 1 / search.steering.score_of(1))

    def recombine(self, solution: Solution, ordering: Ordering, columns: Columns, limit: SolveLimit) -> Solution:
        family, level = self.family, self.level(ordering)
        assert level is not None
        names, term = names_of(ordering[:level]), term_of(measure_of(ordering[level - 1]))
        if solution.shortfall == family.tables.num_impossible and self.is_slow(solution, ordering):
            code = rejoined(family.problem, family.tables, solution.code, names, columns, limit)
        else:
            code = recombined(family.loaded(solution.code), term, columns, level > 1, limit)
        return _better(family, solution, code, ordering)

    def is_slow(self, solution: Solution, ordering: Ordering) -> bool:
        level = self.level(ordering)
        return level is not None and suits_rejoining(self.family.tables, solution, names_of(ordering[:level]))


@dataclass(frozen=True)
class RoutingMipImprover:
    family: "RoutingFamily"

    @property
    def num_arcs(self) -> int:
        return len(self.family.tables.visits) * (len(self.family.tables.visits) + 1)

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, limit: SolveLimit, seed: int) -> Solution:
        family, tables = self.family, self.family.tables
        # The MIP on legs knows no rides or breaks, and would be far too weak with them.
        if family.problem.has_rides_or_duties or family.is_replanned:
            return solution
        if not tables.has.ties:
            return _solve_mip(family, solution, ordering, restricted_legs(tables, solution.code, network, seed), limit)
        if not is_worthwhile(tables, limit):
            return solution
        pools = pools_for(tables, family.objectives.measures)

        def solve(best: Solution, legs: list[Leg], may_skip: Collection[int], share: SolveLimit) -> Solution:
            return _solve_mip(family, best, ordering, legs, share, may_skip, pools)

        return Restriction(tables, pools, network, seed).improve(solution, solve, limit)


@dataclass(frozen=True)
class RoutingPolisher:
    """Finds the best start times for a solution's legs."""

    family: "RoutingFamily"

    def polish(self, solution: Solution, ordering: Ordering, limit: SolveLimit) -> Solution:
        return _solve_mip(self.family, solution, ordering, legs_of(solution.code), limit, keeps_routes=True)


@dataclass(frozen=True)
class RoutingFrontCollector:
    family: "RoutingFamily"

    def collect(self, search: RoutingSearch, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        state, terms = search.state, terms_of(search.state.tables, self.family.objectives.measures)
        axes = [terms[name] for name in self.family.objectives.names]
        search.state = state._replace(front=new_front(axes, gate, known, room_for_codes(state.front, state.best)))

    def take_solutions(self, search: RoutingSearch) -> list[Solution]:
        found = []
        for code in new_codes(search.state.front):
            state, ordering = search.spare
            replace_solution(state, code)
            found.append(current_solution(state, ordering))
        return list(filter(None, found))


@dataclass(frozen=True)
class RoutingRelinker:
    family: "RoutingFamily"

    def relink(self, search: RoutingSearch, guide: Solution, share: float) -> None:
        state = search.state
        if isinstance(state.scheduler, Network):  # a solution on the way would seldom have a schedule
            return
        front, code = state.front, current_code(state)
        path = guide_for(state.tables, code, guide.code)
        spans = np.maximum(1.0, np.ptp(front.points[: front.control["size"]], axis=0))
        search.steer(0)  # for the prices of the rules
        way = path, spans, np.zeros(len(spans)), int(np.ceil(share * path_length(code, path)))
        if not isinstance(state.scheduler, Line):
            relink(state, *way)
            return
        set_penalties(state, self.family.typical_deltas, PATH_FACTOR)
        relink_rides(state, *way)
        search.reset_penalties()
        if search.current() is None:  # only the VNS could go on from a solution that breaks a rule
            search.replace(search.best())


@dataclass(frozen=True)
class RoutingExactSolver:
    family: "RoutingFamily"
    baseline: str | None = None
    narrowing = None

    def beyond_proof(self) -> str | None:
        family = self.family
        if family.is_replanned:
            return "it is planned again from an earlier plan"
        return beyond_proof(family.problem, family.tables, family.objectives.measures, self.baseline)

    def build(self) -> Exact:
        family, objectives = self.family, self.family.objectives
        return exact_routing(
            family.problem,
            family.tables,
            objectives.ordering,
            objectives.measures,
            family.limits,
            family.loaded,
            self.baseline,
        )


def _solve_mip(
    family: "RoutingFamily",
    solution: Solution,
    ordering: Ordering,
    legs: Iterable[Leg],
    limit: SolveLimit,
    may_skip: Collection[int] = (),
    pools: Pools | None = None,
    keeps_routes: bool = False,
) -> Solution:
    """Warm-started from `solution`, whose legs must be among `legs`."""
    if not (may_skip or 0 < (solution.code[:, 0] != NONE).sum() <= MOST_MIP_VISITS):
        return solution
    with suppress(NoModelError), building_within(limit) as limit_left:
        model = RoutingModel(family.problem, family.tables, legs, family.objectives.measures, may_skip, pools)
        code = current_code(family.loaded(solution.code, for_export=True))
        add_rules(model, code if keeps_routes else None)
        columns = [add_shortfall(model)] if may_skip and solution.shortfall > family.tables.num_impossible else []
        columns += [
            add_measure(model, name, least / family.objectives.units[name])
            for name, least in zip(map(uncapped, ordering), least_key(ordering)[1:], strict=True)
            if isinstance(name, str)
        ]
        values = model.minimise(columns, model.encode(code), limit_left())
        return _better(family, solution, None if values is None else model.decode(values), ordering)
    return solution


def _better(family: "RoutingFamily", solution: Solution, code: Code | None, ordering: Ordering) -> Solution:
    """A solver works to a tolerance, so the kernels have the last word on its solution."""
    return solution if code is None else solution.or_better(family.evaluate(code), ordering)
