"""What sets one worker apart from the others."""

from dataclasses import dataclass

from equiroute.conf import settings
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family, Solution

POPULATION_FROM = 100  # elements; a smaller problem has time for many rounds, which gain nothing from each other
# The fewest routes of a region. With fewer, a search misses too many moves between a route and its neighbours.
POPULATION_REGION_ROUTES, LARGE_REGION_ROUTES = 7, 4
EPOCHS, TIMED_EPOCHS = 100, 300  # of a population in a whole budget, unless they would be too short or too long
SHORTEST_EPOCH, LONGEST_PERIOD = 500, 25_000  # in iterations
EPOCH_SECONDS = (0.15, 0.5)
LONGEST_LAG, LAG_SHARE = 8, 0.05  # in exchanges, and of the budget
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
    has_groups: bool = False  # some ordering of the run has several workers
    trace: int | None = None  # the iterations between two samples of its state
    extensions: object = None  # unpickling it makes the user's extensions known in the worker's process

    @property
    def seeks_front(self) -> bool:
        return self.end_share is not None

    def has_population(self, family: Family) -> bool:
        """Whether the run's groups anneal populations. All its workers then exchange at the pace of the epochs."""
        is_large = family.size >= POPULATION_FROM or self.has_large_regions(family)
        return self.search.policy == settings.POPULATION and self.has_groups and is_large

    def has_large_regions(self, family: Family) -> bool:
        """Whether the problem is so large that dividing it pays on any budget."""
        return 0 < 2 * self._large_region <= family.size

    def most_regions(self, family: Family, start: Solution, level: int, fixes_choices: bool) -> int:
        """Into how many regions a solution may be divided in a shared round; 0 if the worker shares no such round."""
        search, decomposer, has_population = self.search, family.capabilities.decomposer, self.has_population(family)
        if self.group_size == 1 or search.policy == settings.INDEPENDENT:
            return 0
        if not (decomposer and self._large_region) or decomposer.level(self.ordering) != level:
            return int(has_population)
        if decomposer.needs_fixed_choices:
            regions = decomposer.most_regions(start, 1) * fixes_choices
        elif has_population and search.exchange.region is None:
            regions = decomposer.most_regions(start, POPULATION_REGION_ROUTES)
        else:
            regions = min(decomposer.most_regions(start, LARGE_REGION_ROUTES), family.size // self._large_region)
        return regions if regions > 1 else int(has_population)

    def polish_level(self, family: Family) -> int | None:
        """The level that a last phase improves with the choices above the routes fixed, if there is such a phase."""
        decomposer, is_plain = family.capabilities.decomposer, not (self.seeks_front or family.objectives.tolerances)
        is_wanted = is_plain and self.search.days.polish > 0 and family.size >= 2 * self._large_region
        return decomposer.level(self.ordering) if is_wanted and decomposer and decomposer.needs_fixed_choices else None

    def period(self, family: Family, is_shared: bool) -> float:
        """The iterations between exchanges under an iteration budget, and else the seconds."""
        exchange, budget, has_population = self.search.exchange, self.budget, self.has_population(family)
        if budget.iterations is not None:
            if exchange.iterations or self.search.policy == settings.ELITES:
                return exchange.iterations or settings.EXCHANGE_ITERATIONS
            shortest = SHORTEST_EPOCH if has_population else settings.EXCHANGE_ITERATIONS
            return _within((shortest, LONGEST_PERIOD), budget.iterations // EPOCHS)
        if not is_shared:
            return exchange.seconds
        seconds = exchange.region_seconds or settings.REGION_SECONDS
        scaled = seconds * family.size / TYPICAL_SIZE  # a larger solution takes longer to divide and join
        if has_population and exchange.region_seconds is None:
            seconds = _within(EPOCH_SECONDS, (budget.seconds or 0) / TIMED_EPOCHS)
        return max(seconds, min(scaled, (budget.seconds or 0) / FEWEST_DIVISIONS))

    def lag(self, family: Family) -> int:
        """Under an iteration budget: for how many exchanges a reply may wait, so that uneven periods cost no time."""
        if self.search.policy == settings.ELITES:
            return 0
        return min(LONGEST_LAG, int(LAG_SHARE * (self.budget.iterations or 0) / self.period(family, is_shared=False)))

    @property
    def _large_region(self) -> int:
        return settings.LARGE_REGION if self.search.exchange.region is None else self.search.exchange.region


def _within(bounds: tuple[float, float], value: float) -> float:
    return min(max(bounds[0], value), bounds[1])
