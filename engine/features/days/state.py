"""Everything that one search over calendars changes, allocated once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.teams.kernels.objectives import ObjectiveState
from equiroute.engine.features.days.tables import CalendarTables
from equiroute.operators.jit import Record, Records, inlined, new_record, record_type
from equiroute.operators.routing.allocation import new_state
from equiroute.operators.routing.state import POOLED, SLOT, State
from equiroute.operators.subset import Subset, new_subset

STATUS = record_type(  # of a bundle
    is_out=np.bool_,
    delay=np.int64,
    absence=np.int64,  # the weight of each of its visits while they are out
    is_drawn=np.bool_,  # its next calendar is drawn, not chosen by price
    is_unfinished=np.bool_,  # it has begun, and a plan that was loaded lacks its later stops
)
OFFER = record_type(price=np.float64, route=np.int64, position=np.int64)  # the cheapest insertion on one day
STEP = record_type(price=np.float64, before=np.int64)  # of the cheapest calendar that ends on one day
DESK = record_type(
    num_jobs=np.int64,
    num_own_days=np.int64,
    has_optional=np.bool_,
    fixes_choices=np.bool_,  # no visit changes its days
    num_carers=np.int64,  # that are allowed for the visit at hand; NONE if anybody is
    runner_up=np.float64,  # the price of that visit with its second best carer
    blink_rate=np.float64,
    opens_routes=np.bool_,  # the job at hand may go only to idle vehicles
    rerouting=np.int64,  # iterations on each changed day, before a move is judged
    is_rerouted=np.bool_,
)
HELD, TRIED, CHOSEN = range(3)  # the rows of the offers


class Calendars(NamedTuple):
    tables: CalendarTables
    routing: State
    card: ObjectiveState
    desk: Record
    status: Records
    taken: Subset  # the bundles that this iteration places anew
    jobs: Records  # what the repair has to place: a row on its day, or the complement of a bundle
    ranking: Records  # room to sort the bundles
    offers: Records  # [HELD, TRIED or CHOSEN, day]
    steps: Records  # [slot, day]
    is_made: NDArray[np.bool_]  # by day: the calendar that was last chosen
    next_made: NDArray[np.int64]  # by day: the first from it on on which the visit at hand is made already
    is_allowed: NDArray[np.bool_]  # by person
    own_days: NDArray[np.int64]  # that this worker may change
    changed_days: Subset  # this and the next serve to undo a rerouted move
    saved: Records


def new_planner(
    tables: CalendarTables, card: ObjectiveState, measures: Sequence[str], seed: int, for_export: bool = False
) -> Calendars:
    """`measures` are those that the routing kernels must keep. It has no plan: load one before use."""
    routing, days, num_bundles = new_state(tables.routing, measures, seed, for_export), tables.days, len(tables.bundles)
    num_rows = len(tables.routing.visits)
    # A row can be pooled twice in an iteration: as it leaves, and as it returns.
    routing = routing._replace(scratch=routing.scratch._replace(pool=np.zeros(2 * num_rows, POOLED)))
    desk, own_days = new_record(DESK), np.zeros(days, np.int64)
    desk["num_own_days"], own_days[: days - tables.today] = days - tables.today, range(tables.today, days)
    desk["has_optional"] = tables.bundles["is_optional"].any()
    return Calendars(
        tables=tables,
        routing=routing,
        card=card,
        desk=desk,
        status=np.zeros(num_bundles, STATUS),
        taken=new_subset(num_bundles),
        jobs=np.zeros(num_rows + num_bundles, POOLED),
        ranking=np.zeros(num_bundles, POOLED),
        offers=np.zeros((3, days), OFFER),
        steps=np.zeros((days, days), STEP),
        is_made=np.zeros(days, np.bool_),
        next_made=np.zeros(days + 1, np.int64),
        is_allowed=np.zeros(tables.route_of.shape[1], np.bool_),
        own_days=own_days,
        changed_days=new_subset(days),
        saved=np.zeros(num_rows, SLOT),
    )


@inlined
def row_on(state: Calendars, visit: int, day: int) -> int:
    return day * len(state.tables.rules) + visit


@inlined
def visit_of(state: Calendars, row: int) -> int:
    return row % len(state.tables.rules)


@inlined
def day_of(state: Calendars, row: int) -> int:
    return row // len(state.tables.rules)


@inlined
def route_on(state: Calendars, visit: int, day: int) -> int:
    """NONE if the visit is not made on that day."""
    return state.routing.candidate.slots[row_on(state, visit, day)].route + 0
