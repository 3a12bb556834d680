"""The last phase of a problem with choices above its routes: those stay, and the workers share out the regions."""

import math

from equiroute.engine.search.protocols import Solution
from equiroute.engine.search.schedules.round import Round

SKIP = 0.5  # of the cooling


class Polish:
    """After Gandra Martins Santos (2023), section 4.4."""

    adopts_at_once = True

    def __init__(self, level: int, regions: int, anneals: bool) -> None:
        """Unless the preset `anneals`, the default operators and acceptance take over."""
        self._level, self._regions, self._anneals = level, regions, anneals

    def next_round(self, best: Solution, progress: float) -> Round:
        return Round(
            self._level, best, math.inf, skip=SKIP, rescues=not self._anneals, regions=self._regions, fixes_choices=True
        )

    def finish_round(self, found: Solution, best_before: Solution, best: Solution) -> bool:
        return False
