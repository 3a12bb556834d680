"""The MIP of a whole routing problem, for proofs."""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.branching import ExactModel
from equiroute.engine.exact.routing.cuts import forbid_subtours
from equiroute.engine.exact.routing.features import Formulation, feature_mips
from equiroute.engine.exact.routing.measures import add_measure, modelled_measures
from equiroute.engine.exact.routing.model import DEPOT, Leg, Pools, RoutingModel, single_pools
from equiroute.engine.exact.routing.pools import pools_for
from equiroute.engine.exact.routing.rounding import SLACK, is_too_coarse, may_fit_exactly, relaxed
from equiroute.engine.exact.routing.rules import add_rules
from equiroute.engine.families.routing.search import current_solution
from equiroute.engine.search.ordering import Names, Ordering
from equiroute.engine.search.protocols import Solution
from equiroute.operators.routing.load import current_code
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.tables.ticks import FINEST_SCALE
from equiroute.operators.routing.terms import scheduler_for, terms_of, units
from equiroute.problems.model.declaration import DependsOn
from equiroute.problems.model.measures import parts_of, plain_measures
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.registry import EVERY_MEASURE

MOST_LEGS = 100_000  # beyond, HiGHS does not solve the first relaxation in minutes
WITHOUT_WAITS = (DependsOn.LEGS, DependsOn.ASSIGNMENT, DependsOn.WORKLOADS)

Loader = Callable[[NDArray[np.int64], bool], State]  # from a code, for export or not


def beyond_proof(problem: Problem, tables: Tables, measures: Names, baseline: str | None = None) -> str | None:
    if tables.scale < FINEST_SCALE and is_too_coarse(problem, tables):
        return "the day has both huge numbers and numbers with many decimals, which the search has to round"
    if formulation := _formulation(tables, baseline):
        return formulation.beyond_proof(problem, tables, measures)
    if tables.has.tied_breaks:
        return "the MIP has no breaks"
    stops, names = _stops(tables), plain_measures(measures)
    num_legs = len(_pools(tables, measures)) * len(stops) * (len(stops) + 1)
    if not 0 < num_legs <= MOST_LEGS:
        return f"the full MIP would have {num_legs:,} legs, and takes 1 to {MOST_LEGS:,}"
    if lacking := next((name for name in names if name not in modelled_measures()), None):
        return f"the MIP has no measure {lacking}"
    return next(filter(None, (mip.beyond_proof(problem, tables, names) for mip in feature_mips())), None)


def _formulation(tables: Tables, baseline: str | None) -> Formulation | None:
    if baseline is not None:
        return next(mip.baselines[baseline] for mip in feature_mips() if baseline in mip.baselines)
    formulations = (mip.formulation for mip in feature_mips() if mip.formulation)
    return next((formulation for formulation in formulations if formulation.applies(tables)), None)


def _stops(tables: Tables) -> list[int]:
    return np.flatnonzero(~tables.visits["is_impossible"][tables.ties.choices["visit"]]).tolist()


def _pools(tables: Tables, measures: Names) -> Pools:
    return pools_for(tables, measures) if scheduler_for(tables, measures) == "network" else single_pools(tables)


def _leg_model(
    problem: Problem, tables: Tables, measures: Names, rounds_down: bool
) -> tuple[RoutingModel, dict[str, int]]:
    """On all legs, with a column for each measure."""
    nodes, pools = [DEPOT, *_stops(tables)], _pools(tables, measures)
    legs = (Leg(*leg) for leg in product(pools, nodes, nodes))
    optional = set(np.flatnonzero(tables.visits["is_optional"][tables.ties.visits["lead"]]).tolist())
    model = RoutingModel(problem, tables, legs, measures, optional, pools, True, rounds_down)
    add_rules(model)
    forbid_subtours(model, problem.times)
    return model, {name: add_measure(model, name) for name in measures}


def _depends_on_waits(tables: Tables, measure: str) -> bool:
    parts = parts_of(measure)
    has_times = any(EVERY_MEASURE[part].depends_on not in WITHOUT_WAITS for part in parts)
    return has_times or ("cost" in parts and tables.has.time_costs)


def exact_routing(
    problem: Problem,
    tables: Tables,
    levels: Ordering,
    measures: Names,
    limits: Mapping[str, float],
    load: Loader,
    baseline: str | None = None,
) -> ExactModel:
    """Every required visit that anybody can serve is served, and the model chooses among the optional ones."""
    is_relaxed = may_fit_exactly(problem, tables, limits.values())
    rules = relaxed(tables) if is_relaxed else tables
    if formulation := _formulation(tables, baseline):
        model, columns = formulation.build(problem, rules, measures)
    else:
        model, columns = _leg_model(problem, rules, measures, is_relaxed)

    def decoded(values: NDArray[np.float64]) -> Solution | None:
        code = model.decode(values)
        if code[:, 1].max() >= tables.max_stops:
            return None
        if (found := current_solution(load(code, False), levels)) or not is_relaxed:
            return found
        # A start that uses up the relaxed rules' slack is too late for the kernels.
        code[:, 2] = np.where(code[:, 2] > 0, np.maximum(0, code[:, 2] - 2 * SLACK * len(code)), code[:, 2])
        return current_solution(load(code, False), levels)

    def encoded(solution: Solution) -> dict[int, float]:
        return dict(model.encode(current_code(load(solution.code, True))))

    ticks = {name: float(units(tables)[term]) for name, term in terms_of(tables, measures).items()}
    continuous = {name for name in measures if _depends_on_waits(tables, name)}
    return ExactModel(
        model, columns, ticks, decoded, encoded, continuous, model.add_violated_cuts if baseline else None
    )
