"""The state of a search with swap bodies.

At a stop, a vessel serves the job of a body, detaches a body to do its job alone, or attaches one. A plain detach is
one whose job takes no time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard
from equiroute.engine.families.kit.kernels.tours import Tours, insert, new_tours
from equiroute.engine.families.swaps.kernels.tables import Tables
from equiroute.operators.jit import Record, Records, inlined, kernel, new_record, record_type
from equiroute.operators.rng import Rng

SERVE, DETACH, ATTACH = range(3)
BODY_COLUMN, ACTION_COLUMN, PLACE_COLUMN, SOURCE_COLUMN = range(2, 6)  # of a code

NODE_FIELDS = {
    "action": np.int8,
    "body": np.int16,
    "place": np.int32,
    "source": np.int32,  # of an attach: the node that detached its body, or NONE if that was parked from the start
}
TIMES = record_type(  # of a vessel's start, each of its stops, and its open end
    place=np.int64,
    departure=np.int64,  # the earliest
    latest_arrival=np.int64,
    waited=np.int64,  # so far, with the wait here
    num_towed=np.int64,  # at the departure
)
BODY = record_type(  # as far as the routes have been timed
    vessel=np.int64,  # NONE while it is parked
    detached_at=np.int64,  # the node of its last detach
    ready=np.int64,  # for an attach
    latest_ready=np.int64,  # in the backward pass
    load=np.int64,
    num_stops=np.int64,
)
BODY_STOP = record_type(vessel=np.int32, position=np.int32, load=np.int32, action=np.int32)  # the load after it
SEGMENT = record_type(vessel=np.int64, first=np.int64, last=np.int64)  # of positions
INSERTION = record_type(price=np.float64, start=np.int64, delay=np.int64)  # the delay is that of the next stop
TOTALS = record_type(travel=np.int64, num_transfers=np.int64, num_overloads=np.int64, num_segments=np.int64)


class State(NamedTuple):
    tables: Tables
    tours: Tours
    card: Scorecard
    rng: Rng
    times: Records  # [vessel, position + 1]
    bodies: Records
    body_stops: Records  # [body, number]
    totals: Record
    segments: Records  # of routes, in a topological order: each waits only for those before it
    num_timed: NDArray[np.int64]  # stops, by vessel
    insertions: Records  # [pickup or delivery, vessel, position], for the request that is being inserted
    in_window: Records  # [pickup or delivery, vessel]: the segment of positions that its time window allows
    is_aboard: NDArray[np.bool_]  # by request
    is_towed: NDArray[np.bool_]  # by body


class Slot(NamedTuple):
    """Where a stop can be inserted."""

    vessel: int
    position: int


def new_state(tables: Tables, card: Scorecard, rng: Rng) -> State:
    num_nodes, num_vessels, num_bodies = len(tables.jobs), len(tables.vessels), len(tables.bodies)
    return State(
        tables,
        new_tours(num_vessels, num_nodes, num_nodes, {}, NODE_FIELDS),
        card,
        rng,
        times=np.zeros((num_vessels, num_nodes + 2), TIMES),
        bodies=np.zeros(num_bodies, BODY),
        body_stops=np.zeros((num_bodies, num_nodes), BODY_STOP),
        totals=new_record(TOTALS),
        segments=np.zeros(num_nodes + num_vessels, SEGMENT),
        num_timed=np.zeros(num_vessels, np.int64),
        insertions=np.zeros((2, num_vessels, num_nodes + 1), INSERTION),
        in_window=np.zeros((2, num_vessels), SEGMENT),
        is_aboard=np.zeros(len(tables.requests), np.bool_),
        is_towed=np.zeros(num_bodies, np.bool_),
    )


@inlined
def first_transfer(state: State) -> int:
    return 2 * len(state.tables.requests)


@inlined
def stage_of(state: State, body: int, number: int) -> tuple[int, int, int, int]:
    """A body's journey up to its stop with this number, from the one before.

    Returns the vessel, or NONE if the body is parked, the first and the last position between the two, and the load.
    """
    vessel, first, last, load = state.tables.bodies[body].vessel, 0, NONE, state.tables.bodies[body].load
    if number > 0:
        previous = state.body_stops[body, number - 1]
        vessel = NONE if previous.action == DETACH else previous.vessel
        first, load = previous.position + 1, previous.load
    if vessel != NONE:
        is_last = number == state.bodies[body].num_stops
        last = state.tours.routes[vessel].size if is_last else state.body_stops[body, number].position
    return vessel, first, last, load


@kernel
def add_stop(state: State, node: int, slot: Slot, action: int, body: int, place: int) -> None:
    stop = state.tours.nodes[node]
    stop.action, stop.body, stop.place, stop.source = action, body, place, NONE
    insert(state.tours, slot.vessel, slot.position, node)
