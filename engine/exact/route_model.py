"""What a family offers to branch-price-and-cut."""

from collections.abc import Mapping
from typing import Protocol

from equiroute.engine.exact.pricing.network import Mask, Network, Ticks
from equiroute.engine.exact.pricing.routes import Routes
from equiroute.engine.search.protocols import Arcs, Code, Solution


class Formulation(Protocol):
    """A problem with one objective and its limits, as a network."""

    @property
    def network(self) -> Network: ...

    @property
    def step(self) -> float:
        """The measure's values are multiples of it; 0 if they can be anything."""

    @property
    def relaxed(self) -> tuple[str, ...]:
        """The rules that the network lacks, in words."""

    @property
    def is_simplified(self) -> bool:
        """Whether it is quicker to solve but a little weaker than the one without `simplifies`."""

    def routes_of(self, solution: Solution) -> Routes: ...

    def code_of(self, routes: Routes, starts: Ticks | None) -> Code: ...

    def arcs(self, allowed: Mask) -> Arcs:
        """As the family's solutions number them, the shortest first."""


class RouteModel(Protocol):
    def beyond_pricing(self) -> str | None:
        """Why the problem has no network, if it has none."""

    def can_price(self, measure: str) -> bool: ...

    def is_maximum(self, measure: str) -> bool: ...

    def formulate(self, measure: str, limits: Mapping[str, float], simplifies: bool) -> Formulation:
        """The objective is the measure if that is a sum, and else a sum that it cannot be under."""
