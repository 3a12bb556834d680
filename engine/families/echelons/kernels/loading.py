"""The load plan of a van, and its sequential-loading penalty (Gandra Martins Santos 2023, section 3.4.5)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels.skyline import (
    NUM_KEYS,
    Skyline,
    clear_floor,
    enqueue,
    new_skyline,
    pack,
)
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import Record, Records, entry, inlined, kernel, new_record, record_type
from equiroute.operators.jit.reference import by_reference

PLAIN, LAZY, LATE, ON_TIME, STRICT = range(5)
# A way of packing is an order of the items, a key of size, and a placement. The first order leaves none in the way.
STOP_BY_STOP, LAST_STOP_FIRST, BY_SIZE = range(3)
WAYS_PER_ORDER = 2 * NUM_KEYS
NUM_CACHED = 2**16

STOWAGE = record_type(key=np.uint64, penalty=np.int64, way=np.int64)


class Cargo(NamedTuple):
    items: Records
    first_items: NDArray[np.int64]  # by customer, and one more for the end
    width: int  # of a van
    length: int
    strategy: int


class Stower(NamedTuple):
    sky: Skyline
    draft: NDArray[np.int64]  # the customers of a route
    aboard: NDArray[np.int64]  # their items
    counts: Record
    cache: Records  # by a hash of the draft; failures too


def new_stower(cargo: Cargo, num_cached: int = NUM_CACHED) -> Stower:
    lists = np.zeros(len(cargo.first_items), np.int64), np.zeros(len(cargo.items), np.int64)
    counts = new_record(record_type(drafted=np.int64, aboard=np.int64))
    return Stower(
        new_skyline(len(cargo.items)), *lists, counts, np.zeros(num_cached if len(cargo.items) else 1, STOWAGE)
    )


@inlined
def mixed(key: np.uint64, number: int) -> np.uint64:
    """A hash that goes on with one more number."""
    key = (key + np.uint64(number + 1)) * np.uint64(0x9E3779B97F4A7C15)
    return key ^ (key >> np.uint64(29))


@kernel
def best_stowage(stower: Stower, cargo: Cargo) -> Record:
    """Of the draft. Its `way` is NONE if there is none that the strategy allows.

    Customers for whom no way has worked in one order are not tried in another, which would seldom help.
    """
    key, unordered = np.uint64(1), np.uint64(0)
    for position in range(stower.counts.drafted):
        key, unordered = mixed(key, stower.draft[position]), unordered + mixed(np.uint64(2**32), stower.draft[position])
    known, failed = _entry(stower, key), _entry(stower, unordered)
    if known.key == key or failed.key == unordered:
        return known if known.key == key else failed
    list_items(stower, cargo)
    penalty, way = _try_ways(stower, cargo)
    if way == NONE:
        known, key = failed, unordered
    is_allowed = way != NONE and not (penalty and cargo.strategy == STRICT)
    known.key, known.penalty, known.way = key, penalty if is_allowed else NEVER, way if is_allowed else NONE
    return known


@inlined
def _entry(stower: Stower, key: np.uint64) -> Record:
    return stower.cache[np.int64(key % np.uint64(len(stower.cache)))]


@kernel
def _try_ways(stower: Stower, cargo: Cargo) -> tuple[int, int]:
    """The least penalty, and the first way that has it."""
    least, best = NEVER, NONE
    if _length_of_wide_items(stower, cargo) <= cargo.length:
        for way in range(WAYS_PER_ORDER * (cargo.strategy <= LATE), 3 * WAYS_PER_ORDER):
            if least and stow(stower, cargo, way):
                penalty = 0 if cargo.strategy <= LATE else penalty_of(stower, cargo, stower.sky.spots)
                least, best = (penalty, way) if penalty < least else (least, best)
    return least, best


@inlined
def _length_of_wide_items(stower: Stower, cargo: Cargo) -> int:
    """No two of them stand side by side."""
    length = 0
    for index in range(stower.counts.aboard):
        item = cargo.items[stower.aboard[index]]
        length += item.length * (2 * item.width > cargo.width)
    return length


@kernel
def list_items(stower: Stower, cargo: Cargo) -> None:
    count = 0
    for position in range(stower.counts.drafted):
        customer = stower.draft[position]
        for item in range(cargo.first_items[customer], cargo.first_items[customer + 1]):
            stower.aboard[count], stower.sky.stops[item], count = item, position, count + 1
    stower.counts.aboard = count


@kernel
def stow(stower: Stower, cargo: Cargo, way: int) -> bool:
    """The listed items. Their spots are left in the skyline."""
    sky, order = stower.sky, way // WAYS_PER_ORDER
    clear_floor(sky, cargo.width, cargo.length)
    sky.floor.num_queued = 0
    for index in range(stower.counts.aboard - 1, -1, -1):
        enqueue(sky, cargo.items, stower.aboard[index], way % NUM_KEYS, order != BY_SIZE)
    pack(sky, cargo.items, way // NUM_KEYS % 2, order == STOP_BY_STOP, NEVER)
    return sky.floor.num_queued == 0


@kernel
def penalty_of(stower: Stower, cargo: Cargo, spots: Records) -> int:
    """Each of the listed items pays once for every earlier stop at which it is in the way."""
    stops, penalty = stower.sky.stops, 0
    for index in range(stower.counts.aboard):
        item, charged = stower.aboard[index], NONE
        for earlier in range(index):
            wanted = stower.aboard[earlier]
            offset = spots[item].across - spots[wanted].across
            shares_lane = -cargo.items[item].width < offset < cargo.items[wanted].width
            if charged < stops[wanted] < stops[item] and shares_lane and spots[item].along > spots[wanted].along:
                penalty, charged = penalty + cargo.items[item].penalty, stops[wanted]
    return penalty


@entry
def stow_draft(stower: Stower, cargo: Cargo) -> bool:
    """For Python. The spots are left in the skyline."""
    stower, cargo = by_reference(stower), by_reference(cargo)
    way = best_stowage(stower, cargo).way
    list_items(stower, cargo)
    return way != NONE and stow(stower, cargo, way)
