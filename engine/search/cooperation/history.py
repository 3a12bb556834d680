"""What a worker notes for the run's history and trace. Nothing in the search depends on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.search.ordering import Ordering, uncapped
from equiroute.engine.search.protocols import SEARCH, Solution


class NewBests(NamedTuple):
    """Solutions of which each was the best that one worker knew for its ordering."""

    seconds: NDArray[np.float64]
    iterations: NDArray[np.int64]  # of that worker
    values: NDArray[np.int64]  # [solution, level], with the shortfall first, and without caps
    source: str = SEARCH


class Sample(NamedTuple):
    """The state of one worker's search."""

    worker: int
    seconds: float
    iteration: int
    ordering: Ordering
    level: int
    score: float
    temperature: float
    values: dict[str, float]  # of the current solution; empty if it breaks a rule, or is only a region
    weights: dict[str, float]  # the chance of each operator, by "role/name"


def level_values(solution: Solution, ordering: Ordering) -> list[int]:
    return [solution.shortfall, *(solution.values[uncapped(level)] for level in ordering)]
