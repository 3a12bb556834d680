"""When a worker may run the restricted MIP or set partitioning, and for how long."""

from collections.abc import Callable

from equiroute.conf.settings import POPULATION, Budget, Mip, Search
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
LONGEST_REST = 7  # rounds without recombination


class MipSlice:
    """The slice shrinks after each solve that gains nothing, and a gain restores it.

    Once it is as small as is useful, the number of stalls between solves grows instead.
    """

    def __init__(self, settings: Mip, clock: BudgetClock) -> None:
        self._shrink, self._clock = settings.shrink, clock
        budget = _nominal_seconds(clock)
        self._full = min(settings.seconds, settings.share * budget)
        self._enabled = settings.enabled and self._full >= SHORTEST_SECONDS
        self._earned = self._full
        self._saved = 0.0

    @property
    def seconds(self) -> float:
        return max(self._earned, SHORTEST_SECONDS, self._full * SMALLEST_SHARE_OF_SLICE)

    def note_stall(self) -> bool:
        """True if a solve is due."""
        self._saved += self._earned
        return self._enabled and self._saved >= self.seconds

    def limit(self, cancelled: Callable[[], bool]) -> SolveLimit:
        return _limit(self._clock, self.seconds, cancelled)

    def record(self, has_gained: bool) -> None:
        self._earned = self._full if has_gained else self._earned * self._shrink
        self._saved = 0


class RecombinationBudget:
    """Set partitioning earns its share of the budget as the search goes, and spends it at the end of a round.

    Under the policy `population`, solves without gain make it rest for ever more rounds, and forgo their share.
    """

    def __init__(self, search: Search, clock: BudgetClock, is_slow: bool) -> None:
        self._clock, self._share = clock, min(1, search.mip.recombination_share * (SLOW_FACTOR if is_slow else 1))
        self._budget, self.is_slow = _nominal_seconds(clock), is_slow
        is_worthwhile = self._share * self._budget > SHORTEST_SECONDS
        self.is_enabled = search.mip.enabled and search.exchange.routes > 0 and is_worthwhile
        self._spent = 0.0
        self._longest_rest = LONGEST_REST if search.policy == POPULATION else 0
        self._rest = self._next_rest = 0

    def forgo_the_past(self) -> None:
        """A worker that joins late has earned nothing."""
        self._spent = self._share * self._budget * self._clock.progress()

    def round_end(self, until: float) -> float:
        """Early enough for a last solve before the turn ends at `until`."""
        end = until - RESERVE * self._share * min(1, LONGEST_SECONDS / (self._share * self._budget))
        return end if self._clock.progress() < end else until

    def note_round(self, is_shared: bool, ends_turn: bool) -> bool:
        """True if a solve is due. A shared round may use all iterations, and recombine after them."""
        if self._rest and not ends_turn:
            self._rest -= 1
            self._spent += max(0, self._seconds()) * (self._rest > 0)  # the next solve is no shorter for the rest
            return False
        has_time = self._clock.progress() < 1 or (is_shared and self._clock.seconds_left() > 0)
        return has_time and self._seconds() > SHORTEST_SECONDS

    def limit(self, cancelled: Callable[[], bool]) -> SolveLimit:
        return _limit(self._clock, self._seconds(), cancelled)

    def record(self, seconds: float, has_gained: bool) -> None:
        self._spent += self._seconds() if self._clock.repeatable else seconds
        self._rest = 0 if has_gained else self._next_rest
        self._next_rest = 0 if has_gained else min(2 * self._next_rest + 1, self._longest_rest)

    def _seconds(self) -> float:
        return min(LONGEST_SECONDS, self._share * self._budget * self._clock.progress() - self._spent)


def longest_solve(search: Search, budget: Budget) -> float:
    """The seconds for which a worker may be in the solver, and silent."""
    mip, seconds = search.mip, budget.seconds or (budget.iterations or 0) / NOMINAL_ITERATIONS_PER_SECOND
    recombining = min(LONGEST_SECONDS, SLOW_FACTOR * mip.recombination_share * seconds)
    return max(min(mip.seconds, mip.share * seconds), recombining) * mip.enabled


def _nominal_seconds(clock: BudgetClock) -> float:
    return clock.iterations / NOMINAL_ITERATIONS_PER_SECOND if clock.repeatable else clock.seconds


def _limit(clock: BudgetClock, seconds: float, cancelled: Callable[[], bool]) -> SolveLimit:
    if clock.repeatable:
        return SolveLimit(clock.seconds_left(), seconds * NOMINAL_CHECKPOINTS_PER_SECOND, cancelled)
    return SolveLimit(min(seconds, clock.seconds_left()), cancelled=cancelled)
