"""The non-dominated solutions that a kernel comes across, for any family."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record, inlined, kernel, new_record, record_type

COVERED = -1
ROOM = (8, 128)  # new solutions that a front holds at a time: the fewer, the larger they are
ROOM_ROWS = 2**18
FRONT = record_type(
    num_known=np.int64,  # the first points, whose solutions the caller already has
    size=np.int64,
    last_cover=np.int64,  # the point that dominated the last candidate, and most likely the next
)


class Front(NamedTuple):
    control: Record
    axes: NDArray[np.int64]  # the family's number for each objective; empty if no front is kept
    gate: NDArray[np.int64]  # the most that a solution may have on each leading level
    candidate: NDArray[np.int64]
    points: NDArray[np.int64]
    codes: NDArray[np.int64]  # of the points after the known ones


def new_front(axes: list[int], gate: tuple[int, ...], known: NDArray[np.int64], codes: NDArray[np.int64]) -> Front:
    """`codes` is room for the new solutions."""
    control = new_record(FRONT)
    control["num_known"] = control["size"] = len(known)
    points = np.vstack([known, np.zeros((len(codes), len(axes)), np.int64)])
    return Front(
        control, np.array(axes, np.int64), np.array(gate, np.int64), np.zeros(len(axes), np.int64), points, codes
    )


def no_front() -> Front:
    return new_front([], (), np.zeros((0, 0), np.int64), np.zeros((0, 0, 0), np.int64))


def room_for_codes(front: Front, sample: NDArray[np.int64]) -> NDArray[np.int64]:
    """For a front that replaces this one. `sample` is any code."""
    if len(front.codes):
        return front.codes
    return np.zeros((np.clip(ROOM_ROWS // len(sample), *ROOM), *sample.shape), np.int64)


def new_codes(front: Front) -> NDArray[np.int64]:
    return front.codes[: front.control["size"] - front.control["num_known"]]


@inlined
def _covers_candidate(front: Front, row: int) -> bool:
    covers = True
    for axis in range(len(front.axes)):
        covers &= front.points[row, axis] <= front.candidate[axis]
    return covers


@inlined
def _is_dominated(front: Front, row: int) -> bool:
    is_dominated = True
    for axis in range(len(front.axes)):
        is_dominated &= front.candidate[axis] <= front.points[row, axis]
    return is_dominated


@inlined
def times_dominated(front: Front) -> int:
    """The candidate, by the points."""
    count = 0
    for row in range(front.control.size):
        count += _covers_candidate(front, row)
    return count


@kernel
def admit(front: Front) -> int:
    """The row of `codes` for the candidate, or COVERED. It takes the row of a solution which it dominates."""
    control = front.control
    if control.size > 0 and _covers_candidate(front, control.last_cover):
        return COVERED
    free = control.size
    for row in range(control.size):
        if _covers_candidate(front, row):
            control.last_cover = row
            return COVERED
        if row >= control.num_known and _is_dominated(front, row):
            free = row
    if free == len(front.points):
        return COVERED
    for axis in range(len(front.axes)):
        front.points[free, axis] = front.candidate[axis]
    control.size = max(control.size, free + 1)
    return free - control.num_known
