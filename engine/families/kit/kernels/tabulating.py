"""Building the tables that the kernels of several families read."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NUM_NEIGHBOURS = 100
TYPICAL_RANK = 5  # a small move is about a leg to this neighbour
SHORTCUT_ORIGINS = 8
LEAST_SAVING = 0.05  # of a leg; less comes from rounding


class Customers(NamedTuple):
    """What removal and repair know of the nodes that are to be served."""

    servable: NDArray[np.int32]
    num_impossible: int  # required customers that no solution can serve
    neighbours: NDArray[np.int32]  # by node, nearest first
    sort_keys: NDArray[np.float64]  # [key, node]: a repair inserts in the order of one key


def tabulate_customers(
    servable: Any, num_impossible: int, distances: NDArray[Any], keys: Iterable[tuple[NDArray[Any], int]]
) -> Customers:
    """Each sort key comes with its weight in the draw. A key of zeros gives a random order."""
    sort_keys = np.array([key for key, weight in keys for _ in range(weight)], float)
    return Customers(np.array(servable, np.int32), num_impossible, nearest_first(distances, NUM_NEIGHBOURS), sort_keys)


def nearest_first(distances: NDArray[Any], most: int | None = None) -> NDArray[np.int32]:
    """The columns of each row."""
    return np.argsort(distances, axis=1, kind="stable")[:, :most].astype(np.int32)


def typical_leg(legs: NDArray[Any]) -> float:
    if len(legs) < 2:
        return 1.0
    rank = min(TYPICAL_RANK, len(legs) - 1)
    return float(np.partition(legs, rank, axis=1)[:, rank].mean() or legs.mean() or 1)


def shortest_from(legs: NDArray[np.int64], origin: int) -> NDArray[np.int64]:
    """The shortest paths to all nodes, since a matrix need not keep the triangle inequality."""
    known = legs[origin].copy()
    while ((shorter := (known[:, None] + legs).min(axis=0)) < known).any():
        known = np.minimum(known, shorter)
    return known


def has_shortcuts(legs: NDArray[np.int64]) -> bool:
    """Whether a path through other nodes is much shorter than a leg, judged from node 0 and a few others."""
    origins = np.unique(np.linspace(0, len(legs) - 1, SHORTCUT_ORIGINS).astype(int))
    return any(
        (shortest_from(matrix, origin) < (1 - LEAST_SAVING) * matrix[origin]).any()
        for origin in origins
        for matrix in (legs, legs.T)
    )
