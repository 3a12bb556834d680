"""When a worker may run the restricted MIP, and for how long."""

from collections.abc import Callable

from equiroute.conf.settings import Mip
from equiroute.engine.budget import Meter
from equiroute.engine.family import Effort

# Under an iteration budget the clock may decide nothing, so these rates stand in for it.
NOMINAL_ITERATIONS_PER_SECOND = 100_000
NOMINAL_CHECKPOINTS_PER_SECOND = 20
SHORTEST_SECONDS = 0.05
SMALLEST_SHARE_OF_SLICE = 1 / 8


class MipSlice:
    """The slice shrinks after each solve that gains nothing, and a gain restores it.

    Once it is as small as is useful, the number of stalls between solves grows instead.
    """

    def __init__(self, settings: Mip, meter: Meter) -> None:
        self._shrink, self._meter = settings.shrink, meter
        budget = meter.iterations / NOMINAL_ITERATIONS_PER_SECOND if meter.repeatable else meter.seconds
        self._full = min(settings.seconds, settings.share * budget)
        self._enabled = settings.enabled and self._full >= SHORTEST_SECONDS
        self._earned = self._full
        self._saved = 0.0

    @property
    def seconds(self) -> float:
        return max(self._earned, SHORTEST_SECONDS, self._full * SMALLEST_SHARE_OF_SLICE)

    def due(self) -> bool:
        """Call once for each stall."""
        self._saved += self._earned
        return self._enabled and self._saved >= self.seconds

    def effort(self, cancelled: Callable[[], bool]) -> Effort:
        if self._meter.repeatable:
            return Effort(self._meter.seconds_left(), self.seconds * NOMINAL_CHECKPOINTS_PER_SECOND, cancelled)
        return Effort(min(self.seconds, self._meter.seconds_left()), cancelled=cancelled)

    def record(self, paid: bool) -> None:
        self._earned = self._full if paid else self._earned * self._shrink
        self._saved = 0
