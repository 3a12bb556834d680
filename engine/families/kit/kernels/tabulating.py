"""What the families' tables are made with."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

TYPICAL_RANK = 5  # a small move is about a leg to this neighbour
SHORTCUT_ORIGINS = 8
LEAST_SAVING = 0.05  # of a leg; less comes from rounding


def typical_leg(legs: NDArray[Any]) -> float:
    if len(legs) < 2:
        return 1.0
    rank = min(TYPICAL_RANK, len(legs) - 1)
    return float(np.partition(legs, rank, axis=1)[:, rank].mean() or legs.mean() or 1)


def shortest_from(legs: NDArray[np.int64], origin: int) -> NDArray[np.int64]:
    """To every node. A matrix may have shortcuts."""
    known = legs[origin].copy()
    while ((shorter := (known[:, None] + legs).min(axis=0)) < known).any():
        known = np.minimum(known, shorter)
    return known


def has_shortcuts(legs: NDArray[np.int64]) -> bool:
    """Whether a way through other nodes is much shorter than a leg, judged from node 0 and a few others."""
    origins = np.unique(np.linspace(0, len(legs) - 1, SHORTCUT_ORIGINS).astype(int))
    return any(
        (shortest_from(matrix, origin) < (1 - LEAST_SAVING) * matrix[origin]).any()
        for origin in origins
        for matrix in (legs, legs.T)
    )


def insertion_orders(*keys: tuple[NDArray[Any], int]) -> NDArray[np.float64]:
    """The rows for `order_loose`: each key as often as its weight."""
    return np.array([key for key, weight in keys for _ in range(weight)], float)
