"""Packing one truck: with nothing on its gooseneck, or with each machine in turn that may use it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels.skyline import (
    NUM_KEYS,
    Skyline,
    clear_floor,
    enqueue,
    pack,
    place_in_lane,
)
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE, Scorecard
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.operators.jit import Records, kernel
from equiroute.operators.rng import Rng


class Tables(NamedTuple):
    items: Records
    is_offered: NDArray[np.bool_]  # neither too large nor too heavy
    may_lead: NDArray[np.bool_]  # stand at the very front
    width: int
    gooseneck: int
    length: int  # with the gooseneck


class State(NamedTuple):
    tables: Tables
    sky: Skyline
    spots: NDArray[np.int64]  # as in a code
    card: Scorecard
    rng: Rng


def ruin(state: State, move: int, size: int) -> bool:
    return False


def recreate(state: State, threshold: float) -> bool:
    """The first way that takes all, or else the one that leaves out fewest."""
    tables, sky, fewest = state.tables, state.sky, NEVER
    for leader in range(NONE, len(tables.items)):
        for way in range(2 * NUM_KEYS if fewest and (leader == NONE or tables.may_lead[leader]) else 0):
            _pack(state, leader, way)
            if sky.floor.num_queued < fewest:
                fewest = sky.floor.num_queued
                for item in range(len(tables.items)):
                    state.spots[item, 0] = sky.spots[item].across if tables.is_offered[item] else NONE
                    state.spots[item, 1] = sky.spots[item].along if tables.is_offered[item] else NONE
                for rank in range(fewest):
                    state.spots[sky.queue[rank], 0] = state.spots[sky.queue[rank], 1] = NONE
    _total(state)
    return True


@kernel
def _pack(state: State, leader: int, way: int) -> None:
    tables, sky = state.tables, state.sky
    clear_floor(sky, tables.width, tables.length)
    sky.floor.num_queued = 0
    for item in range(len(tables.items)):
        if tables.is_offered[item] and item != leader:
            enqueue(sky, tables.items, item, way % NUM_KEYS, False)
    if leader != NONE:
        place_in_lane(sky, tables.items, leader, 0, 0)
    if leader == NONE or tables.items[leader].length <= tables.gooseneck:
        clear_floor(sky, tables.width, tables.length)
    for lane in range(sky.floor.num_lanes):
        sky.lanes[lane].depth = max(sky.lanes[lane].depth, tables.gooseneck)
    pack(sky, tables.items, way // NUM_KEYS, False, NEVER)


@kernel
def _total(state: State) -> None:
    card = state.card
    card.tally.shortfall = card.values[0] = 0
    for item in range(len(state.spots)):
        is_aboard, end = state.spots[item, 0] != NONE, state.spots[item, 1] + state.tables.items[item].length
        card.tally.shortfall += not is_aboard
        card.values[0] = max(card.values[0], (end - state.tables.gooseneck) * is_aboard)


def encode(state: State, code: NDArray[np.int64]) -> None:
    for item in range(len(state.spots)):
        code[item, 0], code[item, 1] = state.spots[item, 0], state.spots[item, 1]


def decode(state: State, code: NDArray[np.int64]) -> bool:
    for item in range(len(state.spots)):
        state.spots[item, 0], state.spots[item, 1] = code[item, 0], code[item, 1]
    _total(state)
    return True


implement(State, ruin, recreate, encode, decode)
