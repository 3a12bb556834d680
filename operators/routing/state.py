"""Everything that one search over routes changes, allocated once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record, Records, new_record, record_type
from equiroute.operators.rng import Rng, new_rng
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.problems.routing.measures import MEASURES

# The terms of the score: the twelve measures, time past the ends of shifts, visits left out, and the routes' last legs.
TERMS = (*MEASURES, "overrun", "unserved", "homeward")
TTT, TTA, TLV, TTW, STW, PWZ, NQL, LST, NAC, NAL, VTW, PWT, OVERRUN, UNSERVED, HOMEWARD = range(len(TERMS))
NUM_TERMS = len(TERMS)
SUMS = (TTT, TTA, OVERRUN, UNSERVED, HOMEWARD)  # the other terms are maxima
NAL_SCALE = 10**8  # fixed point that keeps apart any two means of up to 10,000 visits

STOP = record_type(
    visit=np.int32,
    place=np.int32,
    leg=np.int64,  # travel from the stop before
    start=np.int64,
    travel=np.int64,  # of the route so far, this leg included
    service=np.int64,  # of the route so far, this visit included
)
ROUTE = record_type(
    size=np.int64,  # the row after the last stop holds the end place and the leg to it
    delay=np.int64,  # of the departure, after the shift opens
    travel=np.int64,
    service=np.int64,
    finish=np.int64,  # end of the last visit; 0 when idle, like `travel` and `overrun`
    overrun=np.int64,
    homeward=np.int64,  # the leg to the end place
)
SLOT = record_type(
    route=np.int32,  # NONE while the visit is out
    position=np.int32,
    start=np.int64,
    hold=np.int64,  # the visit starts no earlier: how the search chooses to wait on the way
    lateness=np.int64,
)
CARE = record_type(  # what a client receives, counting the visits that are on a route
    lateness=np.int64,
    deviation=np.int64,
    waiting=np.int64,
    carers=np.int64,
    adequacy_gap=np.int64,  # in units of 1 / NAL_SCALE
)
TOTALS = record_type(
    # For a sum, its value. For a maximum, the total excess of all routes, clients or visits over the target.
    excess=(np.int64, NUM_TERMS),
)
STEERING = record_type(
    target=(np.int64, NUM_TERMS),  # for each route, client or visit; 0 for a sum
    allowance=(np.int64, NUM_TERMS),  # the part of the excess that is free; 0 for a maximum
    weight=(np.float64, NUM_TERMS),  # on the excess beyond the allowance
    pull=(np.float64, NUM_TERMS),  # on all of the excess
    price=(np.float64, NUM_TERMS),  # of a unit of excess, when an insertion is chosen
    unit=(np.float64, NUM_TERMS),  # one minute, rank or carer in the term's integers
    levels=(np.int64, NUM_TERMS),  # the terms by priority, UNSERVED first
    num_levels=np.int64,
    level_weight=(np.float64, NUM_TERMS),  # on each objective's plain value, by priority
    num_raw_levels=np.int64,  # if positive, the score is the weighted value of this many objectives
    best=(np.int64, NUM_TERMS),  # the remembered plan's value on each level
    # A group of measures that no level needs is not kept up to date.
    tracks_lateness=np.bool_,  # tta, lst
    tracks_timing=np.bool_,  # vtw, pwt
    tracks_assignment=np.bool_,  # pwz, nql, nac, nal
)
POOLED = record_type(visit=np.int64, key=(np.float64, 4))  # a visit with its sort key
WORK = record_type(
    num_pooled=np.int64,
    num_touched=np.int64,
    num_left_out=np.int64,  # the first entries of the pool, which the repair does not place
    max_string=np.int64,
    blink_rate=np.float64,
)


class Routes(NamedTuple):
    stops: Records  # [route, position]
    routes: Records
    slots: Records  # by visit
    care: Records  # by client
    totals: Record


class Scratch(NamedTuple):
    work: Record
    pool: Records  # the visits that this iteration took out or took up
    ranking: Records  # room to sort all visits
    touched: NDArray[np.int64]  # a permutation of the routes, those changed in this iteration first
    sequence: NDArray[np.int64]  # room for the visits of a route
    trial_start: NDArray[np.int64]  # by visit; NONE outside a trial
    trial_lateness: NDArray[np.int64]  # by client; 0 outside a trial


class State(NamedTuple):
    tables: Tables
    plan: Routes
    kept: Routes  # the last accepted plan, to undo from
    steering: Record
    scratch: Scratch
    best: NDArray[np.int64]  # the remembered plan: route, position and start of each visit
    rng: Rng


def new_state(tables: Tables, ordering: Sequence[str], seed: int) -> State:
    """A state without a plan: load one before use."""
    num_visits = len(tables.visits)
    scratch = Scratch(
        work=new_record(WORK),
        pool=np.zeros(num_visits, POOLED),
        ranking=np.zeros(num_visits, POOLED),
        touched=np.arange(len(tables.vehicles), dtype=np.int64),
        sequence=np.zeros(num_visits, np.int64),
        trial_start=np.full(num_visits, NONE, np.int64),
        trial_lateness=np.zeros(len(tables.clients), np.int64),
    )
    plans = _new_routes(tables), _new_routes(tables)
    return State(tables, *plans, _new_steering(tables, ordering), scratch, empty_code(num_visits), new_rng(seed))


def empty_code(num_visits: int) -> NDArray[np.int64]:
    return np.full((num_visits, 3), NONE, np.int64)


def units(tables: Tables) -> NDArray[np.float64]:
    """One minute, rank or carer in each term's integers."""
    unit = np.full(NUM_TERMS, float(tables.scale))
    unit[[PWZ, NQL, NAC, UNSERVED]] = 1
    unit[NAL] = NAL_SCALE
    return unit


def _new_routes(tables: Tables) -> Routes:
    num_routes, num_visits = len(tables.vehicles), len(tables.visits)
    return Routes(
        stops=np.zeros((num_routes, num_visits + 1), STOP),
        routes=np.zeros(num_routes, ROUTE),
        slots=np.zeros(num_visits, SLOT),
        care=np.zeros(len(tables.clients), CARE),
        totals=new_record(TOTALS),
    )


def _new_steering(tables: Tables, ordering: Sequence[str]) -> Record:
    levels = [UNSERVED, *map(TERMS.index, ordering)]
    steering = new_record(STEERING)
    steering["levels"][: len(levels)] = levels
    steering["num_levels"] = len(levels)
    steering["unit"] = units(tables)
    steering["best"] = NEVER
    steering["tracks_lateness"] = TTA in levels or LST in levels
    steering["tracks_timing"] = VTW in levels or PWT in levels
    steering["tracks_assignment"] = any(term in levels for term in (PWZ, NQL, NAC, NAL))
    return steering
