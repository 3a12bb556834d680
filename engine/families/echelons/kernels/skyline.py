"""Best-fit packing on a skyline (Burke, Kendall and Whitwell 2004): fill the gap that is farthest from the door."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import Record, Records, inlined, kernel, new_record, record_type

NUM_KEYS = 3  # items are sorted by width, by length or by area
BESIDE_LONGEST, BESIDE_CLOSEST = range(2)  # policies: the neighbour beside which an item goes in a wider gap

ITEM = record_type(
    width=np.int64,
    length=np.int64,
    area=np.int64,
    ranks=(np.int64, NUM_KEYS),  # the largest has 0
    penalty=np.int64,  # for being in the way at one stop
    customer=np.int64,
)
PLACEMENT = record_type(across=np.int32, along=np.int32)
GAP = record_type(across=np.int64, width=np.int64, depth=np.int64)  # a segment of the skyline


class Skyline(NamedTuple):
    gaps: Records  # side by side, from one wall to the other
    queue: NDArray[np.int64]  # the items to place, in the order in which they are tried
    stops: NDArray[np.int64]  # by item: the position of its customer on the route
    placements: Records  # by item
    sizes: Record  # the floor's `length`, and the numbers of `gaps` and of `queued` items


def new_items(widths: list[int], lengths: list[int]) -> Records:
    items = np.zeros(len(widths), ITEM)
    items["width"], items["length"], items["area"] = widths, lengths, np.multiply(widths, lengths)
    for key, (first, second) in enumerate((("width", "length"), ("length", "width"), ("area", "length"))):
        items["ranks"][np.lexsort((-items[second], -items[first])), key] = np.arange(len(items))
    return items


def new_skyline(num_items: int) -> Skyline:
    queue, stops = np.zeros(num_items, np.int64), np.zeros(num_items, np.int64)
    sizes = new_record(record_type(length=np.int64, gaps=np.int64, queued=np.int64))
    return Skyline(np.zeros(num_items + 2, GAP), queue, stops, np.zeros(num_items, PLACEMENT), sizes)


@inlined
def clear_floor(skyline: Skyline, width: int, length: int) -> None:
    skyline.gaps[0].across, skyline.gaps[0].width, skyline.gaps[0].depth = 0, width, 0
    skyline.sizes.length, skyline.sizes.gaps = length, 1


@inlined
def enqueue(skyline: Skyline, items: Records, item: int, key: int, by_stop: bool) -> None:
    """Larger items come first. With `by_stop`, that holds within a stop, and later stops come first."""
    queue, stops, rank = skyline.queue, skyline.stops, skyline.sizes.queued
    priority = -stops[item] * by_stop, items[item].ranks[key]
    while rank > 0 and (-stops[queue[rank - 1]] * by_stop, items[queue[rank - 1]].ranks[key]) > priority:
        queue[rank], rank = queue[rank - 1], rank - 1
    queue[rank] = item
    skyline.sizes.queued += 1


@kernel
def pack(skyline: Skyline, items: Records, policy: int, stop_by_stop: bool, most_area: int) -> int:
    """Place queued items while any fits. Returns their area. In the queue's array they follow those that are left."""
    gaps, queue, sizes, area = skyline.gaps, skyline.queue, skyline.sizes, 0
    while sizes.queued:
        lowest = 0
        for gap in range(1, sizes.gaps):
            lowest = gap if gaps[gap].depth < gaps[lowest].depth else lowest
        rank = _first_that_fits(skyline, items, gaps[lowest], stop_by_stop, most_area - area)
        if rank != NONE:
            item, sizes.queued = queue[rank], sizes.queued - 1
            for later in range(rank, sizes.queued):
                queue[later] = queue[later + 1]
            queue[sizes.queued] = item
            place_item(skyline, items, item, lowest, policy)
            area += items[item].area
        elif sizes.gaps == 1:
            break
        else:  # the gap is wasted, up to its lower neighbour
            gaps[lowest].depth = min(_depth(skyline, lowest - 1, NEVER), _depth(skyline, lowest + 1, NEVER))
            _merge_gaps(skyline)
    return area


@inlined
def _first_that_fits(skyline: Skyline, items: Records, gap: Record, stop_by_stop: bool, most_area: int) -> int:
    for rank in range(skyline.sizes.queued):
        item = items[skyline.queue[rank]]
        if stop_by_stop and skyline.stops[skyline.queue[rank]] != skyline.stops[skyline.queue[0]]:
            break
        if item.width <= gap.width and gap.depth + item.length <= skyline.sizes.length and item.area <= most_area:
            return rank
    return NONE


@inlined
def _depth(skyline: Skyline, gap: int, of_wall: int) -> int:
    return skyline.gaps[gap].depth if 0 <= gap < skyline.sizes.gaps else of_wall


@kernel
def place_item(skyline: Skyline, items: Records, item: int, gap: int, policy: int) -> None:
    gaps, width, placement = skyline.gaps, items[item].width, skyline.placements[item]
    left, right = _depth(skyline, gap - 1, skyline.sizes.length), _depth(skyline, gap + 1, skyline.sizes.length)
    depth, spare = gaps[gap].depth + items[item].length, gaps[gap].width - width
    goes_left = left >= right if policy == BESIDE_LONGEST else abs(left - depth) <= abs(right - depth)
    if spare:  # split the gap
        for later in range(skyline.sizes.gaps, gap, -1):
            gaps[later] = gaps[later - 1]
        skyline.sizes.gaps += 1
        gaps[gap].width, gaps[gap + 1].width = (width, spare) if goes_left else (spare, width)
        gaps[gap + 1].across += gaps[gap].width
        gap += not goes_left
    placement.across, placement.along = gaps[gap].across, gaps[gap].depth
    gaps[gap].depth = depth
    _merge_gaps(skyline)


@inlined
def _merge_gaps(skyline: Skyline) -> None:
    gaps, last = skyline.gaps, 0
    for gap in range(1, skyline.sizes.gaps):
        if gaps[gap].depth == gaps[last].depth:
            gaps[last].width += gaps[gap].width
        else:
            last += 1
            gaps[last] = gaps[gap]
    skyline.sizes.gaps = last + 1
