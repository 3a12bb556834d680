"""Running one round of the compiled loop, in steps between which the score is steered and the clock is read."""

import math

from equiroute.engine.search.alns import Alns
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.cooperation.history import NewBests
from equiroute.engine.search.protocols import Search
from equiroute.engine.search.schedules.round import Cooling, Round

STEPS_PER_ROUND = 200
STEP_ITERATIONS = (50, 1_500)
STEP_SECONDS, SHORTEST_STEP_SECONDS = 0.02, 0.001


class Stepper:
    def __init__(self, search: Search, clock: BudgetClock) -> None:
        self._search, self._clock = search, clock
        self._rate = 0.0  # iterations a second, lately

    @property
    def iterations(self) -> int:
        """Of this round."""
        return self._clock.iterations_done - self._first_iteration

    def begin(self, spec: Round, alns: Alns) -> None:
        self.alns, self._first_iteration = alns, self._clock.iterations_done
        self.follow(Cooling(spec.level, self._clock.progress(), spec.until, spec.skip), spec.iterations)
        alns.reset()

    def follow(self, cooling: Cooling, most_iterations: float = math.inf) -> None:
        self.cooling, self._most_iterations = cooling, most_iterations

    def done(self) -> float:
        """The share of the round; from 1 on it is over."""
        return max(self.iterations / self._most_iterations, self._share_of_time())

    def affordable_iterations(self) -> float:
        """Those that the round has time for, at its pace so far."""
        return self.iterations / max(1e-9, self._share_of_time())

    def step(self, done: float, notes_bests: bool = False) -> NewBests | None:
        """The time of a new best solution is read off its iteration, since a step is short and its pace even."""
        search, began, size, skip = self._search, self._clock.elapsed(), self._step_size(), self.cooling.skip
        progress, left, first = skip + (1 - skip) * done, size, self.alns.note_bests(notes_bests)
        while left:
            left -= self.alns.run(search.state, left, progress, *search.steer(progress))
        search.adapt()
        self._clock.iterations_done += size
        seconds = self._clock.elapsed() - began
        self._rate = min(size / max(1e-6, seconds), 2 * self._rate + 100)
        if (bests := self.alns.take_bests()) is None:
            return None
        offsets = bests[:, 0] - first
        return NewBests(began + seconds / size * offsets, self._clock.iterations_done - size + offsets, bests[:, 1:])

    def _share_of_time(self) -> float:
        began, until = self.cooling.began, self.cooling.until
        return max(0, self._clock.progress() - began) / (until - began) if until > began else 1

    def _step_size(self) -> int:
        clock, span = self._clock, self.cooling.until - self.cooling.began
        affordable = span * (clock.iterations if clock.repeatable else clock.seconds * self._rate)
        fewest, most = STEP_ITERATIONS
        size = min(most, max(fewest, min(self._most_iterations, affordable) / STEPS_PER_ROUND))
        if clock.repeatable:
            limit = min(clock.iterations, clock.pause_at) - clock.iterations_done
        else:
            limit = self._rate * min(STEP_SECONDS, max(SHORTEST_STEP_SECONDS, clock.pause_at - clock.now()))
        return int(max(1, min(size, limit)))
