"""From the input's numbers to integers. What is used rounds up and what is allowed down, so a fit is a true fit."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.tables import NEVER

FINEST_SCALE = 10**6


def finest_scale(total: float) -> int:
    """The finest at which sums up to `total` stay well below NEVER. No rounding rule needs more than thousandths."""
    return min(FINEST_SCALE, max(1000, 10 ** math.floor(math.log10(NEVER / 4 / max(1, total)))))


def whole_scale(rows: Iterable[Any], coarsest: int, finest: int = FINEST_SCALE) -> int:
    """The first power of ten from `coarsest` on at which every finite number is whole, else the finest."""
    scale = coarsest
    for row in rows:
        numbers = np.asarray(row, float)
        numbers = numbers[np.isfinite(numbers)]
        while (np.abs(numbers * scale - np.round(numbers * scale)) > _noise(numbers * scale)).any():
            if (scale := scale * 10) >= finest:
                return finest
    return scale


def ticks_up(numbers: Any, scale: Any) -> NDArray[np.int64]:
    ticks = np.clip(np.asarray(numbers, float) * scale, -NEVER, NEVER)
    return np.ceil(ticks - np.where(np.abs(ticks) < NEVER, _noise(ticks), 0)).astype(np.int64)


def ticks_down(numbers: Any, scale: Any) -> NDArray[np.int64]:
    """Infinity becomes NEVER."""
    return -ticks_up(-np.asarray(numbers, float), scale)


def _noise(ticks: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.minimum(1e-15 * np.abs(ticks) + 1e-9, 0.25)
