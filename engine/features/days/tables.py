"""The calendars of a problem as read-only arrays. Days count from 0.

A *row* is a visit on one day, and has a row in the routing tables. A *request* is a set of visits that are made on the
same days: a ride, or visits joined by `all_or_none`. Its first visit, the *lead*, stands for it. A *bundle* is a set of
requests that are served together or not at all, such as those of a client who has a prize.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, record_type

ROW = record_type(
    lead=np.int32,  # the visit that leads its request
    next=np.int32,  # in a ring of the request's rows on this day, helpers included
    count=np.int64,  # of the rows in that ring
    delay=np.int64,  # in a lead's row: the request's cost of being first made on this day
)
RULE = record_type(  # of a lead
    first_option=np.int64,
    end_option=np.int64,  # a variable calendar has none
    min_gap=np.int64,
    max_gap=np.int64,
    first_by=np.int64,
    is_once=np.bool_,
    bundle=np.int64,
    most_routes=np.int64,  # that the request can take on one day
    first_link=np.int64,  # in `linked`
    end_link=np.int64,
)
OPTION = record_type(first_span=np.int64, end_span=np.int64)  # a pattern, or a number of visits
SPAN = record_type(first=np.int64, last=np.int64)  # the days on which one visit of an option may lie
BUNDLE = record_type(
    first_lead=np.int64,  # in `leads`
    end_lead=np.int64,
    prize=np.int64,
    num_required=np.int64,  # visits; a bundle without any is optional
    is_impossible=np.bool_,
    has_choice=np.bool_,  # of its days or carers, or to stay out
    num_stops=np.int64,  # at the least
    service=np.int64,  # the time of those stops
)


class CalendarTables(NamedTuple):
    rows: Records
    rules: Records  # by visit
    options: Records
    spans: Records
    bundles: Records
    leads: NDArray[np.int64]  # bundle by bundle
    linked: NDArray[np.int64]  # lead by lead: the leads of the requests that a link ties to it
    max_carers: NDArray[np.int64]  # by client
    keeps_depot: NDArray[np.bool_]  # by client
    depots: NDArray[np.int64]  # the places at which vehicles start
    route_of: NDArray[np.int64]  # [day, person], or NONE
    days: int
    today: int  # the days before it are over
    has_optional: bool
    limits_carers: bool  # by their number, or by their depot
    tells_people_apart: bool  # a rule or measure does, so that like vehicles cannot stand in for each other
