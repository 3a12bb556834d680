"""The legs of a problem in ticks."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.tables import POINT, Legs
from equiroute.operators.routing.tables.ticks import FINEST_SCALE, ticks_up
from equiroute.problems.model.problem import Problem
from equiroute.problems.travel import globe
from equiroute.problems.travel.rounding import ALMOST_ONE, ROUNDINGS

MAX_TABULATED_PLACES = 400  # a larger matrix leaves the processor's cache, and a square root is then quicker
SHORTCUT_SAMPLE = 100

Lookup = Callable[[Any, Any], NDArray[np.float64]]


def _is_computed(problem: Problem) -> bool:
    is_planar = problem.matrix is problem.distances is problem.estimate is None
    return is_planar and len(problem.places) > MAX_TABULATED_PLACES


def _rows(problem: Problem, lookup: Lookup) -> Iterator[NDArray[np.float64]]:
    everywhere = np.arange(len(problem.places))
    return (lookup(origin, everywhere) for origin in everywhere)


def leg_numbers(problem: Problem) -> Iterator[Any]:
    """Rows of numbers that the scale must make whole."""
    if steps := ROUNDINGS[problem.rounding].steps:
        yield [1 / steps]
    elif problem.estimate and problem.matrix is problem.distances is None:
        yield [1 / globe.STEPS]
    elif _is_computed(problem):
        yield [1 / FINEST_SCALE]
    else:
        yield from _rows(problem, problem.times)
        yield from () if problem.distances is None else problem.distances


def tabulate_legs(problem: Problem, scale: int) -> Legs:
    def matrix(lookup: Lookup, is_needed: bool) -> NDArray[np.int64]:
        ticks = np.zeros((len(problem.places) * is_needed,) * 2, np.int64)
        for row, lengths in zip(ticks, _rows(problem, lookup), strict=False):
            row[:] = ticks_up(lengths, scale)
        return ticks

    distance = matrix(problem.lengths, not _is_computed(problem))
    minutes = matrix(problem.times, problem.distances is not None)
    is_symmetric = np.array_equal(distance, distance.T) and np.array_equal(minutes, minutes.T)
    points = np.zeros(len(problem.places), POINT)
    points["x"], points["y"] = problem.coordinates.T
    rounding = ROUNDINGS[problem.rounding]
    steps, offset = (rounding.steps, rounding.offset) if rounding.steps else (scale, ALMOST_ONE)
    matrices = distance, distance if is_symmetric else distance.T.copy(), minutes, _forbidden(problem)
    return Legs(*matrices, points, float(steps), float(offset), scale // steps, is_symmetric)


def _forbidden(problem: Problem) -> NDArray[np.uint8]:
    size = len(problem.places) if problem.forbidden else 0
    bits = np.zeros((size, (size + 7) // 8), np.uint8)
    for origin, destination in ((problem.place_index[end] for end in leg) for leg in problem.forbidden):
        bits[origin, destination >> 3] |= 1 << (destination & 7)
    return bits


def shortcut(problem: Problem, lookup: Lookup, scale: int) -> int:
    """Exact for few places, else from a sample: it only decides which routes an insertion looks at."""
    size = len(problem.places)
    sample = np.unique(np.linspace(0, size - 1, min(size, SHORTCUT_SAMPLE)).astype(int))
    legs = ticks_up(lookup(sample[:, None], sample), scale)
    return int((legs[:, None, :] - legs[:, :, None] - legs[None, :, :]).max(initial=0))
