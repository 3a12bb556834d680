"""The state of a search for attended deliveries. A route holds only visits; its collection points follow from them."""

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
MOST_CANDIDATES = 12  # insertions of one client that are timed exactly

ROUTE_FIELDS = {
    "load": np.int64,
    "work": np.int64,  # travel and service
    "end": np.int64,  # the return to the depot
    "forbidden_wait": np.int64,
    "points": np.int64,  # a bit for each collection point
    "penalties": (np.int64, len(OPTIONS)),
}
NODE_FIELDS = {
    "slot": np.int32,
    "start": np.int64,
    "latest_start": np.int64,  # at which it and all later visits keep their slots
    "wait_left": np.int64,  # the waits for it and for all later visits
}
TRIAL_STOP = record_type(
    node=np.int64,
    slot=np.int64,
    work_left=np.int64,  # after its service
    penalty_left=np.float64,  # a lower bound on the priced penalties of the later visits
    twin_position=np.int64,  # NEVER unless it has a later twin
)
LABEL = record_type(
    departure=np.int64,
    penalty=np.float64,  # so far, priced
    slot=np.int64,
    slot_limit=np.int64,  # the first position that must have a later slot, for its twin has this one
    parent=np.int64,
)
CANDIDATE = record_type(estimate=np.float64, route=np.int64, position=np.int64, twin_position=np.int64)


class State(NamedTuple):
    tables: Tables
    tours: Tours
    card: Scorecard
    rng: Rng
    trial: Records  # a route that is being timed
    best_trial: Records
    trial_positions: NDArray[np.int64]  # by node
    labels: Records  # [position + 1, number]
    points: NDArray[np.int64]  # the collection points that are being ordered
    candidates: Records  # the most promising insertions of a client, best first
    first_attempts: Records  # by slot: the best candidate so far on one route
    sizes: Record  # of `trial` and `candidates`, and `most_candidates` for this client


def new_state(tables: Tables, card: Scorecard, rng: Rng) -> State:
    return State(
        tables,
        new_tours(tables.num_vehicles, tables.most_stops, len(tables.visits), ROUTE_FIELDS, NODE_FIELDS),
        card,
        rng,
        trial=np.zeros(tables.most_stops, TRIAL_STOP),
        best_trial=np.zeros(tables.most_stops, TRIAL_STOP),
        trial_positions=np.zeros(len(tables.visits), np.int64),
        labels=np.zeros((tables.most_stops + 1, MOST_LABELS), LABEL),
        points=np.zeros(MAX_POINTS, np.int64),
        candidates=np.zeros(MOST_CANDIDATES, CANDIDATE),
        first_attempts=np.zeros(len(tables.slots), CANDIDATE),
        sizes=new_record(record_type(trial=np.int64, candidates=np.int64, most_candidates=np.int64)),
    )


@inlined
def time_price(state: State) -> float:
    return state.card.prices[COST] + state.card.prices[WORKING_TIME]


@inlined
def penalty_price(state: State, option: int) -> float:
    return state.card.prices[COST] + state.card.prices[PENALTY] + state.card.prices[FIRST_OPTION + option]


@inlined
def route_price(state: State, route: Record) -> float:
    price = time_price(state) * route.end + state.card.aim.breach_price * route.forbidden_wait
    for option in range(len(OPTIONS)):
        price += penalty_price(state, option) * route.penalties[option]
    return price


@inlined
def add_to_card(card: Scorecard, route: Record, sign: int) -> None:
    card.tally.breach += sign * route.forbidden_wait
    card.values[WORKING_TIME] += sign * route.end
    card.values[COST] += sign * route.end
    for option in range(len(OPTIONS)):
        for measure in (COST, PENALTY, FIRST_OPTION + option):
            card.values[measure] += sign * route.penalties[option]


@inlined
def clear_totals(route: Record) -> None:
    route.load = route.end = route.forbidden_wait = route.points = 0
    for option in range(len(OPTIONS)):
        route.penalties[option] = 0
