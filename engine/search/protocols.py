"""The protocol through which the search loops and the manager see a problem."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Cap, Names, Ordering, Rank, Tolerance, caps_of, least_key

Arcs = NDArray[np.int64]

DRIVER = -1  # the origin of the first plan


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan that keeps every rule, though it may leave required work undone."""

    code: NDArray[np.int64]  # the family's compact encoding
    arcs: Arcs  # sorted; the family numbers them
    shortfall: int  # required work left undone; it ranks before every objective
    values: Mapping[str | Rank, int]  # of the run's objectives and limited measures, in the family's integers
    origin: int = DRIVER  # the worker that found it

    def key(self, ordering: Ordering) -> tuple[int, ...]:
        """Lower is better. Level 0 is the shortfall, level 1 the ordering's first."""
        values = self.values
        return self.shortfall, *(
            max(values[level.of], level.most) if isinstance(level, Cap) else values[level] for level in ordering
        )


@dataclass(frozen=True)
class SolveLimit:
    """The limit of a MIP solve: time, or where a run must repeat exactly, a count of the solver's own checkpoints."""

    seconds: float = float("inf")
    checkpoints: float = float("inf")
    cancelled: Callable[[], bool] = lambda: False
    on_checkpoint: Callable[[], None] = lambda: None  # for a caller who shares checkpoints out over several solves

    def less(self, seconds: float) -> "SolveLimit":
        return replace(self, seconds=self.seconds - seconds)


UNLIMITED = SolveLimit()


@dataclass(frozen=True)
class Operator:
    name: str
    kind: int  # with `variant`, what the family's compiled hook is called with
    variant: int = 0
    aptitude: float = 1  # factor on its weight, for how well it suits the problem and the ordering
    weight: float | None = None  # if it is not one of those that the presets weigh


@dataclass(frozen=True, eq=False)
class Subproblem:
    """One of `count` regions of a shared plan, which a worker may change until the next exchange."""

    code: NDArray[np.int64]
    index: int
    count: int
    seed: int  # of the division


@dataclass(frozen=True, eq=False)
class SubproblemResult:
    """What a worker made of its region: rows of the code. Those of different regions can be put together."""

    elements: NDArray[np.int64]
    current: NDArray[np.int64]
    best: NDArray[np.int64] | None  # the best rows that keep every rule, if it has seen any
    best_key: tuple[int, ...]


class RefusedError(RuntimeError):
    """The checker finds fault with a plan that the search took for valid."""


class NoModelError(Exception):
    """A MIP has turned out too large to build, or too slow. The message gives the reason."""


class Proof(NamedTuple):
    """What a solve of the full MIP shows about the plans within its caps."""

    found: Solution | None  # the best that it has seen
    bound: float  # none has a lower value; infinite if there are none


class Exact(Protocol):
    """The MIP of the whole problem."""

    def minimise(
        self,
        measure: str,
        caps: Sequence[Cap],
        start: Solution | None,
        effort: SolveLimit,
        improve: Callable[[Solution], Solution],
    ) -> Proof:
        """Each better plan that the solver finds goes through `improve`, and the result back to the solver."""

    def resolution(self, measure: str) -> int:
        """The least difference in value that the solver tells apart."""


