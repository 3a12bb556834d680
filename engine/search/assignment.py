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
    rescue: settings.Search  # finds a plan that serves every visit, whatever `search` is
    budget: settings.Budget
    crew: int = 1  # workers on its ordering
    end_share: float | None = None  # in a run for a front: how much of the budget goes to its ordering first
    construction_seconds: float = 0  # about what a new plan takes to build, if that is long

    def most_regions(self, family: Family) -> int:
        """Into how many regions the worker lets a shared solution be divided; 0 if it shares none."""
        search, exchange, decomposer = self.search, self.search.exchange, family.capabilities.decomposer
        is_willing = exchange.enabled and exchange.region and search.schedule.kind == "levels"
        is_divisible = decomposer and not decomposer.needs_fixed_choices and decomposer.level(self.ordering)
        is_able = self.crew > 1 and search.accept.score == "smooth" and is_divisible
        return family.size // exchange.region if is_willing and is_able and family.size >= 2 * exchange.region else 0

    def polishing(self, family: Family, solution: Solution) -> tuple[int, int] | None:
        """The level that it polishes at the end, and into how many regions the solution is then divided; 0 if none."""
        exchange, decomposer = self.search.exchange, family.capabilities.decomposer
        if not (decomposer and decomposer.needs_fixed_choices and (level := decomposer.level(self.ordering))):
            return None
        is_plain = self.end_share is None and not family.objectives.tolerances
        if not (is_plain and self.search.days.polish and family.size >= 2 * exchange.region):
            return None
        regions = decomposer.most_regions(solution)
        return level, regions * (exchange.enabled and exchange.region > 0 and self.crew > 1 and regions > 1)

    def may_share_plan(self, family: Family, solution: Solution) -> bool:
        return bool(self.most_regions(family) or (self.polishing(family, solution) or (0, 0))[1])

    def period(self, family: Family) -> float:
        """The seconds between exchanges. A larger plan takes longer to divide and join, so it is divided less often."""
        exchange = self.search.exchange
        if not self.most_regions(family):
            return exchange.seconds
        scaled = min(
            exchange.region_seconds * family.size / TYPICAL_SIZE, (self.budget.seconds or 0) / FEWEST_DIVISIONS
        )
        return max(exchange.region_seconds, scaled)
