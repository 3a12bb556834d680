"""A set of the numbers below a bound, which keeps their order and is emptied at the cost of its size."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record, inlined, new_record, record_type


class Subset(NamedTuple):
    members: NDArray[np.int64]
    holds: NDArray[np.bool_]  # by number
    fill: Record  # `size`, of the members


def new_subset(bound: int) -> Subset:
    return Subset(np.zeros(bound, np.int64), np.zeros(bound, np.bool_), new_record(record_type(size=np.int64)))


@inlined
def add(subset: Subset, number: int) -> bool:
    """True if the number is new."""
    if subset.holds[number]:
        return False
    subset.members[subset.fill.size], subset.holds[number] = number, True
    subset.fill.size += 1
    return True


@inlined
def pop(subset: Subset) -> int:
    subset.fill.size -= 1
    number = subset.members[subset.fill.size]
    subset.holds[number] = False
    return number


@inlined
def shrink(subset: Subset, size: int) -> None:
    """Keep only the first members."""
    for index in range(size, subset.fill.size):
        subset.holds[subset.members[index]] = False
    subset.fill.size = size
