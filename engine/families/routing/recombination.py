"""New solutions from the routes of old ones, by set partitioning (Rochat and Taillard 1995)."""

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.partitioning import PartitionColumns, cheapest_cover
from equiroute.engine.search.columns import Columns, joined
from equiroute.engine.search.protocols import SolveLimit
from equiroute.operators.routing.route_collector import gather_all
from equiroute.operators.routing.state import State, empty_code
from equiroute.operators.routing.tables import NONE, Tables


def take_collected_routes(state: State, value_of_score: float) -> Columns:
    """The routes gathered so far and those of the current solution. Empties the collector."""
    gather_all(state)
    collector = state.collector
    rows = collector.routes[collector.routes["size"] > 0]
    rows = rows[rows["first"].argsort()]
    visits = collector.visits[: collector.control["num_visits"]].copy()
    collector.routes["size"] = collector.control["num_routes"] = collector.control["num_visits"] = 0
    tags, costs, kinds, sizes = (rows[name].copy() for name in ("tag", "cost", "kind", "size"))
    return Columns(tags, costs, rows["merit"] * value_of_score, kinds, sizes, visits)


def recombined(
    state: State, term: int, pool: Columns, holds_fleet: bool, limit: SolveLimit
) -> NDArray[np.int64] | None:
    """A solution with less of `term` than the state's, and the same required visits."""
    tables, state.collector.control["term"] = state.tables, term
    current = take_collected_routes(state, 0)
    routes, num_visits, num_kinds = joined([current, pool]), len(tables.visits), len(tables.kinds)
    # A row for each visit, one for each kind of vehicle, one for the whole fleet, and one for a crew.
    is_due = (state.candidate.slots["route"] != NONE) & ~tables.visits["is_optional"]
    fleet = len(current.tags) if holds_fleet else np.inf
    rules = tables.rides.rules[0]
    totals = [min(fleet, rules["drivers"]), rules["staff"]] if tables.has.rides else [fleet]
    lower = np.concatenate([is_due, np.zeros(num_kinds + len(totals))])
    upper = np.concatenate([np.ones(num_visits), tables.kinds["count"], totals])
    (halves, kinds), more = np.divmod(routes.groups, num_kinds), 1 + len(totals)
    counted = np.stack([kinds, *(np.full(len(kinds), num_kinds + row) for row in range(len(totals)))], axis=1)
    taken, ends = np.ones(counted.shape), np.repeat(routes.sizes.cumsum(), more)
    taken[:, -1] += halves
    rows = np.insert(routes.elements, ends, num_visits + counted.ravel())
    values = np.insert(np.ones(len(routes.elements)), ends, taken.ravel())
    columns = PartitionColumns(routes.costs / state.steering["unit"][term], routes.sizes + np.int64(more), rows, values)
    chosen = cheapest_cover(columns, lower, upper, np.arange(len(current.tags)), limit)
    return None if chosen is None else _code(tables, routes.select(chosen))


def _code(tables: Tables, routes: Columns) -> NDArray[np.int64]:
    code, free = empty_code(tables), tables.kinds["first"].copy()
    for kind, visits in zip(routes.groups % len(free), np.split(routes.elements, routes.sizes.cumsum()), strict=False):
        code[visits, 0], code[visits, 1] = free[kind], np.arange(len(visits))
        free[kind] += 1
    return code
