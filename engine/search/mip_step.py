"""When a worker may run the restricted MIP or set partitioning, and for how long."""

from collections.abc import Callable

from equiroute.conf.settings import Budget, Mip, Search
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.protocols import SolveLimit

# Under an iteration budget the clock may decide nothing, so these rates stand in for it.
NOMINAL_ITERATIONS_PER_SECOND = 100_000
NOMINAL_CHECKPOINTS_PER_SECOND = 20
SHORTEST_SECONDS = 0.05
SMALLEST_SHARE_OF_SLICE = 1 / 8
LONGEST_SECONDS = 10  # of one set partitioning
SLOW_FACTOR = 2.5  # on the share, where the family recombines slowly
RESERVE = 0.6  # of its share, for the end of a turn


class MipSlice:
    """The slice shrinks after each solve that gains nothing, and a gain restores it.

    Once it is as small as is useful, the number of stalls between solves grows instead.
    """

    def __init__(self, settings: Mip, meter: BudgetClock) -> None:
        self._shrink, self._meter = settings.shrink, meter
        budget = meter.iterations / NOMINAL_ITERATIONS_PER_SECOND if meter.repeatable else meter.seconds
        self._full = min(settings.seconds, settings.share * budget)
        self._enabled = settings.enabled and self._full >= SHORTEST_SECONDS
        self._earned = self._full
        self._saved = 0.0

    @property
    def seconds(self) -> float:
        return max(self._earned, SHORTEST_SECONDS, self._full * SMALLEST_SHARE_OF_SLICE)

    def due(self) -> bool:
        """Call once for each stall."""
        self._saved += self._earned
        return self._enabled and self._saved >= self.seconds

    def effort(self, cancelled: Callable[[], bool]) -> SolveLimit:
        return _effort(self._meter, self.seconds, cancelled)

    def record(self, paid: bool) -> None:
        self._earned = self._full if paid else self._earned * self._shrink
        self._saved = 0


class RecombinationShare:
    """Set partitioning earns its share of the budget as the search goes, and spends it at the end of a round."""

    def __init__(self, search: Search, meter: BudgetClock, is_slow: bool) -> None:
        self._meter, self._share = meter, min(1, search.mip.recombination_share * (SLOW_FACTOR if is_slow else 1))
        self._budget = meter.iterations / NOMINAL_ITERATIONS_PER_SECOND if meter.repeatable else meter.seconds
        is_worthwhile = self._share * self._budget > SHORTEST_SECONDS
        self.is_enabled = search.mip.enabled and search.exchange.routes > 0 and is_worthwhile
        self._spent = 0.0

    def forgo_the_past(self) -> None:
        """A worker that joins late has earned nothing."""
        self._spent = self._share * self._budget * self._meter.progress()

    def round_end(self, until: float) -> float:
        """Early enough for a last solve before the turn ends at `until`."""
        end = until - RESERVE * self._share * min(1, LONGEST_SECONDS / (self._share * self._budget))
        return end if self._meter.progress() < end else until

    def due(self) -> bool:
        return self._meter.progress() < 1 and self._seconds() > SHORTEST_SECONDS

    def effort(self, cancelled: Callable[[], bool]) -> SolveLimit:
        return _effort(self._meter, self._seconds(), cancelled)

    def record(self, seconds: float) -> None:
        self._spent += self._seconds() if self._meter.repeatable else seconds

    def _seconds(self) -> float:
        return min(LONGEST_SECONDS, self._share * self._budget * self._meter.progress() - self._spent)


def longest_solve(search: Search, budget: Budget) -> float:
    """The seconds for which a worker may be in the solver, and silent."""
    mip, seconds = search.mip, budget.seconds or (budget.iterations or 0) / NOMINAL_ITERATIONS_PER_SECOND
    recombining = min(LONGEST_SECONDS, SLOW_FACTOR * mip.recombination_share * seconds)
    return max(min(mip.seconds, mip.share * seconds), recombining) * mip.enabled


def _effort(meter: BudgetClock, seconds: float, cancelled: Callable[[], bool]) -> SolveLimit:
    if meter.repeatable:
        return SolveLimit(meter.seconds_left(), seconds * NOMINAL_CHECKPOINTS_PER_SECOND, cancelled)
    return SolveLimit(min(seconds, meter.seconds_left()), cancelled=cancelled)
