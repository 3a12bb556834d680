"""What a family beside routing gives the search: its tables, its state, its moves, and the plan of a code."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model
from equiroute.engine.families.kit.kernels.scorecard import NONE, Scorecard, new_scorecard
from equiroute.engine.families.kit.kernels.steps import LOAD, perform
from equiroute.engine.search.protocols import SolveLimit
from equiroute.operators.rng import Rng, new_rng
from equiroute.problems.kit.instance import Instance

Code = NDArray[np.int64]

BY_INSTANCE: dict[type[Instance], type["Planner"]] = {}  # the classes that have been imported


class Move(NamedTuple):
    weight: float = 1
    rerouting: int = 0  # steps of the first move that follow it before it is judged


class WholeModel(NamedTuple):
    """A MIP of the whole problem, in the user's units."""

    model: Model
    columns: Mapping[str, int]  # of the measures
    decoded: Callable[[NDArray[np.float64]], Code]
    encoded: Callable[[Code], Mapping[int, float]]  # the integer columns that are not 0


class Planner:
    """It is sent to every worker, so it must pickle."""

    INSTANCE: ClassVar[type[Instance]]
    MOVES: ClassVar[Mapping[str, Move]]  # the kernel `ruin` gets a move's position among them
    NARROWING: ClassVar[str | None] = None  # which valid plans `whole_model` lacks, if any

    @dataclass(frozen=True)
    class Options:
        """The settings `options.NAME`, with their defaults."""

    size: int  # the elements that a move can take out
    code_bounds: tuple[int, ...]  # of each column of a code, whose values are below that, or -1
    code_rows: int
    scales: Mapping[str, float]  # by measure: one of the user's units in the card's integers
    typical: Mapping[str, float]  # by measure, in the user's units: what a small move changes; it sets the temperature
    tables: Any = ()  # a NamedTuple of what the kernels only read

    idle_moves: Collection[str] = ()  # those that this problem has no use for
    least_shortfall = 0
    typical_breach = 1.0

    def __init__(self, problem: Any, options: Any) -> None:
        self.problem, self.options = problem, options

    def __init_subclass__(cls) -> None:
        if "INSTANCE" in vars(cls):
            BY_INSTANCE[cls.INSTANCE] = cls

    def state(self, card: Scorecard, rng: Rng) -> Any:
        """A NamedTuple for the kernels, with these two as its `card` and `rng`."""
        raise NotImplementedError(f"{type(self).__name__} lacks the method state")

    def plan(self, code: Code) -> dict[str, Any]:
        """The keys of the plan's document: `routes`, `unserved`, and the family's own."""
        raise NotImplementedError(f"{type(self).__name__} lacks the method plan")

    def loaded(self, code: Code) -> Any:
        """A new state that holds this plan."""
        state = self.state(new_scorecard(len(self.problem.MEASURES), code.shape), new_rng(0))
        state.card.code[:] = code
        perform(state, LOAD)
        return state

    def is_code(self, code: Code) -> bool:
        """Whether an array from a file is safe to decode."""
        has_shape = code.shape == (self.code_rows, len(self.code_bounds))
        return has_shape and bool(((code >= NONE) & (code < self.code_bounds)).all())

    def polished(self, code: Code, effort: SolveLimit) -> Code | None:
        """A plan that a MIP has found near this one."""
        return None

    def beyond_proof(self) -> str | None:
        """Why there is no `whole_model`, if there is none."""
        return "this family has no MIP of the whole problem"

    def whole_model(self) -> WholeModel:
        raise NotImplementedError
