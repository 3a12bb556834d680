"""Rides and duties, as read-only arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, record_type

STAFF_ROW = 0  # of the loads, if anybody needs an attendant

END = record_type(  # a visit's part in a ride
    partner=np.int32,  # itself, if it has none
    lead=np.int32,  # the pickup, which stands for the request
    boards=np.int32,  # 1 at a pickup and -1 at a delivery
    people=np.int32,
    is_attended=np.bool_,
    longest=np.int64,  # from the start of the pickup to that of the delivery
    direct=np.int64,
    weight=np.int64,  # of a wait during the ride, when the schedule is made
    wanted=np.int64,  # the schedule tries to start the visit from here
    due=np.int64,  # to here
)
DUTY = record_type(  # of a kind of vehicle
    latest_departure=np.int64,
    has_break=np.bool_,
    must_be_empty=np.bool_,
    duration=np.int64,
    opens=np.int64,
    closes=np.int64,
    stretch=np.int64,  # the longest before the break, and after it
    longest_without=np.int64,  # NONE if the window decides
)
RULES = record_type(
    drivers=np.int64,
    staff=np.int64,  # drivers and attendants
    handover_place=np.int64,
    handover_opens=np.int64,
    handover_closes=np.int64,
    num_rides=np.int64,  # that somebody could make
    has_pauses=np.bool_,
    has_attendants=np.bool_,
    has_fixed_loads=np.bool_,
    has_wishes=np.bool_,  # some visit is wanted or due at a time
    minds_finish=np.bool_,  # the last visit should end early, rather than the route be short
    punctual_handover=np.bool_,  # the handover should make no visit late, rather than add little travel
    spares_staff=np.bool_,  # there may be too few, so a route takes as few half-days as it can
    evens_rides=np.bool_,  # the schedule shortens the longest ride first
    gains_from_waits=np.bool_,  # a measure may improve if a tied visit starts later than it must
    is_metric=np.bool_,  # no stop makes a route quicker
)


class Rides(NamedTuple):
    rules: Records  # one row
    ends: Records  # by visit
    duties: Records  # by kind
    # A row is a dimension of the load, or a rule for seats.
    changes: NDArray[np.int64]  # [visit, row]: what it adds from there on
    fixed: NDArray[np.int64]  # [visit, row]: what it takes for the whole route
    limits: NDArray[np.int64]  # [kind, row]
    usable: NDArray[np.bool_]  # [visit, the next]; empty if no arcs are pruned


def no_rides() -> Rides:
    """The features `rides` and `breaks` fill it."""
    none = np.zeros((0, 0), np.int64)
    return Rides(np.zeros(1, RULES), np.zeros(0, END), np.zeros(0, DUTY), none, none, none, np.zeros((0, 0), bool))
