"""Best-fit packing on a skyline (Burke, Kendall and Whitwell 2004): fill the gap that is farthest from the door."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import Record, Records, inlined, kernel, new_record, record_type

NUM_KEYS = 3  # by width, by length and by area
BESIDE_LONGEST, BESIDE_CLOSEST = range(2)

ITEM = record_type(
    width=np.int64,
    length=np.int64,
    ranks=(np.int64, NUM_KEYS),  # the largest has 0
    penalty=np.int64,  # of being in the way at one stop
    customer=np.int64,
)
SPOT = record_type(across=np.int32, along=np.int32)


class Skyline(NamedTuple):
    lanes: Records  # side by side, each with its `across`, `width`, and the `depth` to which it is full
    queue: NDArray[np.int64]  # the items to place, in the order in which they are tried
    stops: NDArray[np.int64]  # by item: the position of its customer on the route
    spots: Records  # by item
    floor: Record


def new_items(widths: list[int], lengths: list[int]) -> Records:
    items = np.zeros(len(widths), ITEM)
    items["width"], items["length"] = widths, lengths
    width, length = items["width"], items["length"]
    for key, columns in enumerate(((length, width), (width, length), (length, width * length))):
        items["ranks"][np.lexsort([-column for column in columns]), key] = np.arange(len(items))
    return items


def new_skyline(num_items: int) -> Skyline:
    lanes = np.zeros(num_items + 2, record_type(across=np.int64, width=np.int64, depth=np.int64))
    floor = new_record(record_type(length=np.int64, num_lanes=np.int64, num_queued=np.int64))
    return Skyline(
        lanes, np.zeros(num_items, np.int64), np.zeros(num_items, np.int64), np.zeros(num_items, SPOT), floor
    )


@inlined
def clear_floor(sky: Skyline, width: int, length: int) -> None:
    sky.lanes[0].across, sky.lanes[0].width, sky.lanes[0].depth = 0, width, 0
    sky.floor.length, sky.floor.num_lanes = length, 1


@inlined
def enqueue(sky: Skyline, items: Records, item: int, key: int, by_stop: bool) -> None:
    """Larger ones come first; with `by_stop`, only among those of one stop, and the last stop leads."""
    place, own = sky.floor.num_queued, (-sky.stops[item] * by_stop, items[item].ranks[key])
    while place > 0 and (-sky.stops[sky.queue[place - 1]] * by_stop, items[sky.queue[place - 1]].ranks[key]) > own:
        sky.queue[place] = sky.queue[place - 1]
        place -= 1
    sky.queue[place] = item
    sky.floor.num_queued += 1


@kernel
def pack(sky: Skyline, items: Records, placement: int, stop_by_stop: bool, most_area: int) -> int:
    """Place queued items while any fits. Returns their area. Those placed follow the rest in the queue's array."""
    floor, area = sky.floor, 0
    while floor.num_queued:
        lowest = 0
        for lane in range(1, floor.num_lanes):
            lowest = lane if sky.lanes[lane].depth < sky.lanes[lowest].depth else lowest
        rank = _first_that_fits(sky, items, lowest, stop_by_stop, most_area - area)
        if rank != NONE:
            item, floor.num_queued = sky.queue[rank], floor.num_queued - 1
            for later in range(rank, floor.num_queued):
                sky.queue[later] = sky.queue[later + 1]
            sky.queue[floor.num_queued] = item
            place_in_lane(sky, items, item, lowest, placement)
            area += items[item].width * items[item].length
        elif floor.num_lanes == 1:
            break
        else:
            sky.lanes[lowest].depth = min(_depth(sky, lowest - 1, NEVER), _depth(sky, lowest + 1, NEVER))
            _join_lanes(sky)
    return area


@inlined
def _first_that_fits(sky: Skyline, items: Records, lane: int, stop_by_stop: bool, most_area: int) -> int:
    gap = sky.lanes[lane]
    for rank in range(sky.floor.num_queued):
        own = items[sky.queue[rank]]
        if stop_by_stop and sky.stops[sky.queue[rank]] != sky.stops[sky.queue[0]]:
            break
        if (
            own.width <= gap.width
            and gap.depth + own.length <= sky.floor.length
            and own.width * own.length <= most_area
        ):
            return rank
    return NONE


@inlined
def _depth(sky: Skyline, lane: int, of_wall: int) -> int:
    return sky.lanes[lane].depth if 0 <= lane < sky.floor.num_lanes else of_wall


@kernel
def place_in_lane(sky: Skyline, items: Records, item: int, lane: int, placement: int) -> None:
    lanes, width, spot = sky.lanes, items[item].width, sky.spots[item]
    left, right = _depth(sky, lane - 1, sky.floor.length), _depth(sky, lane + 1, sky.floor.length)
    depth, spare = lanes[lane].depth + items[item].length, lanes[lane].width - width
    goes_left = left >= right if placement == BESIDE_LONGEST else abs(left - depth) <= abs(right - depth)
    if spare:
        for later in range(sky.floor.num_lanes, lane, -1):
            lanes[later] = lanes[later - 1]
        sky.floor.num_lanes += 1
        lanes[lane].width, lanes[lane + 1].width = (width, spare) if goes_left else (spare, width)
        lanes[lane + 1].across += lanes[lane].width
        lane += not goes_left
    spot.across, spot.along = lanes[lane].across, lanes[lane].depth
    lanes[lane].depth = depth
    _join_lanes(sky)


@inlined
def _join_lanes(sky: Skyline) -> None:
    lanes, last = sky.lanes, 0
    for lane in range(1, sky.floor.num_lanes):
        if lanes[lane].depth == lanes[last].depth:
            lanes[last].width += lanes[lane].width
        else:
            last += 1
            lanes[last] = lanes[lane]
    sky.floor.num_lanes = last + 1