class Search(Protocol):
    """One worker's compiled state."""

    @property
    def loop_state(self) -> Any:
        """The NamedTuple for which the family implements `operators.hooks`."""

    def load_kernels(self) -> None:
        """Those that a round has not needed by its first step."""

    def restart(self, start: Solution | None, incumbent: Solution, level: int, num_raw_levels: int) -> None:
        """Begin a round from `start`, or from a new plan, to improve `level` and hold those above at `incumbent`.

        With `num_raw_levels`, score by the weighted plain values of that many objectives.
        """

    def reorder(self, ordering: Ordering, weights: Sequence[float]) -> None:
        """From the next restart on, compare by another ordering of the same measures, and use these raw weights."""

    def keep_front(self, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        """Collect the plans that no known point of the objectives covers, and whose keys begin within `gate`."""

    def take_front(self) -> list[Solution]:
        """Those collected since `keep_front`."""

    def relink(self, guide: Solution, share: float) -> None:
        """Move the current plan that share of the way to `guide`. It needs a front, which gets the plans between."""

    def fix_choices(self) -> None:
        """For the rest of the round, change only the routes, and nothing that is decided above them."""

    def confine(self, lease: Subproblem) -> None:
        """Go on with the round in a region of another plan. `piece` then replaces `best` and `current`."""

    def piece(self) -> SubproblemResult: ...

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

    def take_parts(self) -> Columns | None:
        """Those collected since the last call."""


class Family(Protocol):
    """A problem with its objectives. It is sent to every worker, so it must pickle."""

    @property
    def objectives(self) -> Names: ...

    @property
    def tolerances(self) -> Mapping[str, Tolerance]: ...

    @property
    def size(self) -> int:
        """The number of elements that a destroy operator can take out; 0 if there is nothing to search."""

    @property
    def num_arcs(self) -> int: ...

    def levels(self, names: Names) -> Ordering:
        """An order of the objectives in full: the limits first, and the ranks of a leximax measure after it."""

    def destroys(self, ordering: Ordering) -> Mapping[str, list[Operator]]:
        """The variants of each destroy operator, by its name in the settings."""

    def repairs(self, ordering: Ordering) -> Mapping[str, list[Operator]]: ...

    def start(self, seed: int, search: settings.Search | None = None) -> Solution:
        """A first plan, by the search's own construction if it has one."""

    def search(self, ordering: Ordering, search: settings.Search, seed: int) -> Search: ...

    def lower_bound(self, ordering: Ordering) -> tuple[int, ...]:
        """A lower bound on the shortfall, and on each level of the key of any valid plan that reaches that bound."""

    def additive_level(self, ordering: Ordering) -> int | None:
        """The level that is a sum, with at most the number of parts above it."""

    def separable_level(self, ordering: Ordering) -> int | None:
        """The same, if it is a sum over parts that can be changed and combined without regard to each other."""

    def polishing(self, ordering: Ordering) -> tuple[int, int] | None:
        """The level that is a sum over independent parts once all above the routes is fixed, and their number."""

    def counting_level(self, ordering: Ordering) -> int | None:
        """The level that is the number of parts."""

    def num_parts(self, solution: Solution) -> int:
        """That can be changed without regard to each other."""

    def evaluate(self, code: NDArray[np.int64]) -> Solution | None:
        """None if the plan breaks a rule."""

    def is_code(self, code: NDArray[np.int64]) -> bool:
        """Whether an array from a file is a plan at all. The kernels take that on trust."""

    def recombine(self, solution: Solution, ordering: Ordering, parts: Columns, effort: SolveLimit) -> Solution:
        """The best plan that set partitioning finds among the parts and the solution's own. Never worse."""

    def recombines_slowly(self, solution: Solution, ordering: Ordering) -> bool:
        """Whether that takes a larger model for plans like this one, which repays more time."""

    def polish(self, solution: Solution, ordering: Ordering, effort: SolveLimit) -> Solution:
        """Settle exactly what the kernels only approximate. Never worse than `solution`."""

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, effort: SolveLimit, seed: int) -> Solution:
        """The best plan that a MIP finds on the network and the solution's own arcs. Never worse than `solution`."""

    def beyond_proof(self) -> str | None:
        """Why there is no `exact` model, if there is none."""

    def exact(self) -> Exact:
        """Raises `NoModelError` for what only building it shows."""

    def narrowing(self) -> str | None:
        """Which valid plans the `exact` model lacks, if any. It can then find plans, but its bounds prove nothing."""

    def unit(self, measure: str) -> float:
        """One of the user's units in the family's integers."""

    def zero(self, measure: str) -> float:
        """What the integer 0 is in the user's units. No integer is negative, but a measure can be."""

    def in_user_units(self, solution: Solution) -> dict[str, float]: ...

    def filled(self, solution: Solution, ordering: Ordering, effort: SolveLimit = UNLIMITED) -> Solution:
        """With whatever it lacks and can still take, or else the solution itself."""

    def checked_plan(self, solution: Solution, names: Names) -> Any:
        """The plan as users get it, with the independent checker's figures. Raises `RefusedError`."""

    def write_plan(self, plan: Any, path: Path) -> None: ...

    def public_files(self, plan: Any) -> Mapping[str, str | bytes]:
        """The plan in the formats of those who gave the problem, by file name."""


def keeps_limits(family: Family, solution: Solution) -> bool:
    limits = caps_of(family.levels(family.objectives))
    return solution.key(limits)[1:] == least_key(limits)[1:]
