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
    def __init__(self, search: Search, clock: BudgetClock) -> None:
        self._search, self._clock = search, clock
        self._rate = 0.0  # iterations a second, lately

    @property
    def iterations(self) -> int:
        """Of this round."""
        return self._clock.iterations_done - self._first_iteration

    def begin(self, spec: Round, alns: Alns) -> None:
        self._spec, self._alns = spec, alns
        self._began, self._first_iteration = self._clock.progress(), self._clock.iterations_done
        alns.reset()

    def done(self) -> float:
        """The share of the round; from 1 on it is over."""
        spec, began = self._spec, self._began
        share_of_time = (self._clock.progress() - began) / (spec.until - began) if spec.until > began else 1
        return max(self.iterations / spec.iterations, share_of_time)

    def step(self, done: float) -> None:
        search, began, size = self._search, time.monotonic(), self._step_size()
        progress, left = self._spec.skip + (1 - self._spec.skip) * done, size
        while left:
            left -= self._alns.run(search.state, left, progress, *search.steer(progress))
        search.adapt()
        self._clock.iterations_done += size
        self._rate = min(size / max(1e-6, time.monotonic() - began), 2 * self._rate + 100)

    def _step_size(self) -> int:
        clock, spec, began = self._clock, self._spec, self._began
        affordable = (spec.until - began) * (clock.iterations if clock.repeatable else clock.seconds * self._rate)
        fewest, most = STEP_ITERATIONS
        size = min(most, max(fewest, min(spec.iterations, affordable) / STEPS_PER_ROUND))
        limit = clock.iterations - clock.iterations_done if clock.repeatable else self._rate * STEP_SECONDS
        return int(max(1, min(size, limit)))
