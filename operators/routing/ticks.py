"""From the input's numbers to integers. What is used rounds up and what is allowed down, so a fit is a true fit."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.tables import NEVER

FINEST_SCALE = 10**6


def whole_scale(rows: Iterable[Any], coarsest: int) -> int:
    """The first power of ten from `coarsest` on at which every finite number is whole, else the finest."""
    scale = coarsest
    for row in rows:
        numbers = np.asarray(row, float)
        numbers = numbers[np.isfinite(numbers)]
        while (np.abs(numbers * scale - np.round(numbers * scale)) > _noise(numbers * scale)).any():
            if (scale := scale * 10) >= FINEST_SCALE:
                return FINEST_SCALE
    return scale


def ticks_up(numbers: Any, scale: Any) -> NDArray[np.int64]:
    ticks = np.clip(np.asarray(numbers, float) * scale, -NEVER, NEVER)
    return np.ceil(ticks - np.where(np.abs(ticks) < NEVER, _noise(ticks), 0)).astype(np.int64)


def ticks_down(numbers: Any, scale: Any) -> NDArray[np.int64]:
    """Infinity becomes NEVER."""
    return -ticks_up(-np.asarray(numbers, float), scale)


def _noise(ticks: NDArray[np.float64]) -> NDArray[np.float64]:
    return 1e-15 * np.abs(ticks) + 1e-9
