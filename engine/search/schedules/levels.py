"""Annealing rounds that improve one level at a time, from the top down."""

import random
from dataclasses import replace

import numpy as np

from equiroute.conf import settings
from equiroute.engine.search.ordering import Ordering, Rank, caps_of, least_key
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.schedules.round import Round, Schedule

SHORTEST_ROUND = 2_000
RESTARTS_PAY_UP_TO = 150  # elements; beyond, one slow cooling beats the best of several quick ones
AGREEMENTS = 3  # rounds that end on the best value before a level counts as settled
LOWER_ROUND_SHARE = 0.25  # rounds that must hold the levels above stay near their start, and can be shorter
FRESH_PHASE = 0.5  # the part of the first level's turn in which all rounds start from new solutions
CAPPED_FRESH_RATE = 0.5  # of those rounds: a new solution may never get within a tight cap
WARM_SKIPS = (0.2, 0.6)
LOWER_SKIPS = (0.0, 0.9)
SHARED_LOWER_SKIP = 0.4
# On the length of a round, by the number of elements: a sum's iterations are quick.
ADDITIVE_FACTORS = {10: 1, 100: 3}
WHOLE_ROUND = 0.6  # of the longest so far
LAST_SKIPS = (0.55, 0.75)
COUNTING_SHARE = 0.4  # of its usual share: fewer routes are found early or never, and the next level needs the time
# The ranks of a leximax measure are many levels, and the last needs time as much as the second.
LEADING_RANK_SHARE, RANK_SHARES = 0.5, 1.5  # of the budget; and in equal shares of what is left


class Levels(Schedule):
    """A level's turn lasts for `level_share` of the budget that is left, or until it is settled.

    Most of the time goes to the top because each gain there resets all below. After the last level the turns begin
    again, with longer rounds.
    """

    def __init__(self, family: Family, ordering: Ordering, search: settings.Search, rng: random.Random) -> None:
        self._ordering, self._settings, self._rng = ordering, search.schedule, rng
        self._family_bound = self._lower_bound = family.objectives.lower_bound(ordering)
        length = search.schedule.round_length * family.size**2 * max(1, family.size / RESTARTS_PAY_UP_TO)
        self._length = max(SHORTEST_ROUND, length)
        self._additive_level, self._counting_level = (
            family.objectives.additive_level(ordering),
            family.objectives.counting_level(ordering),
        )
        self._additive_factor = float(np.interp(family.size, list(ADDITIVE_FACTORS), list(ADDITIVE_FACTORS.values())))
        self._last_additive_began: float | None = None
        self._longest_additive, self._starts_are_whole = 0.0, True
        self._fresh_rate = 1.0 if not caps_of(ordering) else CAPPED_FRESH_RATE * (family.size <= RESTARTS_PAY_UP_TO)
        self._level = 0
        self._turn = (0.0, 0.0)  # its beginning and end, as shares of the budget
        self._agreements = 0
        self._idle_rounds = 0
        self._is_revisit = False

    def next_round(self, best: Solution, progress: float) -> Round:
        key = best.key(self._ordering)
        # Leaving a visit out can take a measure under the bound that holds when it is served.
        self._lower_bound = self._family_bound if key[0] == self._family_bound[0] else least_key(self._ordering)
        is_settled = self._agreements >= (1 if self._is_revisit else AGREEMENTS)
        opens_turn = progress >= self._turn[1] or is_settled or key[self._level] <= self._lower_bound[self._level]
        if opens_turn:
            self._next_turn(key, progress)
        if self._level == self._counting_level == 1:  # fewer routes are found from the best solution, one at a time
            return Round(1, best, int(self._length), self._turn[1])
        spec = self._annealing_round(best, key, progress)
        return replace(spec, shared_skip=SHARED_LOWER_SKIP * (spec.skip > 0)) if opens_turn else spec

    def _annealing_round(self, best: Solution, key: tuple[int, ...], progress: float) -> Round:
        began, until = self._turn
        if self._level == self._additive_level:
            return self._additive_round(best, progress)
        if all(key[level] <= self._lower_bound[level] for level in range(1, self._level)):
            is_fresh = progress < began + FRESH_PHASE * (until - began) or self._rng.random() < 0.2
            if is_fresh and (self._fresh_rate == 1 or self._rng.random() < self._fresh_rate):
                return Round(self._level, None, int(self._length), until, num_raw_levels=self._level)
            return Round(self._level, best, int(self._length), until, self._rng.uniform(*WARM_SKIPS), self._level)
        length = int(self._length * LOWER_ROUND_SHARE)
        return Round(self._level, best, length, until, self._rng.uniform(*LOWER_SKIPS), self._level)

    def _additive_round(self, best: Solution, progress: float) -> Round:
        """While there is time for a whole round, it starts afresh, which gives recombination other routes."""
        length, until, last = int(self._length * self._additive_factor), self._turn[1], self._last_additive_began
        self._last_additive_began = progress
        if last is None:
            return Round(self._level, best, length, until, num_raw_levels=self._level)
        self._longest_additive = max(self._longest_additive, progress - last)
        if until - progress < WHOLE_ROUND * self._longest_additive:
            return Round(self._level, best, length, until, self._rng.uniform(*LAST_SKIPS), self._level)
        # A full solution or a small fleet can be too hard to find again.
        is_fresh = self._level == 1 and self._starts_are_whole
        return Round(self._level, None if is_fresh else best, length, until, num_raw_levels=self._level)

    def _next_turn(self, key: tuple[int, ...], progress: float) -> None:
        open_levels = [level for level in range(1, len(key)) if key[level] > self._lower_bound[level]] or [1]
        below = [level for level in open_levels if level > self._level]
        if not below:
            self._is_revisit, self._length = True, min(self._length * 1.5, 1e15)
        self._level, self._agreements = (below or open_levels)[0], 0
        share = 1 if self._level == open_levels[-1] else self._settings.level_share
        if self._level == self._counting_level and share < 1:
            share *= COUNTING_SHARE
        is_leading = not isinstance(self._ordering[self._level - 1], Rank)
        if share < 1 and any(isinstance(level, Rank) for level in self._ordering[self._level - 1 : self._level + 1]):
            share = min(share, max(LEADING_RANK_SHARE * is_leading, RANK_SHARES / len(below or open_levels)))
        self._turn = (progress, progress + share * (1 - progress))

    def finish_round(self, found: Solution, best_before: Solution, best: Solution) -> bool:
        reached, before, after = (
            solution.key(self._ordering)[: self._level + 1] for solution in (found, best_before, best)
        )
        self._starts_are_whole &= found.shortfall <= best.shortfall
        if after < before:
            self._agreements = self._idle_rounds = 0
            return False
        self._agreements += reached == after
        self._idle_rounds += 1
        return self._idle_rounds % self._settings.stall == 0
