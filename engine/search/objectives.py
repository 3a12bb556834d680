"""A run's objectives and limits, as every family describes them to the search."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from equiroute.engine.search.ordering import Cap, Names, Ordering, Rank, Tolerance, caps_of, least_key, measure_of
from equiroute.engine.search.protocols import Solution


@dataclass(frozen=True)
class Objectives:
    """The search compares integers, which are never negative. `units` and `zeros` turn them into the user's values."""

    names: Names
    units: Mapping[str, float]  # by objective or limited measure: one of the user's units, as an integer value
    zeros: Mapping[str, float] = field(default_factory=dict)  # the user's value for the integer 0, if it is not 0
    limits: tuple[Cap, ...] = ()
    tolerances: Mapping[str, Tolerance] = field(default_factory=dict)
    least_shortfall: int = 0  # required work that no solution can do
    lower_bounds: Mapping[str, int] = field(default_factory=dict)  # among solutions with the least shortfall
    num_ranks: Mapping[str, int] = field(default_factory=dict)  # of each leximax measure
    additive: Names = ()  # the measures that are sums over routes
    route_count: str | None = None  # the measure that is the number of routes

    @property
    def measures(self) -> Names:
        """The objectives, then the measures that are only limited."""
        return tuple(self.units)

    @property
    def ordering(self) -> Ordering:
        return self.levels(self.names)

    def levels(self, names: Names, caps: tuple[Cap, ...] | None = None) -> Ordering:
        """An order of objectives in full: the limits or other `caps` first, and a leximax measure with its ranks."""
        ordering: Ordering = self.limits if caps is None else caps
        for name in names:
            ordering += (name, *(Rank(name, rank) for rank in range(1, self.num_ranks.get(name, 1))))
        return ordering

    def lower_bound(self, ordering: Ordering) -> tuple[int, ...]:
        """The least shortfall, and a bound on each level of the key of any solution that reaches it."""
        known = (self.lower_bounds.get(measure_of(level), 0) for level in ordering)
        return self.least_shortfall, *map(max, known, least_key(ordering)[1:])

    def additive_level(self, ordering: Ordering) -> int | None:
        """The level that is a sum over routes, with at most the number of routes above it."""
        level = 2 if ordering[0] == self.route_count else 1
        is_sum = level <= len(ordering) and measure_of(ordering[level - 1]) in self.additive
        return level if is_sum and not caps_of(ordering) else None

    def counting_level(self, ordering: Ordering) -> int | None:
        """The level that is the number of routes."""
        return next((index for index, level in enumerate(ordering, 1) if measure_of(level) == self.route_count), None)

    def keeps_limits(self, solution: Solution) -> bool:
        return all(solution.values[limit.of] <= limit.most for limit in self.limits)

    def user_value(self, measure: str, value: float) -> float:
        return round(value / self.units[measure] + self.zeros.get(measure, 0), 6)

    def in_user_units(self, solution: Solution) -> dict[str, float]:
        return {name: self.user_value(name, solution.values[name]) for name in self.units}
