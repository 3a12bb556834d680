"""Ending a search before its budget: at a target, after a stall, or at the wish of a callback."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from equiroute.conf.settings import Settings
from equiroute.engine.search.ordering import Names
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.plan import Plan

TARGET, STALL, CALLBACK = "target", "stall", "callback"


@dataclass(frozen=True)
class NewBest:
    """A new best plan of one ordering, as a callback gets it."""

    seconds: float
    iterations: int
    ordering: Names
    unserved: int
    objectives: Mapping[str, float]
    _latest_plan: Callable[[], Plan] = field(repr=False, compare=False)

    @property
    def plan(self) -> Plan:
        """The ordering's best plan that has been handed over so far. It is this one, or a better one."""
        return self._latest_plan()


Callback = Callable[[NewBest], object]


class EarlyStop:
    def __init__(self, settings: Settings, least_unserved: int, callback: Callback | None) -> None:
        self.reason: str | None = None
        self._settings, self._least_unserved, self._callback = settings, least_unserved, callback
        self._seconds, self._iterations = 0.0, 0  # at the last new best

    @property
    def needs_each_best(self) -> bool:
        return self._callback is not None and self.reason != CALLBACK

    def restart(self, seconds: float, iterations: int) -> None:
        self._seconds, self._iterations = seconds, iterations

    def note_best(self, best: NewBest, figures: Mapping[str, float]) -> None:
        """`figures` has the limited measures too."""
        settings, first = self._settings, best.ordering[0]
        self.restart(max(self._seconds, best.seconds), max(self._iterations, best.iterations))
        is_valid = best.unserved <= self._least_unserved
        is_valid &= all(figures[name] <= most + TOLERANCE for name, most in settings.limits.items())
        if is_valid and settings.stop.target is not None and first == (settings.objectives or [first])[0]:
            self._end_if(best.objectives[first] <= settings.stop.target + TOLERANCE, TARGET)
        if self._callback is not None and self.needs_each_best and self._callback(best):
            self.reason = CALLBACK

    def note_progress(self, seconds: float, iterations: int) -> None:
        stop = self._settings.stop
        self._end_if(stop.stall_seconds is not None and seconds - self._seconds >= stop.stall_seconds, STALL)
        idle = (iterations - self._iterations) / (self._settings.workers or 1)
        self._end_if(stop.stall_iterations is not None and idle >= stop.stall_iterations, STALL)

    def _end_if(self, is_due: bool, reason: str) -> None:
        self.reason = self.reason or (reason if is_due else None)
