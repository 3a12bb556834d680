"""Running one round of the compiled loop, in steps between which the score is steered and the clock is read."""

import time
from collections.abc import Iterator

from equiroute.engine.alns import Alns
from equiroute.engine.budget import Meter
from equiroute.engine.family import Search
from equiroute.engine.schedules.round import Round

STEPS_PER_ROUND = 200
STEP_ITERATIONS = (50, 1_500)
STEP_SECONDS = 0.02


class Stepper:
    def __init__(self, search: Search, meter: Meter) -> None:
        self._search, self._meter = search, meter
        self._rate = 0.0  # iterations a second, lately

    def run(self, plan: Round, alns: Alns) -> Iterator[float]:
        """Yields the share of the round that is done, before each step."""
        meter = self._meter
        began, first_iteration = meter.progress(), meter.iterations_done
        alns.reset()
        while True:
            share_of_time = (meter.progress() - began) / (plan.until - began) if plan.until > began else 1
            done = max((meter.iterations_done - first_iteration) / plan.iterations, share_of_time)
            if done >= 1:
                return
            yield done
            self._step(alns, self._step_size(plan, began), plan.skip + (1 - plan.skip) * done)

    def _step_size(self, plan: Round, began: float) -> int:
        meter = self._meter
        affordable = (plan.until - began) * (meter.iterations if meter.repeatable else meter.seconds * self._rate)
        fewest, most = STEP_ITERATIONS
        size = min(most, max(fewest, min(plan.iterations, affordable) / STEPS_PER_ROUND))
        limit = meter.iterations - meter.iterations_done if meter.repeatable else self._rate * STEP_SECONDS
        return int(max(1, min(size, limit)))

    def _step(self, alns: Alns, size: int, progress: float) -> None:
        search, began, left = self._search, time.monotonic(), size
        while left:
            left -= alns.run(search.state, left, progress, search.steer(progress), search.follows_best)
        search.adapt()
        self._meter.iterations_done += size
        self._rate = min(size / max(1e-6, time.monotonic() - began), 2 * self._rate + 100)
