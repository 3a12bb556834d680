"""What workers and the manager tell each other."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Arcs, Solution, Subproblem, SubproblemResult


@dataclass
class Counters:
    """A worker's totals so far."""

    iterations: int = 0
    cpu_seconds: float = 0
    rounds: int = 0
    adopted: int = 0  # plans taken from the manager
    adopted_across_orderings: int = 0  # those of them that a worker on another ordering found
    mip_calls: int = 0
    mip_gains: int = 0
    mip_seconds: float = 0
    recombinations: int = 0  # those of the MIP solves that were set partitioning
    regions: int = 0  # leases on a shared plan
    paths: int = 0  # between two plans of a front
    memory_mb: float = 0  # peak resident size of the worker's process


@dataclass(frozen=True)
class Report:
    worker: int
    ordering: Ordering
    solutions: tuple[Solution, ...]
    best_known: tuple[int, ...]  # the key that a plan must beat to be worth sending back
    wants_network: bool
    counters: Counters
    parts: Columns | None = None
    wants_parts: bool = False
    piece: SubproblemResult | None = None  # for the last lease
    most_regions: int = 0  # if positive, it wants a lease, on a plan divided into no more than these


@dataclass(frozen=True)
class ManagerReply:
    best: Solution | None = None
    found_for: Ordering | None = None  # the ordering of the worker that found `best`
    network: Arcs | None = None
    parts: Columns | None = None
    lease: Subproblem | None = None
    unscored: NDArray[np.int64] | None = None  # a plan put together from pieces, for this worker to evaluate
    front: tuple[Solution, ...] = ()  # what others have added to the archive since the last advice


class OperatorStatistics(NamedTuple):
    role: str
    operator: str
    calls: int
    accepted: int
    improved: int
    new_best: int
    gain: float
    seconds: float
