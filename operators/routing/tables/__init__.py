"""A routing problem as read-only arrays of integer ticks. `tabulate` fills them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.chain import Chain, End
from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.timing.line.tables import Rides
from equiroute.operators.routing.timing.network.tables import Ties

NONE = -1
NOWHERE = -1  # the end place of an open route
NEVER = 2**56
STEPS_PER_MINUTE = 100  # chosen waits are whole steps, so that equally good schedules tie exactly

VISIT = record_type(
    place=np.int32,  # the cheapest, if it has a choice
    is_optional=np.bool_,
    is_impossible=np.bool_,
    is_helper=np.bool_,  # a further person of a visit for several: optional, without a prize or a deadline
    num_windows=np.int8,
    demand=np.int64,  # in the first dimension
    duration=np.int64,
    opens=np.int64,  # of the first hard window
    closes=np.int64,  # of the last
    client=np.int32,
    sibling=np.int32,  # the client's next visit, or NONE
    deadline=np.int64,  # the close of its soft window, else the client's
    remoteness=np.int64,  # travel from the nearest start place
    prize=np.int64,  # in ticks of cost
    first_window=np.int32,
    day=np.int32,  # from 0; over several days, a visit has a row for each
    tag=np.uint64,  # random; their sum identifies a set of visits
)
WINDOW = record_type(opens=np.int64, closes=np.int64)
CLIENT = record_type(
    first_visit=np.int32,
    num_visits=np.int32,
    opens=np.int64,  # the preferred window
    closes=np.int64,
)
VEHICLE = record_type(
    start=np.int32,
    end=np.int32,
    kind=np.int32,
    index=np.int32,  # in the problem
    person=np.int32,  # whose workload the route adds to; on a single day, the route itself
    day=np.int32,
    capacity=np.int64,  # in the first dimension
    distance_cost=np.float64,  # ticks of cost for a tick of distance
    travel_cost=np.float64,  # for a tick of travel time, where that differs from distance
    time_cost=np.float64,
    fixed_cost=np.float64,
    opens=np.int64,
    closes=np.int64,
    max_duration=np.int64,
    max_distance=np.int64,
)
KIND = record_type(first=np.int64, count=np.int64)  # like vehicles have consecutive routes
POINT = record_type(x=np.float64, y=np.float64)


class Legs(NamedTuple):
    """Matrices by [from place, to place]. One that is not needed is empty."""

    distance: NDArray[np.int64]  # empty for straight lines between many places, which are computed instead
    distance_to: NDArray[np.int64]  # transposed, so that the legs into a place lie together
    minutes: NDArray[np.int64]  # empty if a leg's time is its distance
    forbidden: NDArray[np.uint8]  # eight destinations to a byte
    points: Records
    steps: float  # a straight line of length d is int(d * steps + offset) * ticks_per_step
    offset: float
    ticks_per_step: int
    is_symmetric: bool


class ProblemFlags(NamedTuple):
    """What the problem has. Kernels skip the rest."""

    windows: bool
    several_windows: bool
    shift_ends: bool
    max_duration: bool
    max_distance: bool
    separate_times: bool  # times that differ from distances
    more_loads: bool
    barred_visits: bool
    forbidden_legs: bool
    optional_visits: bool
    time_costs: bool
    soft_windows: bool
    ties: bool  # links, or any of the next two
    choices: bool  # of places
    rooms: bool  # places with a capacity, or clients who have one visit at a time
    tied_breaks: bool  # breaks that the network gives, without lines
    rides: bool  # or breaks, latest departures or a crew: each route is scheduled as a line
    days: bool  # it is unrolled from several: a route serves only the visits of its day
    commitments: bool  # a present time, or visits that are pinned


class Tables(NamedTuple):
    legs: Legs
    visits: Records
    windows: Records
    clients: Records
    vehicles: Records  # by route
    first_route: NDArray[np.int64]  # by day, and one more: a day's routes are consecutive
    hours: NDArray[np.int64]  # by person: the length of all their shifts
    kinds: Records
    barred: NDArray[np.bool_]  # [kind, visit]: the vehicle may not make the visit
    more_demands: NDArray[np.int64]  # [visit, dimension after the first]
    more_capacities: NDArray[np.int64]  # [kind, dimension after the first]
    neighbours: NDArray[np.int32]  # [visit, rank], nearest first, the visit itself in front
    ties: Ties
    rides: Rides
    features: Chain | End  # each one's arrays
    has: ProblemFlags
    shortcut: int  # the most time that a detour was seen to save; 0 for a metric matrix
    distance_shortcut: int
    horizon: int  # no solution gains from waiting beyond this time
    max_stops: int  # of a route
    num_impossible: int  # required visits that nobody can serve
    waits_on_the_way: bool
    scale: int  # ticks in a minute, and in a unit of distance
    cost_scale: float


def frozen(tables: Tables) -> Tables:
    """Arrays from Ray's object store are read-only. So are these, or numba would compile everything twice."""
    _freeze(tables)
    return tables


def _freeze(field: Any) -> None:
    if isinstance(field, np.ndarray):
        field.flags.writeable = False
    for member in field if isinstance(field, tuple) else ():
        _freeze(member)


def servable_required(tables: Tables) -> NDArray[np.int64]:
    """The required visits that somebody can serve."""
    return np.flatnonzero(~tables.visits["is_impossible"] & ~tables.visits["is_optional"])
