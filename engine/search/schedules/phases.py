"""Several schedules, one after the other."""

import math
from collections.abc import Sequence
from dataclasses import replace

from equiroute.engine.search.protocols import Solution
from equiroute.engine.search.schedules.round import Round, Schedule


class Phases(Schedule):
    """Each schedule comes with the share of the budget at which it ends, and sees its part as a whole budget."""

    def __init__(self, phases: Sequence[tuple[float, Schedule]]) -> None:
        self._phases, self._began = list(phases), 0.0

    @property
    def adopts_at_once(self) -> bool:
        return not self._phases or self._phases[0][1].adopts_at_once

    def next_round(self, best: Solution, progress: float) -> Round | None:
        while self._phases:
            end, schedule = self._phases[0]
            span = end - self._began
            if progress < end and (spec := schedule.next_round(best, (progress - self._began) / span)) is not None:
                return replace(spec, until=max(self._began + spec.until * span, math.nextafter(progress, 1)))
            self._phases, self._began = self._phases[1:], progress
        return None

    def finish_round(self, found: Solution, best_before: Solution, best: Solution) -> bool:
        return self._phases[0][1].finish_round(found, best_before, best)
