"""The state of a search for attended deliveries."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.attended.kernels.tables import COST, FIRST_OPTION, PENALTY, WORKING_TIME, Tables
from equiroute.engine.families.attended.problem.instance import MAX_POINTS
from equiroute.engine.families.attended.problem.model import OPTIONS
from equiroute.engine.families.kit.kernels.scorecard import Scorecard
from equiroute.engine.families.kit.kernels.tours import Tours, new_tours
from equiroute.operators.jit import Record, Records, inlined, new_record, record_type
from equiroute.operators.rng import Rng

SLOT_COLUMN = 2  # of a code
MOST_LABELS = 128  # of one visit
MOST_TRIED = 12  # places for one client

ROUTE = {
    "load": np.int64,
    "work": np.int64,  # its duration without waits
    "back": np.int64,
    "breach": np.int64,  # the waits where there may be none
    "points": np.int64,  # a bit for each
    "penalties": (np.int64, len(OPTIONS)),
}
NODE = {
    "slot": np.int32,
    "start": np.int64,
    "latest": np.int64,  # start at which it and all after it keep their slots
    "idle": np.int64,  # the waits before it and all after it
}
DRAFT = record_type(
    node=np.int64,
    slot=np.int64,
    work_left=np.int64,  # after its service
    penalty_left=np.float64,  # the least of the later visits, at their prices
    twin_at=np.int64,  # the position of its twin, if that is later
)
LABEL = record_type(
    ready=np.int64,  # the end of the service
    penalty=np.float64,  # so far, at its prices
    slot=np.int64,
    slot_ends=np.int64,  # the position of the first second attempt that must not share this slot
    parent=np.int64,
)
PLACE = record_type(estimate=np.float64, route=np.int64, gap=np.int64, second_gap=np.int64)


class State(NamedTuple):
    tables: Tables
    tours: Tours
    card: Scorecard
    rng: Rng
    draft: Records  # a route that is being timed
    chosen: Records  # the best draft so far for a client
    position_in_draft: NDArray[np.int64]
    labels: Records  # [position, number]
    tail: NDArray[np.int64]  # collection points
    shortlist: Records  # the most promising places for a client, best first
    first_attempts: Records  # by slot: the best place so far on a route
    counts: Record


def new_state(tables: Tables, card: Scorecard, rng: Rng) -> State:
    size = len(tables.visits)
    tours = new_tours(tables.num_vehicles, tables.longest, size, ROUTE, NODE)
    drafts = np.zeros(tables.longest, DRAFT), np.zeros(tables.longest, DRAFT)
    timing = *drafts, np.zeros(size, np.int64), np.zeros((tables.longest + 1, MOST_LABELS), LABEL)
    places = np.zeros(MOST_TRIED, PLACE), np.zeros(len(tables.slots), PLACE)
    counts = new_record(record_type(drafted=np.int64, listed=np.int64, most_listed=np.int64))
    return State(tables, tours, card, rng, *timing, np.zeros(MAX_POINTS, np.int64), *places, counts)


@inlined
def time_price(state: State) -> float:
    return state.card.prices[COST] + state.card.prices[WORKING_TIME]


@inlined
def penalty_price(state: State, option: int) -> float:
    return state.card.prices[COST] + state.card.prices[PENALTY] + state.card.prices[FIRST_OPTION + option]


@inlined
def route_price(state: State, route: int) -> float:
    own = state.tours.routes[route]
    price = time_price(state) * own.back + state.card.aim.breach_price * own.breach
    for option in range(len(OPTIONS)):
        price += penalty_price(state, option) * own.penalties[option]
    return price


@inlined
def count_route(state: State, route: int, sign: int) -> None:
    own, values = state.tours.routes[route], state.card.values
    state.card.tally.breach += sign * own.breach
    values[WORKING_TIME] += sign * own.back
    values[COST] += sign * own.back
    for option in range(len(OPTIONS)):
        for measure in (COST, PENALTY, FIRST_OPTION + option):
            values[measure] += sign * own.penalties[option]
