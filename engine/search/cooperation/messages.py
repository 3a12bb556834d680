"""What workers and the manager tell each other."""

from dataclasses import dataclass
from typing import NamedTuple

from equiroute.engine.search.columns import Columns
from equiroute.engine.search.cooperation.history import NewBests, Sample
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Arcs, Code, Solution, Subproblem, SubproblemResult
from equiroute.engine.search.schedules.round import Cooling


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


@dataclass(frozen=True, eq=False)
class EpochResult:
    """What a worker in a shared round has made of one epoch, which is the time between two exchanges."""

    cooling: Cooling
    done: float  # the share of the round; 1 if the worker has left it
    epoch: int  # that of its task, or 0 while it has had none and works on the solution that it began with
    found: SubproblemResult
    group_size: int  # the workers that may take part
    most_regions: int  # into which a solution may be divided; 1 if it cannot be
    size: int  # of the problem


@dataclass(frozen=True, eq=False)
class EpochTask:
    """A worker's part in the next epoch of a shared round."""

    cooling: Cooling
    epoch: int
    is_divisible: bool  # the subproblems of this round are regions, and not whole solutions that keep every rule
    subproblem: Subproblem | None  # None if the worker goes on with the solution that it has
    mates: tuple[Code, ...] = ()  # the subproblem's solution is first crossed with each of these
    network: Arcs | None = None  # of the population's recent solutions, if it has changed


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
    result: EpochResult | None = None  # in a shared round
    new_bests: tuple[NewBests, ...] = ()
    samples: tuple[Sample, ...] = ()


@dataclass(frozen=True)
class ManagerReply:
    best: Solution | None = None  # the worker adopts it when its schedule allows, and starts later rounds from it
    found_for: Ordering | None = None  # the ordering of the worker that found `best`
    network: Arcs | None = None
    pool: Columns | None = None
    task: EpochTask | None = None
    unscored: tuple[Code, ...] = ()  # the worker evaluates the first, and crosses it with the others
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
