"""The hooks around a user's kernel, which gives the value of one visit or of one route."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.custom import STEPS
from equiroute.operators.jit import Kernel, inlined
from equiroute.operators.routing import feature_hooks as hooks
from equiroute.operators.routing.accounting import update_excess
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE

LARGEST = 1e8  # of one value, so that the sum of all stays an integer


class VisitData(NamedTuple):
    values: NDArray[np.float64]  # [column, visit]


class VisitMeasure(NamedTuple):
    term: int

    def clear(self) -> None:
        """The core keeps its totals."""


class RouteMeasure(NamedTuple):
    term: int
    is_maximum: bool
    values: NDArray[np.int64]  # by route
    accepted_values: NDArray[np.int64]

    def clear(self) -> None:
        self.values[:] = 0


visit_data_of = hooks.table_reader(VisitData)


@inlined
def _in_steps(value: float) -> int:
    """The search's integers are never negative. What is no number counts as the worst."""
    return int((max(0.0, value) if value < LARGEST else LARGEST) * STEPS + 0.5)


def implement_visit_measure(kind: type, function: Kernel) -> None:
    """`function(routes, visit, route)`."""

    @hooks.visit_value.implement(kind)
    def visit_value(link: VisitMeasure, state: State, term: int, visit: int, route: int, start: int) -> int:
        counts = term == link.term and not state.tables.visits[visit].is_helper
        return _in_steps(function(state, visit, route)) if counts else 0


def implement_start_measure(kind: type, function: Kernel) -> None:
    """`function(routes, visit, route, start)`."""

    @inlined
    def estimate_at(state: State, visit: int, route: int, start: int) -> float:
        """For prices, which need no rounding. The inner loop of an insertion calls this."""
        value = function(state, visit, route, start * (1 / state.tables.scale))
        return value if 0 <= value < LARGEST else 0.0 if value < 0 else LARGEST

    @hooks.visit_value.implement(kind)
    def visit_value(link: VisitMeasure, state: State, term: int, visit: int, route: int, start: int) -> int:
        counts = term == link.term and start != NONE and not state.tables.visits[visit].is_helper
        return _in_steps(function(state, visit, route, start / state.tables.scale)) if counts else 0

    @hooks.start_cost.implement(kind)
    def start_cost(link: VisitMeasure, state: State, visit: int, route: int, start: int, added_lateness: int) -> float:
        if state.tables.visits[visit].is_helper:
            return 0.0
        change, old_start = estimate_at(state, visit, route, start), state.candidate.starts[visit].time
        if state.candidate.slots[visit].route != NONE and old_start != NONE:
            change -= estimate_at(state, visit, route, old_start)
        return state.steering.price[link.term] * STEPS * change

    @hooks.delay_cost.implement(kind)
    def delay_cost(link: VisitMeasure, state: State, visit: int, route: int, start: int) -> float:
        counts = start >= 0 and not state.tables.visits[visit].is_helper
        return state.steering.price[link.term] * STEPS * estimate_at(state, visit, route, start) if counts else 0.0


def implement_route_measure(kind: type, function: Kernel) -> None:
    """`function(routes, route)`, which is called for routes with stops."""

    @hooks.route_changed.implement(kind)
    def route_changed(link: RouteMeasure, state: State, route: int, work: int, service: int, finish: int) -> None:
        value = _in_steps(function(state, route)) if state.candidate.routes[route].size > 0 else 0
        update_excess(state, link.term, link.values[route], value)
        link.values[route] = value

    hooks.copy_changes.implement(kind)(_copy_changes)
    hooks.measure_value.implement(kind)(_measure_value)
    hooks.is_critical.implement(kind)(_is_critical)


def _copy_changes(link: RouteMeasure, state: State, keep: bool) -> None:
    source, destination = (link.values, link.accepted_values) if keep else (link.accepted_values, link.values)
    for index in range(state.scratch.touched.fill.size):
        route = state.scratch.touched.members[index]
        destination[route] = source[route]


def _measure_value(link: RouteMeasure, state: State, term: int, rank: int) -> int:
    if term != link.term or not link.is_maximum:
        return NONE
    largest = 0
    for route in range(len(link.values)):
        largest = max(largest, link.values[route])
    return largest


def _is_critical(link: RouteMeasure, state: State, visit: int, route: int) -> bool:
    return (state.steering.price[link.term] > 0) & (link.values[route] > state.steering.target[link.term])
