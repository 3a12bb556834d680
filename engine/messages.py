"""What workers and the manager tell each other."""

from dataclasses import dataclass
from typing import NamedTuple

from equiroute.engine.family import Arcs, Ordering, Solution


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
    memory_mb: float = 0  # peak resident size of the worker's process


@dataclass(frozen=True)
class Report:
    worker: int
    ordering: Ordering
    solutions: tuple[Solution, ...]
    best_known: tuple[int, ...]  # the key that a plan must beat to be worth sending back
    wants_network: bool
    counters: Counters


@dataclass(frozen=True)
class Advice:
    best: Solution | None = None
    found_for: Ordering | None = None  # the ordering of the worker that found `best`
    network: Arcs | None = None


class OperatorStatistics(NamedTuple):
    role: str
    operator: str
    calls: int
    accepted: int
    improved: int
    new_best: int
    gain: float
    seconds: float
