"""What workers and the manager tell each other."""

from dataclasses import dataclass
from typing import NamedTuple

from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Arcs, Code, Solution, Subproblem, SubproblemResult


@dataclass
class Counters:
    """A worker's totals so far."""

    iterations: int = 0
    cpu_seconds: float = 0
    rounds: int = 0
    adopted: int = 0  # solutions taken from the manager
    adopted_across_orderings: int = 0  # those of them that a worker on another ordering found
    mip_calls: int = 0
    mip_gains: int = 0
    mip_seconds: float = 0
    recombinations: int = 0  # those of the MIP solves that were set partitioning
    regions: int = 0  # subproblems of a shared solution
    paths: int = 0  # between two solutions of a front
    memory_mb: float = 0  # peak resident size of the worker's process


@dataclass(frozen=True)
class Report:
    worker: int
    ordering: Ordering
    solutions: tuple[Solution, ...]  # new since the last report
    best_known: tuple[int, ...]  # the key that a solution must beat to be worth sending back
    wants_network: bool
    counters: Counters
    columns: Columns | None = None  # for the route pool
    wants_pool: bool = False  # the worker does nothing until a reply has `pool`
    result: SubproblemResult | None = None  # of the last subproblem
    most_regions: int = 0  # if positive, it wants a subproblem of a solution that is divided into at most so many


@dataclass(frozen=True)
class ManagerReply:
    best: Solution | None = None  # the worker adopts it when its schedule allows, and starts later rounds from it
    found_for: Ordering | None = None  # the ordering of the worker that found `best`
    replacement: Solution | None = None  # the running round goes on from it, unless it is on a shared solution
    network: Arcs | None = None
    pool: Columns | None = None
    subproblem: Subproblem | None = None
    unscored: Code | None = None  # a solution put together from regions, for this worker to evaluate
    front: tuple[Solution, ...] = ()  # what others have added to the archive since the last reply


class OperatorStatistics(NamedTuple):
    role: str
    operator: str
    calls: int
    accepted: int
    improved: int
    new_best: int
    gain: float
    seconds: float
