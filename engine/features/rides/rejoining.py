"""New plans from the fragments of old routes. A fragment fits many more plans than a whole route does."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.deadline import building_within
from equiroute.engine.exact.routing.model import routes_of
from equiroute.engine.features.rides.exact import beyond_ride_model, ride_model
from equiroute.engine.features.rides.fragments import Path, paths_of
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import NoModelError, Solution, SolveLimit
from equiroute.operators.routing.tables import Tables
from equiroute.problems.model.problem import Problem

MOST_VISITS_PER_FRAGMENT = 8  # on average; longer ones seldom fit together, and their MIP is slow
FRAGMENTS_PER_VISIT = 2


def _paths(tables: Tables, code: NDArray[np.int64]) -> list[tuple[int, Path]]:
    kinds = tables.vehicles["kind"].tolist()
    return [(kinds[route], path) for route, visits in routes_of(code).items() for path in paths_of(tables, visits)]


def suits_rejoining(tables: Tables, solution: Solution, measures: Names) -> bool:
    if not tables.rides.rules[0]["num_rides"] or beyond_ride_model(tables, measures):
        return False
    paths = _paths(tables, solution.code)
    return sum(len(path) for _, path in paths) <= MOST_VISITS_PER_FRAGMENT * len(paths)


def rejoined(
    problem: Problem, tables: Tables, code: NDArray[np.int64], measures: Names, pool: Columns, limit: SolveLimit
) -> NDArray[np.int64] | None:
    """The best plan from the fragments of `code` and of the pool's best routes, joined in any way."""
    paths = dict.fromkeys(_paths(tables, code))
    best = pool.select(pool.merits.argsort(kind="stable"))
    for kind, visits in zip(best.groups.tolist(), np.split(best.elements, best.sizes.cumsum()), strict=False):
        if len(paths) < FRAGMENTS_PER_VISIT * len(code):
            paths |= dict.fromkeys((kind, path) for path in paths_of(tables, visits))
    with suppress(NoModelError), building_within(limit) as limit_left:
        model, columns = ride_model(problem, tables, measures, paths)
        values = model.minimise([columns[name] for name in measures], model.encode(code), limit_left())
        return None if values is None else model.decode(values)
    return None
