"""What sets one worker apart from the others."""

from dataclasses import dataclass

from equiroute.conf import settings
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family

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
        """Into how many regions the worker lets a shared plan be divided; 0 if it shares none."""
        search, exchange = self.search, self.search.exchange
        is_willing = exchange.enabled and exchange.region and search.schedule.kind == "levels"
        is_able = self.crew > 1 and search.accept.score == "smooth" and family.separable_level(self.ordering)
        return family.size // exchange.region if is_willing and is_able and family.size >= 2 * exchange.region else 0

    def polishing(self, family: Family) -> tuple[int, int] | None:
        """The level that it polishes at the end, and into how many regions the plan is then divided; 0 if it is not."""
        exchange, found = self.search.exchange, family.polishing(self.ordering)
        is_plain = self.end_share is None and not family.tolerances
        if not (found and is_plain and self.search.days.polish and family.size >= 2 * exchange.region):
            return None
        return found[0], found[1] * (exchange.enabled and exchange.region > 0 and self.crew > 1 and found[1] > 1)

    def may_share_plan(self, family: Family) -> bool:
        return bool(self.most_regions(family) or (self.polishing(family) or (0, 0))[1])

    def period(self, family: Family) -> float:
        """The seconds between exchanges. A larger plan takes longer to divide and join, so it is divided less often."""
        exchange = self.search.exchange
        if not self.most_regions(family):
            return exchange.seconds
        scaled = min(
            exchange.region_seconds * family.size / TYPICAL_SIZE, (self.budget.seconds or 0) / FEWEST_DIVISIONS
        )
        return max(exchange.region_seconds, scaled)
