"""The state of a search with swap bodies.

A vessel serves a body's job, leaves a body to do its job alone, or attaches one. A plain detach is a body that is left
with a job that takes no time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import Scorecard
from equiroute.engine.families.kit.kernels.tours import Tours, new_tours
from equiroute.engine.families.swaps.kernels.tables import Tables
from equiroute.operators.jit import Records, inlined, record_type
from equiroute.operators.rng import Rng

SERVE, LEAVE, ATTACH = range(3)
BODY_COLUMN, ACTION_COLUMN, PLACE_COLUMN, SOURCE_COLUMN = range(2, 6)  # of a code

NODE = {
    "action": np.int8,
    "body": np.int16,
    "place": np.int32,
    "source": np.int32,
}  # the node that left an attach's body
CALL = record_type(  # a vessel's start, its stops, and its open end
    place=np.int64,
    leaves=np.int64,  # at the earliest
    latest=np.int64,  # arrival
    waited=np.int64,  # up to and with this one
    towed=np.int64,  # after it
)
EVENT = record_type(
    vessel=np.int32, position=np.int32, load=np.int32, action=np.int32
)  # of a body; the load is after it
BODY = record_type(
    vessel=np.int64,
    left_by=np.int64,  # the node, while it is parked
    ready=np.int64,
    latest=np.int64,  # by which it must be ready, in the sweep back
    load=np.int64,
    num_events=np.int64,
)
SPAN = record_type(vessel=np.int64, first=np.int64, last=np.int64)  # of gaps or positions
OFFER = record_type(
    price=np.float64, start=np.int64, delay=np.int64
)  # of one end in one gap; the last is the next stop's


class State(NamedTuple):
    tables: Tables
    tours: Tours
    card: Scorecard
    rng: Rng
    calls: Records  # [vessel, position + 1]
    bodies: Records
    events: Records  # [body, number]
    runs: Records  # stretches of routes, in an order in which each waits only for those before it
    progress: NDArray[np.int64]  # by vessel
    offers: Records  # [end, vessel, gap]
    open_gaps: Records  # [end, vessel]: those that the window allows
    is_picked: NDArray[np.bool_]  # by request
    is_towed: NDArray[np.bool_]  # by body
    counts: Records  # one row


def new_state(tables: Tables, card: Scorecard, rng: Rng) -> State:
    size, vessels, bodies = len(tables.jobs), len(tables.vessels), len(tables.bodies)
    tours = new_tours(vessels, size, size, {}, NODE)
    times = np.zeros((vessels, size + 2), CALL), np.zeros(bodies, BODY), np.zeros((bodies, size), EVENT)
    sweep = np.zeros(size + vessels, SPAN), np.zeros(vessels, np.int64)
    offers = np.zeros((2, vessels, size + 1), OFFER), np.zeros((2, vessels), SPAN)
    marks = np.zeros(len(tables.requests), np.bool_), np.zeros(bodies, np.bool_)
    counts = np.zeros(1, record_type(**dict.fromkeys(("num_runs", "num_overloads", "travel", "transfers"), np.int64)))
    return State(tables, tours, card, rng, *times, *sweep, *offers, *marks, counts)


@inlined
def first_transfer(state: State) -> int:
    return 2 * len(state.tables.requests)
