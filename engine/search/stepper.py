"""Running one round of the compiled loop, in steps between which the score is steered and the clock is read."""

import time

from equiroute.engine.search.alns import Alns
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.protocols import Search
from equiroute.engine.search.schedules.round import Round

STEPS_PER_ROUND = 200
STEP_ITERATIONS = (50, 1_500)
STEP_SECONDS = 0.02


class Stepper:
    def __init__(self, search: Search, meter: BudgetClock) -> None:
        self._search, self._meter = search, meter
        self._rate = 0.0  # iterations a second, lately

    @property
    def iterations(self) -> int:
        """Of this round."""
        return self._meter.iterations_done - self._first_iteration

    def begin(self, plan: Round, alns: Alns) -> None:
        self._plan, self._alns = plan, alns
        self._began, self._first_iteration = self._meter.progress(), self._meter.iterations_done
        alns.reset()

    def done(self) -> float:
        """The share of the round; from 1 on it is over."""
        plan, began = self._plan, self._began
        share_of_time = (self._meter.progress() - began) / (plan.until - began) if plan.until > began else 1
        return max(self.iterations / plan.iterations, share_of_time)

    def step(self, done: float) -> None:
        search, began, size = self._search, time.monotonic(), self._step_size()
        progress, left = self._plan.skip + (1 - self._plan.skip) * done, size
        while left:
            left -= self._alns.run(search.state, left, progress, *search.steer(progress))
        search.adapt()
        self._meter.iterations_done += size
        self._rate = min(size / max(1e-6, time.monotonic() - began), 2 * self._rate + 100)

    def _step_size(self) -> int:
        meter, plan, began = self._meter, self._plan, self._began
        affordable = (plan.until - began) * (meter.iterations if meter.repeatable else meter.seconds * self._rate)
        fewest, most = STEP_ITERATIONS
        size = min(most, max(fewest, min(plan.iterations, affordable) / STEPS_PER_ROUND))
        limit = meter.iterations - meter.iterations_done if meter.repeatable else self._rate * STEP_SECONDS
        return int(max(1, min(size, limit)))
