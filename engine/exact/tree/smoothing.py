"""Dual smoothing that steers itself (Pessoa, Sadykov, Uchoa and Vanderbeck 2018)."""

import numpy as np

from equiroute.engine.exact.pricing.network import Floats

FIRST_WEIGHT, MOST_WEIGHT, STEP = 0.5, 0.9, 0.1


class Smoothing:
    """Pricing looks at a point between the master's duals and the centre, the duals with the best bound so far."""

    def __init__(self, is_enabled: bool) -> None:
        self._weight, self._is_enabled = FIRST_WEIGHT, is_enabled
        self._centre: Floats | None = None
        self._bound = -np.inf

    def point(self, duals: Floats, misprices: int) -> Floats:
        """Each misprice, which finds no column for the master's duals, moves it nearer. At last it is those."""
        weight = 1 - (misprices + 1) * (1 - self._weight)
        if self._centre is None or not self._is_enabled or weight < STEP / 2:
            return duals
        return weight * self._centre + (1 - weight) * duals

    def note(self, point: Floats, bound: float, rises_towards_duals: bool) -> None:
        self._weight += -STEP if rises_towards_duals else STEP * (1 - self._weight)
        self._weight = min(MOST_WEIGHT, max(0, self._weight))
        if bound > self._bound:
            self._centre, self._bound = point, bound

    def distrust(self) -> None:
        """Stronger pricing will find the centre's bound to be lower."""
        self._bound = -np.inf
