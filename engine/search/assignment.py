"""What sets one worker apart from the others."""

from dataclasses import dataclass

from equiroute.conf import settings
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family, Solution

TYPICAL_SIZE = 1_000
FEWEST_DIVISIONS = 30


@dataclass(frozen=True)
class Assignment:
    index: int
    ordering: Ordering
    seed: int
    search: settings.Search
    rescue: settings.Search  # finds a solution that serves every visit, whatever `search` is
    budget: settings.Budget
    group_size: int = 1  # the workers on its ordering
    end_share: float | None = None  # in a run for a front: how much of the budget goes to its ordering first
    construction_seconds: float = 0  # about what a new solution takes to build, if that is long

    @property
    def seeks_front(self) -> bool:
        return self.end_share is not None

    def most_regions(self, family: Family) -> int:
        """Into how many regions the worker lets a shared solution be divided; 0 if it shares none."""
        search, decomposer = self.search, family.capabilities.decomposer
        is_divisible = decomposer and not decomposer.needs_fixed_choices and decomposer.level(self.ordering)
        is_suited = search.schedule.kind == "levels" and search.accept.score == "smooth" and self._is_large(family)
        return family.size // search.exchange.region if self._has_partners and is_divisible and is_suited else 0

    def polish_level(self, family: Family) -> int | None:
        """The level that a last phase improves with the choices above the routes fixed, if there is such a phase."""
        decomposer, is_plain = family.capabilities.decomposer, not (self.seeks_front or family.objectives.tolerances)
        is_wanted = is_plain and self.search.days.polish > 0 and self._is_large(family)
        return decomposer.level(self.ordering) if is_wanted and decomposer and decomposer.needs_fixed_choices else None

    def polish_regions(self, family: Family, start: Solution) -> int:
        """As `most_regions`, for that phase."""
        decomposer = family.capabilities.decomposer
        regions = decomposer.most_regions(start) if decomposer and self.polish_level(family) else 0
        return regions if self._has_partners and regions > 1 else 0

    def may_share_solution(self, family: Family, start: Solution) -> bool:
        return bool(self.most_regions(family) or self.polish_regions(family, start))

    def period(self, family: Family) -> float:
        """The iterations between exchanges under an iteration budget, and else the seconds."""
        exchange = self.search.exchange
        if self.budget.iterations is not None:
            return exchange.iterations
        if not self.most_regions(family):
            return exchange.seconds
        scaled = exchange.region_seconds * family.size / TYPICAL_SIZE  # a larger one takes longer to divide and join
        return max(exchange.region_seconds, min(scaled, (self.budget.seconds or 0) / FEWEST_DIVISIONS))

    @property
    def _has_partners(self) -> bool:
        return self.search.policy != settings.INDEPENDENT and self.search.exchange.region > 0 and self.group_size > 1

    def _is_large(self, family: Family) -> bool:
        return family.size >= 2 * self.search.exchange.region
