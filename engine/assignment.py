"""What sets one worker apart from the others."""

from dataclasses import dataclass

from equiroute.conf import settings
from equiroute.engine.family import Family
from equiroute.engine.ordering import Ordering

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

    def most_regions(self, family: Family) -> int:
        """Into how many regions the worker lets a shared plan be divided; 0 if it shares none."""
        search, exchange = self.search, self.search.exchange
        is_willing = exchange.enabled and exchange.region and search.schedule.kind == "levels"
        is_able = self.crew > 1 and search.accept.score == "smooth" and family.separable_level(self.ordering)
        return family.size // exchange.region if is_willing and is_able and family.size >= 2 * exchange.region else 0

    def period(self, family: Family) -> float:
        """The seconds between exchanges. A larger plan takes longer to divide and join, so it is divided less often."""
        exchange = self.search.exchange
        if not self.most_regions(family):
            return exchange.seconds
        scaled = min(
            exchange.region_seconds * family.size / TYPICAL_SIZE, (self.budget.seconds or 0) / FEWEST_DIVISIONS
        )
        return max(exchange.region_seconds, scaled)
