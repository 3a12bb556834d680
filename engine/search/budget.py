"""How much of its budget a worker has used."""

import math
import time

from equiroute.conf.settings import Budget


class BudgetClock:
    def __init__(self, budget: Budget, iterations_done: int = 0) -> None:
        self.seconds = budget.seconds or math.inf
        self.iterations = budget.iterations or math.inf
        self.repeatable = budget.iterations is not None  # no decision may then depend on a measured speed
        self.iterations_done = iterations_done
        self.pause_at = math.inf  # no step of a search goes beyond this value of `now`
        self.set_elapsed(0)

    def set_elapsed(self, seconds_done: float) -> None:
        self._began = time.monotonic() - seconds_done

    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def now(self) -> float:
        """In iterations if the run must repeat, and else in seconds of the budget, which all workers count alike."""
        return self.iterations_done if self.repeatable else self.elapsed()

    def progress(self) -> float:
        """From 0 to 1. With both limits the iterations set the pace, and the clock only cuts the run short."""
        if not self.repeatable:
            return self.elapsed() / self.seconds
        return self.iterations_done / self.iterations if self.seconds_left() > 0 else 1

    def seconds_left(self) -> float:
        return self.seconds - self.elapsed()
