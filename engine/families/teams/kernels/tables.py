"""A problem with teams as read-only arrays. Days count from 0, and route `day * vehicles + v` is that of vehicle v."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables import Tables

WORD = 64  # teams in one integer of a set

TASK = record_type(
    need=np.int64,  # its list of profiles
    first_before=np.int64,  # in `links`: the tasks that it follows, and then those that follow it
    first_after=np.int64,
    end_after=np.int64,
    due=np.int64,
    delay_cost=np.int64,
    prize=np.int64,
    is_optional=np.bool_,
    is_needed=np.bool_,  # it is required, or a required task follows it
    is_impossible=np.bool_,
    is_fixed=np.bool_,
)
SPAN = record_type(opens=np.int64, closes=np.int64)  # of a day that is closed or off, `closes` is NONE
VAN = record_type(seats=np.int64, kind=np.int64, rest=np.int64, rest_opens=np.int64, rest_closes=np.int64)
PERSON = record_type(home=np.int64, regular=np.int64, longest=np.int64, wage=np.float64, overtime_wage=np.float64)
DUTY = record_type(opens=np.int64, closes=np.int64, day_pay=np.float64)  # what working adds, whatever the hours
FIT = record_type(drives=np.bool_, may_join=np.bool_, depot_cost=np.int64)  # of a person to a vehicle


class Matrix(NamedTuple):
    """Every team that a vehicle seats, the smallest first, and sets of them. Empty if they are too many."""

    teams: NDArray[np.int64]  # [team, seat], padded with NONE
    covering: NDArray[np.int64]  # [need, word]
    riding: NDArray[np.int64]  # [vehicle, word]
    lacking: NDArray[np.int64]  # [person, word]
    of_size: NDArray[np.int64]  # [size, word]


class TeamTables(NamedTuple):
    routing: Tables  # the legs, the tasks' places and durations, and a row for each vehicle
    tasks: Records
    links: NDArray[np.int64]
    windows: Records  # [day, task]
    vans: Records  # a vehicle without a break has a `rest` of NONE
    shifts: Records  # by route
    may_serve: NDArray[np.bool_]  # [vehicle, task]
    people: Records
    duties: Records  # [day, person]
    fits: Records  # [vehicle, person]
    num_profiles: NDArray[np.int64]  # by need
    roles: NDArray[np.int64]  # [need, person]: a bit for each of its profiles that they hold
    by_wage: NDArray[np.int64]  # the people
    matrix: Matrix
    is_locked: NDArray[np.bool_]  # by route: its team stays
    days: int
    today: int
    now: int
    is_hourly: bool
    guaranteed_pay: int  # of a full-time contract
    num_impossible: int  # required tasks
