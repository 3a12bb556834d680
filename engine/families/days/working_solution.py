"""What the search over days asks of its two kinds of kernels."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.teams.kernels.objectives import ObjectiveState
from equiroute.engine.search.protocols import Arcs, Operator
from equiroute.operators.jit import Record
from equiroute.operators.routing.tables import Tables
from equiroute.problems.model.routes import Route

Code = NDArray[np.int64]


class WorkingSolution(Protocol):
    """One plan in compiled state."""

    state: Any  # with a `card`

    @property
    def chaining(self) -> Record:
        """The record that says how often chains and clusters are tried."""

    def load(self, code: Code) -> bool:
        """False if it breaks a rule."""

    def fill(self, unfinished: Collection[int] = ()) -> bool:
        """Add what is missing and fits. False if one of these visits, which have begun, cannot be completed."""

    def read(self) -> tuple[Code, NDArray[np.int64]]:
        """The code, and the value on each level."""

    def breaches(self) -> Mapping[int, int]:
        """By each rule that the search may break at a price."""

    def set_prices(self, rule_prices: Mapping[int, float]) -> None:
        """After those of the card have changed."""

    def weigh_absences(self, weight: int) -> None:
        """For the next plan that is loaded."""

    def own(self, days: Sequence[int] | None) -> NDArray[np.int64]:
        """Change only the routes of these days, and no calendar; None for all. Returns their rows of the code."""


class Setup(Protocol):
    """A problem in tables."""

    tables: Any  # with `days`, `today` and `num_impossible`
    routing: Tables
    reasons: dict[int, str]  # why each impossible visit is
    has_past: bool  # some stops are fixed
    size: int  # of a plan, in stops
    leg_factor: float  # of a typical leg, over that among all visits on one day

    @property
    def code_shape(self) -> tuple[int, int]: ...

    def destroys(self) -> Mapping[str, list[Operator]]: ...

    def repairs(self) -> Mapping[str, list[Operator]]: ...

    def board(self, card: ObjectiveState, seed: int, search: settings.Search | None = None) -> WorkingSolution: ...

    def is_code(self, code: Code) -> bool: ...

    def arcs_of(self, code: Code) -> Arcs: ...

    def code_of(self, routes: Sequence[Route]) -> Code:
        """A route for which the tables have no room is left out."""

    def routes_of(self, card: ObjectiveState, code: Code) -> tuple[Route, ...]: ...


def successions(routes: NDArray[np.int64], positions: NDArray[np.int64], rows: NDArray[np.int64], size: int) -> Arcs:
    """Each served row with the visit after it, or `size` at the end of its route."""
    order = np.lexsort((positions, routes))
    following = np.where(np.roll(positions[order], -1) == 0, size, np.roll(rows[order], -1) % max(1, size))
    return np.sort(rows[order] * (size + 1) + following)


def are_in_line(routes: NDArray[np.int64], positions: NDArray[np.int64]) -> bool:
    """Whether the positions of each route count up from 0."""
    order = np.lexsort((positions, routes))
    return bool((positions[order] == np.arange(len(order)) - np.searchsorted(routes[order], routes[order])).all())
