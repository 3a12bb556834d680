"""The protocols through which the search, the manager and the driver see a problem.

A `Family` is one problem with its objectives, and a `Search` is one worker's compiled state for it. These two are all
that ALNS needs. Anything beyond that is one of the family's `Capabilities`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.ordering import Cap, Names, Ordering, Rank

if TYPE_CHECKING:
    from equiroute.engine.exact.route_model import RouteModel
    from equiroute.engine.search.objectives import Objectives

Arcs = NDArray[np.int64]
Code = NDArray[np.int64]  # a family's compact encoding of a solution

DRIVER = -1  # the origin of a solution that no worker has reported
SOURCES = SEARCH, CROSSOVER, RECOMBINATION, MIP = "search", "crossover", "recombination", "mip"


@dataclass(frozen=True, eq=False)
class Solution:
    """It keeps every rule, though it may leave required visits unserved."""

    code: Code
    arcs: Arcs  # sorted; the family numbers them
    shortfall: int  # required work left undone; it ranks before every objective
    values: Mapping[str | Rank, int]  # of the run's objectives and limited measures, in the family's integers
    origin: int = DRIVER  # the worker that found it
    source: str = SEARCH  # the method that found it

    def key(self, ordering: Ordering) -> tuple[int, ...]:
        """Lower is better. Level 0 is the shortfall, level 1 the ordering's first."""
        values = self.values
        return self.shortfall, *(
            max(values[level.of], level.most) if isinstance(level, Cap) else values[level] for level in ordering
        )

    def or_better(self, other: "Solution | None", ordering: Ordering) -> "Solution":
        return other if other is not None and other.key(ordering) < self.key(ordering) else self


@dataclass(frozen=True)
class SolveLimit:
    """The limit of a MIP solve: time, or where a run must repeat exactly, a count of the solver's checkpoints."""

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


class Operators(NamedTuple):
    """The variants of each operator, by its name in the settings."""

    destroy: Mapping[str, list[Operator]]
    repair: Mapping[str, list[Operator]]


@dataclass(frozen=True)
class Goal:
    """A round improves one level of an ordering, and holds the levels above at the incumbent's values."""

    ordering: Ordering  # any order of the family's measures
    incumbent: Solution
    level: int = 1
    weights: tuple[float, ...] = ()  # on the plain value of each objective
    num_raw_levels: int = 0  # if positive, the score is the weighted sum of that many objectives
    fixes_choices: bool = False  # only routes may change, and no decision above them, such as a visit's days


class ScoreScale(NamedTuple):
    typical_delta: float  # the score of a typical small move, which sets the temperature
    follows_best: bool = False  # the score must be steered again at each new best solution


@dataclass(frozen=True, eq=False)
class Subproblem:
    """One of `count` regions of a shared solution, which a worker may change until the next exchange."""

    code: Code
    index: int
    count: int
    seed: int  # of the division


@dataclass(frozen=True, eq=False)
class SubproblemResult:
    """What a worker made of its region, as rows of the code. Those of different regions can be put together."""

    elements: NDArray[np.int64] | None  # the numbers of the rows; None for a whole solution
    current: Code
    best: Code | None  # the best rows that keep every rule, if it has seen any
    best_key: tuple[int, ...]


class RefusedError(RuntimeError):
    """The checker finds fault with a solution that the search took for valid."""


class NoModelError(Exception):
    """A MIP has turned out too large to build, or too slow. The message gives the reason."""


class Proof(NamedTuple):
    """What a solve of the full MIP shows about the solutions within its caps."""

    found: Solution | None  # the best that it has seen
    bound: float  # none has a lower value; infinite if there are none


class Search(Protocol):
    """One worker's compiled state: a current solution, the best since the restart, and the score between them."""

    @property
    def state(self) -> Any:
        """The NamedTuple for which the family implements `operators.hooks`."""

    def restart(self, start: Solution | None, goal: Goal) -> None:
        """Begin a round from `start`, or from a new solution. This resets the best solution and all penalties."""

    def replace(self, solution: Solution) -> None:
        """Go on with the round from another solution. Goal and penalties stay, as does the best unless it is beaten."""

    def steer(self, progress: float) -> ScoreScale:
        """Set the score for this point of the round, from 0 to 1."""

    def adapt(self) -> None:
        """Raise the penalty of each rule that the current solution breaks, and lower the others."""

    def best(self) -> Solution: ...

    def best_key(self) -> tuple[int, ...]:
        """The key of `best()`, without building it."""

    def current(self) -> Solution | None:
        """None if the current solution breaks a rule."""


class Decomposer(Protocol):
    """Divides a solution into regions that several workers can search at once."""

    @property
    def needs_fixed_choices(self) -> bool:
        """Whether regions are independent only under `Goal.fixes_choices`. They then serve in a last phase."""

    def level(self, ordering: Ordering) -> int | None:
        """The level of the ordering that is a sum over regions, if there is one."""

    def most_regions(self, solution: Solution, fewest_routes: int) -> int: ...

    def confine(self, search: Any, subproblem: Subproblem) -> None:
        """Go on with the round in one region. Until the next restart, `result` replaces `best` and `current`."""

    def result(self, search: Any) -> SubproblemResult:
        """Up to the decomposer's level, the keys of a solution's regions add up to its key."""


