"""A round: one run of the compiled loop from one start, with one aim."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Solution


class Cooling(NamedTuple):
    """What the workers in a shared round agree on, so that all have the same temperature at the same time."""

    level: int
    began: float  # this and `until` are shares of the budget
    until: float
    skip: float


@dataclass(frozen=True)
class Round:
    level: int  # of the key, to improve; 0 is the shortfall
    start: Solution | None  # None builds a new solution
    iterations: float
    until: float = 1  # the share of the budget at which it ends at the latest
    skip: float = 0  # the share of the cooling that it leaves out, to stay near its start
    num_raw_levels: int = 1  # objectives that count under `accept.score=raw`
    rescues: bool = False  # it uses the default operators and the smooth score, whatever the preset
    collects_routes: bool = False  # for recombination
    shared_skip: float | None = None  # its `skip` if workers share it; None if they may not
    regions: int = 0  # if positive, it is shared, and a solution is divided into at most so many
    if_short: "Round | None" = None  # the shared round that it becomes if its time is too short for a worker alone
    fixes_choices: bool = False  # those above the routes
    ordering: Ordering | None = None  # if it is not the worker's
    incumbent: Solution | None = None  # the best solution for that ordering
    weights: tuple[float, ...] = ()  # of the raw score, if not those of the settings
    guide: Solution | None = None  # the start first moves towards this solution
    guide_share: float = 0  # of the way to it
    mate: Solution | None = None  # the start is first crossed with this solution


class Schedule(ABC):
    """Chooses a worker's rounds."""

    @property
    def adopts_at_once(self) -> bool:
        """Whether the worker takes a better solution from the manager at once, or only at a stall."""
        return True

    @abstractmethod
    def next_round(self, best: Solution, progress: float) -> Round | None:
        """None if there is nothing left to improve."""

    def finish_round(self, found: Solution, best_before: Solution, best: Solution) -> bool:
        """Learn from the round's best solution, and the worker's before and after. True if the worker has stalled."""
        return False
