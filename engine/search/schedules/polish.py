"""The last phase of a problem with choices above its routes: those stay, and the workers share out the regions."""

import math
from dataclasses import dataclass

from equiroute.engine.search.protocols import Solution
from equiroute.engine.search.schedules.round import Round, Schedule

SKIP = 0.5  # of the cooling


@dataclass(frozen=True)
class Polish(Schedule):
    """After Gandra Martins Santos (2023), section 4.4."""

    level: int
    anneals: bool  # if the preset does not, the default operators and acceptance take over

    def next_round(self, best: Solution, progress: float) -> Round:
        return Round(
            self.level, best, math.inf, skip=SKIP, rescues=not self.anneals, shared_skip=SKIP, fixes_choices=True
        )
