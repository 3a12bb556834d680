"""Packing one truck: with nothing on its gooseneck, or with each machine in turn that may use it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels import skyline as packing
from equiroute.engine.families.echelons.kernels.skyline import BESIDE_LONGEST, NUM_KEYS, Skyline
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE, Scorecard
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.operators.jit import Records, kernel
from equiroute.operators.rng import Rng

LENGTH = 0  # the only measure
ACROSS, ALONG = range(2)  # the columns of a code


class Tables(NamedTuple):
    items: Records
    is_candidate: NDArray[np.bool_]  # neither too large nor too heavy
    may_use_gooseneck: NDArray[np.bool_]
    width: int
    gooseneck: int
    length: int  # with the gooseneck


class State(NamedTuple):
    tables: Tables
    skyline: Skyline
    placements: Records  # by item; NONE if it is left behind
    card: Scorecard
    rng: Rng


def ruin(state: State, move: int, size: int) -> bool:
    return False


def recreate(state: State, threshold: float) -> bool:
    """The first packing that takes all, or else the one that leaves fewest behind."""
    tables, skyline, fewest = state.tables, state.skyline, NEVER
    for front_item in range(NONE, len(tables.items)):
        if fewest == 0 or (front_item != NONE and not tables.may_use_gooseneck[front_item]):
            continue
        for variant in range(2 * NUM_KEYS):
            _pack_truck(state, front_item, variant % NUM_KEYS, variant // NUM_KEYS)
            if skyline.sizes.queued < fewest:
                fewest = skyline.sizes.queued
                for item in range(len(tables.items)):
                    state.placements[item] = skyline.placements[item]
    _update_card(state)
    return True


@kernel
def _pack_truck(state: State, front_item: int, key: int, policy: int) -> None:
    tables, skyline = state.tables, state.skyline
    packing.clear_floor(skyline, tables.width, tables.length)
    skyline.sizes.queued = 0
    for item, placed in enumerate(skyline.placements):
        placed.across = placed.along = NONE
        if tables.is_candidate[item] and item != front_item:
            packing.enqueue(skyline, tables.items, item, key, False)
    if front_item != NONE:
        packing.place_item(skyline, tables.items, front_item, 0, BESIDE_LONGEST)
        if tables.items[front_item].length <= tables.gooseneck:
            packing.clear_floor(skyline, tables.width, tables.length)
    for gap in range(skyline.sizes.gaps):  # all others stand behind the gooseneck
        skyline.gaps[gap].depth = max(skyline.gaps[gap].depth, tables.gooseneck)
    packing.pack(skyline, tables.items, policy, False, NEVER)


@kernel
def _update_card(state: State) -> None:
    tables, card = state.tables, state.card
    card.tally.shortfall = card.values[LENGTH] = 0
    for item, placed in enumerate(state.placements):
        if placed.across == NONE:
            card.tally.shortfall += 1
        else:
            card.values[LENGTH] = max(card.values[LENGTH], placed.along + tables.items[item].length - tables.gooseneck)


def encode(state: State, code: NDArray[np.int64]) -> None:
    for item, placed in enumerate(state.placements):
        code[item, ACROSS], code[item, ALONG] = placed.across, placed.along


def decode(state: State, code: NDArray[np.int64]) -> bool:
    for item, placed in enumerate(state.placements):
        placed.across, placed.along = code[item, ACROSS], code[item, ALONG]
    _update_card(state)
    return True


implement(State, ruin, recreate, encode, decode)
