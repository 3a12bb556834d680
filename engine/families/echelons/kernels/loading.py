"""The load plan of a van, and its sequential loading penalty (Gandra Martins Santos 2023, section 3.4.5)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.echelons.kernels import skyline as packing
from equiroute.engine.families.echelons.kernels.skyline import NUM_KEYS, Skyline
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import Record, Records, entry, inlined, kernel, new_record, record_type
from equiroute.operators.jit.reference import by_reference

# The thesis's strategies: the search counts only area, also packs, also pays the penalty, or forbids any penalty.
NO_LOADING, LAZY, LATE, ON_TIME, STRICT = range(5)
# A variant of the packing is an order of the items, a key of size and a policy. The first order leaves none in the way.
STOP_BY_STOP, LAST_STOP_FIRST, BY_SIZE = range(3)
VARIANTS_PER_ORDER = 2 * NUM_KEYS
NUM_CACHED = 2**16

LOAD_PLAN = record_type(key=np.uint64, penalty=np.int64, variant=np.int64)


class Cargo(NamedTuple):
    items: Records
    first_items: NDArray[np.int64]  # by customer, and one more for the end
    width: int  # of a van
    length: int
    strategy: int


class Packer(NamedTuple):
    skyline: Skyline
    customers: NDArray[np.int64]  # of the route that is being packed
    items: NDArray[np.int64]  # theirs
    sizes: Record  # of both
    cache: Records  # load plans and failures, by a hash of the customers


def new_packer(cargo: Cargo, num_cached: int = NUM_CACHED) -> Packer:
    customers, items = np.zeros(len(cargo.first_items), np.int64), np.zeros(len(cargo.items), np.int64)
    sizes = new_record(record_type(customers=np.int64, items=np.int64))
    cache = np.zeros(num_cached if len(items) else 1, LOAD_PLAN)
    return Packer(packing.new_skyline(len(items)), customers, items, sizes, cache)


@inlined
def hash_with(key: np.uint64, number: int) -> np.uint64:
    key = (key + np.uint64(number + 1)) * np.uint64(0x9E3779B97F4A7C15)
    return key ^ (key >> np.uint64(29))


@inlined
def cache_row(cache: Records, key: np.uint64) -> np.int64:
    return np.int64(key % np.uint64(len(cache)))


@kernel
def best_load_plan(packer: Packer, cargo: Cargo) -> Record:
    """For the packer's customers. Its `variant` is NONE if there is none that the strategy allows.

    Customers whose items did not fit in one order are not tried in another, which would seldom help.
    """
    key, set_key = np.uint64(1), np.uint64(0)
    for position in range(packer.sizes.customers):
        customer = packer.customers[position]
        key, set_key = hash_with(key, customer), set_key + hash_with(np.uint64(2**32), customer)
    plan, failure = packer.cache[cache_row(packer.cache, key)], packer.cache[cache_row(packer.cache, set_key)]
    if plan.key == key or failure.key == set_key:
        return plan if plan.key == key else failure
    list_items(packer, cargo)
    penalty, variant = _best_variant(packer, cargo)
    if variant == NONE:
        plan, key = failure, set_key
    is_allowed = variant != NONE and not (penalty and cargo.strategy == STRICT)
    plan.key, plan.penalty, plan.variant = key, penalty if is_allowed else NEVER, variant if is_allowed else NONE
    return plan


@kernel
def _best_variant(packer: Packer, cargo: Cargo) -> tuple[int, int]:
    """The least penalty, and the first variant that has it."""
    least, best, ignores_penalty = NEVER, NONE, cargo.strategy <= LATE
    if _length_of_wide_items(packer, cargo) <= cargo.length:
        first_order = LAST_STOP_FIRST if ignores_penalty else STOP_BY_STOP
        for variant in range(first_order * VARIANTS_PER_ORDER, (BY_SIZE + 1) * VARIANTS_PER_ORDER):
            if least and pack_items(packer, cargo, variant):
                penalty = 0 if ignores_penalty else loading_penalty(packer, cargo, packer.skyline.placements)
                least, best = (penalty, variant) if penalty < least else (least, best)
    return least, best


@inlined
def _length_of_wide_items(packer: Packer, cargo: Cargo) -> int:
    """No two of them can stand side by side."""
    length = 0
    for index in range(packer.sizes.items):
        item = cargo.items[packer.items[index]]
        length += item.length * (2 * item.width > cargo.width)
    return length


@kernel
def list_items(packer: Packer, cargo: Cargo) -> None:
    count = 0
    for position in range(packer.sizes.customers):
        customer = packer.customers[position]
        for item in range(cargo.first_items[customer], cargo.first_items[customer + 1]):
            packer.items[count], packer.skyline.stops[item], count = item, position, count + 1
    packer.sizes.items = count


@kernel
def pack_items(packer: Packer, cargo: Cargo, variant: int) -> bool:
    """Whether the listed items all fit. Their placements are left in the skyline."""
    order, policy, key = variant // VARIANTS_PER_ORDER, variant // NUM_KEYS % 2, variant % NUM_KEYS
    skyline = packer.skyline
    packing.clear_floor(skyline, cargo.width, cargo.length)
    skyline.sizes.queued = 0
    for index in range(packer.sizes.items - 1, -1, -1):
        packing.enqueue(skyline, cargo.items, packer.items[index], key, order != BY_SIZE)
    packing.pack(skyline, cargo.items, policy, order == STOP_BY_STOP, NEVER)
    return skyline.sizes.queued == 0


@kernel
def loading_penalty(packer: Packer, cargo: Cargo, placements: Records) -> int:
    """Each listed item pays once for every earlier stop at which it is in the way."""
    stops, penalty = packer.skyline.stops, 0
    for index in range(packer.sizes.items):
        item, last_charged = packer.items[index], NONE
        for earlier in range(index):
            wanted = packer.items[earlier]
            offset = placements[item].across - placements[wanted].across
            shares_lane = -cargo.items[item].width < offset < cargo.items[wanted].width
            is_in_the_way = shares_lane and placements[item].along > placements[wanted].along
            if is_in_the_way and last_charged < stops[wanted] < stops[item]:
                penalty, last_charged = penalty + cargo.items[item].penalty, stops[wanted]
    return penalty


def fits_on_van(packer: Packer, cargo: Cargo, customers: Sequence[int]) -> bool:
    """For Python: the items of these customers, in this order. Their placements are left in the skyline."""
    packer.customers[: len(customers)], packer.sizes["customers"] = customers, len(customers)
    return _pack_customers(packer, cargo)


@entry
def _pack_customers(packer: Packer, cargo: Cargo) -> bool:
    packer, cargo = by_reference(packer), by_reference(cargo)
    variant = best_load_plan(packer, cargo).variant
    list_items(packer, cargo)
    return variant != NONE and pack_items(packer, cargo, variant)
