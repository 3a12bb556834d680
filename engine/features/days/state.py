"""What a search over several days adds to the routing state, allocated once."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.days.tables import CalendarTables
from equiroute.operators.jit import Record, Records, inlined, new_record, record_type
from equiroute.operators.routing.feature_hooks import state_reader, table_reader
from equiroute.operators.routing.features import link_in
from equiroute.operators.routing.state import POOLED, SLOT, State
from equiroute.operators.routing.tables import Tables
from equiroute.operators.subset import Subset, new_subset

STATUS = record_type(  # of a bundle
    is_out=np.bool_,
    delay=np.int64,
    is_random=np.bool_,  # its next calendars are drawn at random, not chosen by price
    has_days=np.bool_,  # its calendars are settled for this iteration, because a chain holds one of its stops
    is_unfinished=np.bool_,  # it has begun, and a solution that was loaded lacks its later stops
)
QUOTE = record_type(price=np.float64, route=np.int64, position=np.int64)  # of the cheapest insertion on one day
LABEL = record_type(price=np.float64, before=np.int64)  # of the cheapest calendar that ends on one day
WORK = record_type(
    is_loading=np.bool_,  # the totals do not count the bundles yet
    counts_vehicles=np.bool_,  # the most on a day is a measure
    num_jobs=np.int64,
    num_free_days=np.int64,
    fixes_calendars=np.bool_,  # no visit changes its days
    num_carers=np.int64,  # that are allowed for the request at hand, or ANYBODY
    depot=np.int64,  # from which they must start, or NONE
    runner_up=np.float64,  # the price of that request with its second best carer
    blink_rate=np.float64,
    is_broken=np.bool_,  # a removal has left the routes without a schedule
    rerouting=np.int64,  # iterations on each changed day, before a move is judged
    is_rerouted=np.bool_,
)
CURRENT, TRIED, BEST = range(3)  # the rows of the quotes


class Calendars(NamedTuple):
    work: Record
    status: Records
    removed: Subset  # the bundles that choose their calendars anew in this iteration
    entering: Subset  # the pooled rows that the accepted solution does not have
    jobs: Records  # what the repair has to insert: a lead's row, on its day, or the complement of a bundle
    quotes: Records  # [CURRENT, TRIED or BEST, day]
    labels: Records  # [span, day]
    is_chosen: NDArray[np.bool_]  # by day: the calendar that was last chosen
    next_made: NDArray[np.int64]  # by day: the first from it on on which the request at hand is made already
    is_allowed: NDArray[np.bool_]  # by person
    is_due: NDArray[np.bool_]  # by row: it has its day, and waits for a route
    free_days: NDArray[np.int64]  # that this worker may change
    changed_days: Subset  # this and the next serve to undo a rerouted move
    saved_slots: Records

    def clear(self) -> None:
        self.status["is_out"], self.status["delay"], self.work["is_loading"] = False, 0, True


calendars_of, tables_of = state_reader(Calendars), table_reader(CalendarTables)


def allocate(routing: Tables, measures: Collection[str]) -> Calendars:
    tables = link_in(routing.features, CalendarTables)
    days, size, num_bundles = tables.days, len(tables.rows), len(tables.bundles)
    work, free_days = new_record(WORK), np.zeros(days, np.int64)
    work["num_free_days"], free_days[: days - tables.today] = days - tables.today, range(tables.today, days)
    work["counts_vehicles"] = "vehicles" in measures
    return Calendars(
        work=work,
        status=np.zeros(num_bundles, STATUS),
        removed=new_subset(num_bundles),
        entering=new_subset(size),
        jobs=np.zeros(size + num_bundles, POOLED),
        quotes=np.zeros((3, days), QUOTE),
        labels=np.zeros((days, days), LABEL),
        is_chosen=np.zeros(days, np.bool_),
        next_made=np.zeros(days + 1, np.int64),
        is_allowed=np.zeros(tables.route_of.shape[1], np.bool_),
        is_due=np.zeros(size, np.bool_),
        free_days=free_days,
        changed_days=new_subset(days),
        saved_slots=np.zeros(size, SLOT),
    )


@inlined
def row_on(state: State, visit: int, day: int) -> int:
    return day * len(tables_of(state).rules) + visit


@inlined
def route_on(state: State, visit: int, day: int) -> int:
    """NONE if the visit is not made on that day."""
    return state.candidate.slots[row_on(state, visit, day)].route + 0


@inlined
def lead_of(state: State, row: int) -> int:
    return tables_of(state).rows[row].lead + 0


@inlined
def next_row(state: State, row: int) -> int:
    return tables_of(state).rows[row].next + 0


@inlined
def num_rows(state: State, row: int) -> int:
    """Of its request on that day."""
    return tables_of(state).rows[row].count


@inlined
def day_of(state: State, row: int) -> int:
    return state.tables.visits[row].day + 0


@inlined
def bundle_of(state: State, row: int) -> int:
    return tables_of(state).rules[lead_of(state, row)].bundle


@inlined
def first_lead(state: State, bundle: int) -> int:
    return tables_of(state).leads[tables_of(state).bundles[bundle].first_lead]
