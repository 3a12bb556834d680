"""The epochs of Bonomi (2024), Algorithm 7."""

import random

from equiroute.conf import settings
from equiroute.engine.search.ordering import Ordering, caps_of
from equiroute.engine.search.protocols import Solution
from equiroute.engine.search.schedules.round import Round, Schedule


class Epochs(Schedule):
    """Each epoch starts from the worker's best. A stall draws a new acceptance rule: how many objectives count."""

    adopts_at_once = False

    def __init__(self, ordering: Ordering, search: settings.Search, rng: random.Random) -> None:
        self._ordering, self._settings, self._rng = ordering, search.schedule, rng
        self._caps = caps_of(ordering)
        self._most_levels = min(len(ordering) - len(self._caps), len(search.level_weights))
        self._num_levels = rng.randint(1, self._most_levels)
        self._idle_epochs = 0

    def next_round(self, best: Solution, progress: float) -> Round:
        for level, cap in enumerate(self._caps, 1):
            if best.values[cap.of] > cap.most:  # the raw score gives no guidance towards a cap
                return Round(level, best, self._settings.epoch, rescues=True)
        return Round(len(self._caps) + self._num_levels, best, self._settings.epoch, num_raw_levels=self._num_levels)

    def finish_round(self, found: Solution, best_before: Solution, best: Solution) -> bool:
        gained = best.key(self._ordering) < best_before.key(self._ordering)
        self._idle_epochs = 0 if gained else self._idle_epochs + 1
        if self._idle_epochs < self._settings.stall:
            return False
        self._idle_epochs, self._num_levels = 0, self._rng.randint(1, self._most_levels)
        return True
