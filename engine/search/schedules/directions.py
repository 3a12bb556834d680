"""Rounds that fill a front, each in a different direction."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.search.archive import Archive, epsilons, normalised
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Cap, Level, least_key
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.schedules.round import Round, Schedule
from equiroute.engine.search.tolerance import best_of

ITERATIONS_PER_ELEMENT = (20, 400)  # of a round, drawn on a log scale
FEWEST_ITERATIONS = 500
SKIPS = (0.1, 0.8)
PATH_SKIPS = (0.4, 0.8)
PATH_SHARES = (0.2, 0.6)
NEIGHBOURS = 3  # the distance to the last of them is the reach of a point
LEAST_REACH = 0.05
FREE_RATE = 0.15  # of leaving an objective without a bound
UNDERCUT_RATE = 0.25  # of a bound just under a point, which asks for its neighbour on the true front


class Bounds(Schedule):
    """A round minimises one objective under bounds on the others, so it also reaches where no weighted sum does.

    The bounds lie around a point of the archive. The emptier its surroundings and the fewer its turns so far, the
    likelier a point is.
    """

    def __init__(self, family: Family, archive: Archive, rng: random.Random, breeds: bool = False) -> None:
        """If it `breeds`, a round's start is first crossed with a neighbouring point."""
        self._family, self._archive, self._rng, self._breeds = family, archive, rng, breeds
        self._turns: Counter[int] = Counter()  # by stamp

    def next_round(self, best: Solution, progress: float) -> Round:
        points = self._archive.points
        row, reach = self._sparse_point()
        shifts = np.array([self._rng.uniform(-reach, reach) for _ in points.T]) * np.ptp(points, axis=0)
        undercuts = [self._rng.random() < UNDERCUT_RATE for _ in points.T]
        spec = self._round_under(points[row] + np.where(undercuts, -1, shifts), SKIPS)
        return replace(spec, mate=self._archive.solutions[self._neighbour(row)]) if self._breeds else spec

    def _neighbour(self, row: int) -> int:
        """Another point at random, where near ones are likelier."""
        points = normalised(self._archive.points)
        nearest = np.abs(points - points[row]).sum(axis=1).argsort(kind="stable")
        return int(nearest[min(len(nearest) - 1, int(len(nearest) ** self._rng.random()))])

    def _sparse_point(self) -> tuple[int, float]:
        """A point, and how far its neighbours are as a share of the front's extent."""
        points, stamps = normalised(self._archive.points), self._archive.stamps
        if len(points) == 1:
            return 0, 0
        losses = epsilons(points)
        apart = np.sort(np.maximum(losses, losses.T), axis=1)[:, min(NEIGHBOURS, len(points) - 1) - 1]
        weights = np.sqrt(apart * losses.min(axis=1)) / [1 + self._turns[stamp] for stamp in stamps]
        (row,) = self._rng.choices(range(len(points)), weights.tolist())
        self._turns[stamps[row]] += 1
        return row, max(LEAST_REACH, apart[row])

    def _round_under(self, corner: NDArray[np.float64], skips: tuple[float, float]) -> Round:
        """From the archive's best solution under the bounds. If none is within them, the round must first get there."""
        objectives, archive, rng = self._family.objectives, self._archive, self._rng
        names = tuple(rng.sample(objectives.names, len(objectives.names)))
        most = dict(zip(objectives.names, np.maximum(corner, archive.points.min(axis=0)).tolist(), strict=True))
        bounds = [Cap(name, int(most[name])) for name in names[1:] if rng.random() >= FREE_RATE]
        ordering = objectives.levels(names, caps=(*objectives.limits, *bounds))
        start = best_of(archive.solutions, ordering)
        key, lower_bound = start.key(ordering), objectives.lower_bound(ordering)
        lower_bound = lower_bound if key[0] == lower_bound[0] else least_key(ordering)
        level = next((level for level in range(1, len(key)) if key[level] > lower_bound[level]), 1)
        fewest, longest = ITERATIONS_PER_ELEMENT
        iterations = max(FEWEST_ITERATIONS, int(self._family.size * fewest * (longest / fewest) ** rng.random()))
        return Round(level, start, iterations, skip=rng.uniform(*skips), ordering=ordering, incumbent=start)


class Paths(Bounds):
    """Path relinking: a round starts on the way between two solutions, and aims at the gap between their points."""

    def next_round(self, best: Solution, progress: float) -> Round:
        archive, rng = self._archive, self._rng
        row, _ = self._sparse_point()
        other, share = self._neighbour(row), rng.uniform(*PATH_SHARES)
        spec = self._round_under((1 - share) * archive.points[row] + share * archive.points[other], PATH_SKIPS)
        return replace(spec, start=archive.solutions[row], guide=archive.solutions[other], guide_share=share)


class Weights(Schedule):
    """ParetoALNS (Bonomi 2024, section 5.6.4): epochs on a sum of the objectives with random weights from 0 to 1."""

    adopts_at_once = False

    def __init__(self, objectives: Objectives, archive: Archive, search: settings.Search, rng: random.Random) -> None:
        self._objectives, self._archive, self._settings, self._rng = objectives, archive, search.schedule, rng
        self._units = np.array([objectives.units[name] for name in objectives.names])
        self._idle_epochs = 0
        self._draw()

    def next_round(self, best: Solution, progress: float) -> Round:
        ordering, sums = self._objectives.ordering, self._sums()
        start, self._least = self._archive.solutions[sums.argmin()], sums.min()
        drawn: dict[Level, float] = dict(zip(self._objectives.names, self._weights, strict=True))
        weights = tuple(drawn.get(level, 0) for level in ordering if not isinstance(level, Cap))
        spec = Round(len(ordering), start, self._settings.epoch, num_raw_levels=len(weights))
        return replace(spec, ordering=ordering, incumbent=start, weights=weights)

    def finish_round(self, found: Solution, best_before: Solution, best: Solution) -> bool:
        self._idle_epochs = 0 if self._sums().min() < self._least else self._idle_epochs + 1
        if self._idle_epochs == self._settings.stall:
            self._draw()
        return False

    def _sums(self) -> NDArray[np.float64]:
        return self._archive.points / self._units @ self._weights

    def _draw(self) -> None:
        self._weights, self._idle_epochs = [self._rng.random() for _ in self._units], 0
