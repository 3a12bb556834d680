"""The rules by which benchmark sets round the length of a leg."""

from typing import Any, NamedTuple

import numpy as np


class Rounding(NamedTuple):
    """A length d becomes floor(d * steps + offset) / steps."""

    meaning: str
    steps: int = 0  # in one unit of length; 0 leaves a length as it is
    offset: float = 0

    def __call__(self, lengths: Any) -> Any:
        if self.offset == ALMOST_ONE:  # added to a large length, the offset would itself round up to 1
            return np.ceil(lengths * self.steps - (1 - ALMOST_ONE)) / self.steps + 0.0
        return np.floor(lengths * self.steps + self.offset) / self.steps if self.steps else lengths


ALMOST_ONE = 1 - 1e-9  # rounds up, but not for floating-point error alone

ROUNDINGS = {
    "none": Rounding("legs are not rounded"),
    "nint": Rounding("each leg is rounded to the nearest integer", 1, 0.5),
    "nint3": Rounding("each leg is rounded to three decimals", 1000, 0.5),
    "trunc1": Rounding("each leg is cut to one decimal", 10),
    "floor": Rounding("each leg is rounded down to an integer", 1),
    "ceil": Rounding("each leg is rounded up to an integer", 1, ALMOST_ONE),
}
