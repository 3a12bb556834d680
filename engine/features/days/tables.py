"""A problem of several days as read-only arrays. Here days count from 0, and a row is a visit on one day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables import Tables

RULE = record_type(  # of a visit
    first_option=np.int64,
    end_option=np.int64,  # a variable calendar has none
    min_gap=np.int64,
    max_gap=np.int64,
    first_by=np.int64,
    is_once=np.bool_,
    bundle=np.int64,
    client=np.int64,
    due=np.int64,
    delay_cost=np.int64,
)
OPTION = record_type(first_slot=np.int64, end_slot=np.int64)
SLOT = record_type(first=np.int64, last=np.int64)  # the days on which one visit of an option may lie
BUNDLE = record_type(  # visits that are served together or not at all
    first_member=np.int64,
    end_member=np.int64,
    prize=np.int64,
    is_optional=np.bool_,
    is_impossible=np.bool_,
    has_choice=np.bool_,  # of its days or carers, or to stay out
    num_stops=np.int64,  # at the least
    service=np.int64,
)
CARE = record_type(first_member=np.int64, end_member=np.int64, max_carers=np.int64)  # of a client
SHIFT = record_type(day=np.int64, person=np.int64)  # of a route; the person is the problem's vehicle


class CalendarTables(NamedTuple):
    routing: Tables  # its visits are the rows, day by day; one that is closed is impossible
    rules: Records
    options: Records
    slots: Records
    bundles: Records
    clients: Records
    members: NDArray[np.int64]  # the visits, by client
    shifts: Records
    first_route: NDArray[np.int64]  # by day, and one more
    route_of: NDArray[np.int64]  # [day, person], or NONE
    days: int
    today: int  # the days before it are over
    knows_people: bool  # like vehicles cannot stand in for each other
    num_impossible: int  # required visits
