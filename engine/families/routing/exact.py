"""The MIP of a whole routing problem, for proofs."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.branching import Start, lower_bound
from equiroute.engine.families.routing.mip import DEPOT, Leg, RoutingModel
from equiroute.engine.families.routing.mip_cuts import forbid_subtours
from equiroute.engine.families.routing.mip_measures import add_measure
from equiroute.engine.families.routing.mip_pools import Pools, pools_for, single_pools
from equiroute.engine.families.routing.mip_ride_measures import beyond_ride_proof, ride_model
from equiroute.engine.families.routing.mip_rides import RideModel
from equiroute.engine.families.routing.mip_rooms import add_rooms
from equiroute.engine.families.routing.mip_rules import add_rules
from equiroute.engine.families.routing.mip_ties import add_ties
from equiroute.engine.families.routing.search import current_solution
from equiroute.engine.family import Effort, Proof, Solution
from equiroute.engine.ordering import Cap, Names, Ordering
from equiroute.operators.routing.load import current_code
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.terms import terms_of, tracks_for, units
from equiroute.problems.routing.measures import plain_measures
from equiroute.problems.routing.model import Problem

MOST_LEGS = 100_000  # beyond, HiGHS does not solve the first relaxation in minutes
RESOLUTION = 1e-3  # in the user's units (Parragh 2009)
NOISE = 2e-5  # in the solver's bound
LEEWAY = 1e-4  # on a cap; half a tick can be more, and free waits would spend it

Loader = Callable[[NDArray[np.int64], bool], State]  # from a code, for export or not


def beyond_proof(problem: Problem, tables: Tables, measures: Names) -> str | None:
    if tables.has.rides:
        return beyond_ride_proof(problem, tables, measures)
    if tables.has.tied_breaks:
        return "the MIP has no breaks"
    stops, names = _stops(tables), plain_measures(measures)
    num_legs = len(_pools(tables, measures)) * len(stops) * (len(stops) + 1)
    if not 0 < num_legs <= MOST_LEGS:
        return f"the full MIP would have {num_legs:,} legs, and takes 1 to {MOST_LEGS:,}"
    visits = tables.visits[~tables.visits["is_impossible"] & ~tables.visits["is_helper"]]
    counts = Counter(visits["client"].tolist())
    if "nal" in names and any(counts[client] > 1 for client in visits["client"][visits["is_optional"]].tolist()):
        return "nal is not linear where a client with several visits has an optional one"
    shared = Counter(end for link in problem.links if link.vehicle == "same" for end in (link.first, link.second))
    if any(visit.people > 1 and shared[visit.id] > 1 for visit in problem.visits):
        return "a visit for several people has several same-vehicle links, and the MIP gives them all to one person"
    return None


def _stops(tables: Tables) -> list[int]:
    return np.flatnonzero(~tables.visits["is_impossible"][tables.ties.choices["visit"]]).tolist()


def _pools(tables: Tables, measures: Names) -> Pools:
    return pools_for(tables, measures) if tracks_for(tables, measures).tied else single_pools(tables)


def _leg_model(problem: Problem, tables: Tables, measures: Names) -> tuple[RoutingModel, dict[str, int]]:
    """On all legs, with a column for each measure."""
    nodes, pools = [DEPOT, *_stops(tables)], _pools(tables, measures)
    legs = (Leg(*leg) for leg in product(pools, nodes, nodes))
    optional = set(np.flatnonzero(tables.visits["is_optional"][tables.ties.visits["lead"]]).tolist())
    model = RoutingModel(problem, tables, legs, tracks_for(tables, measures), optional, pools)
    add_rules(model)
    add_ties(model)
    add_rooms(model)
    forbid_subtours(model, problem.times)
    return model, {name: add_measure(model, name) for name in measures}


class ExactRouting:
    """Every required visit that anybody can serve is served, and the model chooses among the optional ones."""

    def __init__(self, problem: Problem, tables: Tables, levels: Ordering, measures: Names, load: Loader) -> None:
        self._levels, self._load = levels, load
        self._model: RideModel | RoutingModel
        self._model, self._columns = (ride_model if tables.has.rides else _leg_model)(problem, tables, measures)
        self._units = {name: float(units(tables)[term]) for name, term in terms_of(measures).items()}

    def resolution(self, measure: str) -> int:
        return max(1, round(RESOLUTION * self._units[measure]))

    def minimise(
        self,
        measure: str,
        caps: Sequence[Cap],
        start: Solution | None,
        effort: Effort,
        improve: Callable[[Solution], Solution],
    ) -> Proof:
        """Caps on the later ranks of `lmw` are left out, which can only lower the bound."""
        upper: dict[int, float] = {}
        for cap in caps:
            if isinstance(cap.of, str):
                column = self._columns[cap.of]
                unit = self._units[cap.of]
                upper[column] = min(upper.get(column, math.inf), cap.most / unit + min(LEEWAY, 0.5 / unit))
        best = start

        def on_solution(values: NDArray[np.float64]) -> Start | None:
            nonlocal best
            found = self._solution(values)
            if found is None or (best is not None and found.key((*caps, measure)) >= best.key((*caps, measure))):
                return None
            best = improve(found)
            return self._encoded(best) if best.values[measure] < found.values[measure] else None

        warm = None if start is None else self._encoded(start)
        bound = lower_bound(self._model, self._columns[measure], upper, warm, effort, on_solution)
        if math.isinf(bound):  # with a plan in hand, that can only be the solver's rounding
            return Proof(best, math.inf if best is None else 0)
        ticks = math.ceil((bound - NOISE) * self._units[measure])
        if best is not None and best.values[measure] - ticks < self.resolution(measure):
            ticks = best.values[measure]
        return Proof(best, ticks)

    def _solution(self, values: NDArray[np.float64]) -> Solution | None:
        code = self._model.decode(values)
        fits = code[:, 1].max() < self._model.tables.max_stops
        return current_solution(self._load(code, False), self._levels) if fits else None

    def _encoded(self, solution: Solution) -> Start:
        return self._model.encode(current_code(self._load(solution.code, True)))
