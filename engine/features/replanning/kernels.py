"""The commitments of an earlier plan, and the count of its stops that change: all of them, less those that are kept."""

from collections.abc import Collection
from typing import NamedTuple

from equiroute.engine.features.replanning.tables import Promises
from equiroute.operators.jit import inlined
from equiroute.operators.routing import feature_hooks as hooks
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE, Tables
from equiroute.operators.routing.terms import term_of

CHANGES = term_of("changes")

promises = hooks.table_reader(Promises)


class Replanning(NamedTuple):
    counts_changes: bool

    def clear(self) -> None:
        """It holds nothing about a solution."""


def allocate(tables: Tables, measures: Collection[str]) -> Replanning:
    return Replanning("changes" in measures)


@inlined
def _was_made_by(state: State, visit: int, route: int) -> bool:
    return promises(state).was_made_by[state.tables.vehicles[route].kind, visit]


@hooks.visit_value.implement(Replanning)
def visit_value(replanning: Replanning, state: State, term: int, visit: int, route: int, start: int) -> int:
    if term != CHANGES or not _was_made_by(state, visit, route):
        return 0
    return -1 if start == NONE or abs(start - promises(state).visits[visit].start) <= promises(state).leeway else 0


@hooks.least_visit_value.implement(Replanning)
def least_visit_value(replanning: Replanning, state: State, term: int, visit: int) -> int:
    return -1 if term == CHANGES and promises(state).visits[visit].had_stop else 0


@hooks.delay_cost.implement(Replanning)
def delay_cost(replanning: Replanning, state: State, visit: int, route: int, start: int) -> float:
    if not replanning.counts_changes or route == NONE:
        return 0.0
    is_late = start > promises(state).visits[visit].start + promises(state).leeway
    return state.steering.price[CHANGES] if is_late and _was_made_by(state, visit, route) else 0.0


@hooks.promised_start.implement(Replanning)
def promised_start(replanning: Replanning, state: State, visit: int) -> int:
    """The earliest start that is no change."""
    time = promises(state).visits[visit].start - promises(state).leeway if replanning.counts_changes else 0
    return time if 0 < time <= state.tables.visits[visit].closes else 0


@hooks.release_time.implement(Replanning)
def release_time(replanning: Replanning, state: State, visit: int) -> int:
    return promises(state).visits[visit].release_time if state.tables.has.commitments else NONE


@hooks.is_fixed.implement(Replanning)
def is_fixed(replanning: Replanning, state: State, visit: int) -> bool:
    return state.tables.has.commitments and promises(state).visits[visit].is_fixed
