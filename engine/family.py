"""The protocol through which the search loops and the manager see a problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.parts import Parts

Ordering = tuple[str, ...]
Arcs = NDArray[np.int64]

DRIVER = -1  # the origin of the first plan


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan that keeps every rule, though it may leave required work undone."""

    code: NDArray[np.int64]  # the family's compact encoding
    arcs: Arcs  # sorted; the family numbers them
    shortfall: int  # required work left undone; it ranks before every objective
    values: Mapping[str, int]  # of the run's objectives, in the family's integers
    origin: int = DRIVER  # the worker that found it

    def key(self, ordering: Ordering) -> tuple[int, ...]:
        """Lower is better. Level 0 is the shortfall, level 1 the first objective."""
        return self.shortfall, *(self.values[name] for name in ordering)


@dataclass(frozen=True)
class Effort:
    """The limit of a MIP solve: time, or where a run must repeat exactly, a count of the solver's own checkpoints."""

    seconds: float = float("inf")
    checkpoints: float = float("inf")
    cancelled: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Operator:
    name: str
    kind: int  # with `variant`, what the family's compiled hook is called with
    variant: int = 0
    aptitude: float = 1  # factor on its weight, for how well it suits the problem and the ordering


@dataclass(frozen=True, eq=False)
class Lease:
    """One of `count` regions of a shared plan, which a worker may change until the next exchange."""

    code: NDArray[np.int64]
    index: int
    count: int
    seed: int  # of the division


@dataclass(frozen=True, eq=False)
class Piece:
    """What a worker made of its region: rows of the code. Those of different regions can be put together."""

    elements: NDArray[np.int64]
    current: NDArray[np.int64]
    best: NDArray[np.int64] | None  # the best rows that keep every rule, if it has seen any
    best_key: tuple[int, ...]


class Search(Protocol):
    """One worker's compiled state, for one ordering."""

    @property
    def state(self) -> Any:
        """The NamedTuple for which the family implements `operators.hooks`."""

    def load_kernels(self) -> None:
        """Those that a round has not needed by its first step."""

    def restart(self, start: Solution | None, incumbent: Solution, level: int, num_raw_levels: int) -> None:
        """Begin a round from `start`, or from a new plan, to improve `level` and hold those above at `incumbent`.

        With `num_raw_levels`, score by the weighted plain values of that many objectives.
        """

    def confine(self, lease: Lease) -> None:
        """Go on with the round in a region of another plan. `piece` then replaces `best` and `current`."""

    def piece(self) -> Piece: ...

    def steer(self, progress: float) -> float:
        """Set the score for this point of the round, from 0 to 1. Returns the score of a typical small move."""

    @property
    def follows_best(self) -> bool:
        """Whether the score must be steered again at each new best plan."""

    def adapt(self) -> None:
        """Raise the weight of each rule that the current plan breaks, and lower the others."""

    def best_key(self) -> tuple[int, ...]:
        """The key of `best()`, without building it."""

    def best(self) -> Solution:
        """The best plan since the restart."""

    def current(self) -> Solution | None:
        """The current plan, if it keeps every rule."""

    def gather_parts(self) -> None:
        """Collect the parts of good plans for the rest of the round, which must be on the additive level."""

    def take_parts(self) -> Parts | None:
        """Those collected since the last call."""


class Family(Protocol):
    """A problem with its objectives. It is sent to every worker, so it must pickle."""

    @property
    def objectives(self) -> Ordering: ...

    @property
    def size(self) -> int:
        """The number of elements that a destroy operator can take out; 0 if there is nothing to search."""

    @property
    def num_arcs(self) -> int: ...

    def destroys(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        """The variants of each destroy operator, by its name in the settings."""

    def repairs(self, ordering: Ordering) -> Mapping[str, list[Operator]]: ...

    def start(self, seed: int) -> Solution: ...

    def search(self, ordering: Ordering, search: settings.Search, seed: int) -> Search: ...

    def floor(self, ordering: Ordering) -> tuple[int, ...]:
        """A lower bound on each level of the key of a plan with the least shortfall."""

    def additive_level(self, ordering: Ordering) -> int | None:
        """The level that is a sum over the parts of a plan, with at most their number above it."""

    def counting_level(self, ordering: Ordering) -> int | None:
        """The level that is the number of parts."""

    def num_parts(self, solution: Solution) -> int: ...

    def evaluate(self, code: NDArray[np.int64]) -> Solution | None:
        """None if the plan breaks a rule."""

    def recombine(self, solution: Solution, ordering: Ordering, parts: Parts, effort: Effort) -> Solution:
        """The best plan that set partitioning finds among the parts and the solution's own. Never worse."""

    def polish(self, solution: Solution, ordering: Ordering, effort: Effort) -> Solution:
        """Settle exactly what the kernels only approximate. Never worse than `solution`."""

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, effort: Effort, seed: int) -> Solution:
        """The best plan that a MIP finds on the network and the solution's own arcs. Never worse than `solution`."""

    def in_user_units(self, solution: Solution) -> dict[str, float]: ...

    def checked_plan(self, solution: Solution, ordering: Ordering) -> Any:
        """The plan as users get it, with the independent checker's figures."""

    def write_plan(self, plan: Any, path: Path) -> None: ...

    def public_files(self, plan: Any) -> Mapping[str, str]:
        """The plan in the solution format of the problem's benchmark set, by file name."""
