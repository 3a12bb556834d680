"""The two phases in which Parragh (2009, chapter 4) finds a front of two objectives."""

import random

from equiroute.engine.search.archive import Archive
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Cap, Ordering, names_of
from equiroute.engine.search.protocols import Solution
from equiroute.engine.search.schedules.round import Round, Schedule

NUM_STEPS = 10  # from all weight on one objective to all on the other
FIRST_SHARE = 6 / 11  # of the phase, for the first run
MEMORY = 4  # runs, one of which must have added a point for the next to go on from the front
ENDLESS = 10**15
PATH_ITERATIONS = 50


class Steps(Schedule):
    """One run for each weight. An objective is weighed as a share of its largest value on the front so far."""

    adopts_at_once = False

    def __init__(self, objectives: Objectives, ordering: Ordering, archive: Archive) -> None:
        self._units, self._ordering, self._archive = objectives.units, ordering, archive
        self._step, self._idle_runs = 0, 0
        self._stamps = set(archive.stamps)

    def next_round(self, best: Solution, progress: float) -> Round | None:
        if self._step > NUM_STEPS:
            return None
        solutions, share, (first, second) = (
            self._archive.solutions or [best],
            self._step / NUM_STEPS,
            names_of(self._ordering),
        )
        largest = [max(1, *(solution.values[name] for solution in solutions)) for name in (first, second)]
        per_tick = {first: 1 - share, second: share * largest[0] / largest[1]}
        start = min(
            solutions, key=lambda solution: sum(weight * solution.values[name] for name, weight in per_tick.items())
        )
        units, levels = self._units, [level for level in self._ordering if not isinstance(level, Cap)]
        weights = tuple(
            per_tick[level] * units[level] / units[first] if isinstance(level, str) else 0 for level in levels
        )
        return Round(
            len(self._ordering) - len(levels) + 1,
            start if self._idle_runs < MEMORY else None,
            ENDLESS,
            until=FIRST_SHARE + (1 - FIRST_SHARE) * share,
            num_raw_levels=len(weights),
            ordering=self._ordering,
            weights=weights,
        )

    def finish_round(self, found: Solution, best_before: Solution, best: Solution) -> bool:
        self._idle_runs = 0 if set(self._archive.stamps) - self._stamps else self._idle_runs + 1
        self._step, self._stamps = self._step + 1, set(self._archive.stamps)
        return False


class Relinks(Schedule):
    """Whole paths between two solutions of the front, drawn at random."""

    def __init__(self, ordering: Ordering, archive: Archive, rng: random.Random) -> None:
        self._ordering, self._archive, self._rng = ordering, archive, rng

    def next_round(self, best: Solution, progress: float) -> Round:
        start, guide = self._rng.choices(self._archive.solutions, k=2)
        return Round(
            1, start, PATH_ITERATIONS, skip=1, ordering=self._ordering, incumbent=start, guide=guide, guide_share=1
        )