class Crossover(Protocol):
    def cross(self, solution: Solution, mates: Sequence[Code], ordering: Ordering) -> Solution:
        """`solution` with those parts of each mate in turn that improve it, or `solution` itself if none does."""


class NetworkFollower(Protocol):
    def follow(self, search: Any, network: Arcs, rate: float) -> None:
        """Until the next restart, keep this share of the iterations near the network, whose best arcs come first."""


class Recombiner(Protocol):
    """Builds new solutions from the routes of earlier ones, by set partitioning."""

    def level(self, ordering: Ordering) -> int | None:
        """The level of the ordering that is a sum over independent routes, if there is one."""

    def collect(self, search: Any) -> None:
        """Keep the routes of good solutions for the rest of the round, which must be on that level."""

    def take_columns(self, search: Any) -> Columns | None:
        """The routes collected since the last call."""

    def recombine(self, solution: Solution, ordering: Ordering, columns: Columns, limit: SolveLimit) -> Solution:
        """The best solution among these routes and those of `solution`. Never worse."""

    def is_slow(self, solution: Solution, ordering: Ordering) -> bool:
        """Whether solutions like this one take a larger model, which repays more time."""


class MipImprover(Protocol):
    """Solves a MIP near one solution when the search has stalled."""

    @property
    def num_arcs(self) -> int:
        """Of the complete network."""

    def improve(self, solution: Solution, ordering: Ordering, network: Arcs, limit: SolveLimit, seed: int) -> Solution:
        """The best solution that it finds on the network and the arcs of `solution`. Never worse."""


class Polisher(Protocol):
    def polish(self, solution: Solution, ordering: Ordering, limit: SolveLimit) -> Solution:
        """At the end of a round, settle exactly what the kernels only approximate. Never worse."""


class FrontCollector(Protocol):
    """Catches the non-dominated solutions that the compiled loop passes through."""

    def collect(self, search: Any, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        """From now on, keep the solutions that no known point covers, and whose keys begin within `gate`."""

    def take_solutions(self, search: Any) -> list[Solution]:
        """Those kept since `collect`."""


class Relinker(Protocol):
    def relink(self, search: Any, guide: Solution, share: float) -> None:
        """Move the current solution that share of the way to `guide`. The front collector gets those in between."""


class Exact(Protocol):
    """A model of the whole problem."""

    def minimise(
        self,
        measure: str,
        caps: Sequence[Cap],
        start: Solution | None,
        limit: SolveLimit,
        improve: Callable[[Solution], Solution],
    ) -> Proof:
        """Each better solution that the solver finds goes through `improve`, and the result back to the solver."""

    def resolution(self, measure: str) -> int:
        """The least difference in value that the solver tells apart."""


class ExactSolver(Protocol):
    """Proves bounds on the objectives."""

    @property
    def narrowing(self) -> str | None:
        """Which valid solutions its model lacks, if any. It can then find solutions, but its bounds prove nothing."""

    def beyond_proof(self) -> str | None:
        """Why it cannot take this problem, if it cannot."""

    def build(self) -> Exact:
        """Raises `NoModelError` for an obstacle that only building shows."""


@dataclass(frozen=True)
class Capabilities:
    """What a family offers beyond ALNS. A `search` argument is one that the same family has made."""

    decomposer: Decomposer | None = None
    crossover: Crossover | None = None
    recombiner: Recombiner | None = None
    mip_improver: MipImprover | None = None
    polisher: Polisher | None = None
    front_collector: FrontCollector | None = None
    relinker: Relinker | None = None
    exact_solver: ExactSolver | None = None
    network_follower: NetworkFollower | None = None
    baseline_solver: Callable[[str], ExactSolver] | None = None  # a published model in its place, by name
    route_model: Callable[[], "RouteModel"] | None = None  # for branch-price-and-cut


class Exporter(Protocol):
    """Turns solutions into what users get. Only the driver needs it."""

    def complete(self, solution: Solution, ordering: Ordering, limit: SolveLimit = UNLIMITED) -> Solution:
        """With whatever it lacks and can still take, or else the solution itself."""

    def checked_plan(self, solution: Solution, names: Names) -> Any:
        """The plan, with the independent checker's figures. Raises `RefusedError`."""

    def files(self, plan: Any) -> Mapping[str, str | bytes]:
        """The plan in the formats of those who gave the problem, by file name."""


class Family(Protocol):
    """A problem with its objectives. It is sent to every worker, so it must pickle."""

    @property
    def objectives(self) -> "Objectives": ...

    @property
    def size(self) -> int:
        """The number of elements that a destroy operator can take out; 0 if there is nothing to search."""

    @property
    def capabilities(self) -> Capabilities: ...

    @property
    def exporter(self) -> Exporter: ...

    def operators(self, ordering: Ordering) -> Operators: ...

    def construct(self, seed: int, search: settings.Search | None = None) -> Solution:
        """A first solution, by the construction of these settings if they have one."""

    def evaluate(self, code: Code) -> Solution | None:
        """None if the array, which may come from a file, encodes no solution or one that breaks a rule."""

    def new_search(
        self, ordering: Ordering, search: settings.Search, seed: int, warm_up: Solution | None = None
    ) -> Search:
        """With `warm_up`, it restarts from that solution and loads its kernels, so that no round has to wait."""
