"""The parts that only a problem of several days has. Days count from 1, and times from each day's own zero."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from equiroute.conf.settings import CONTRACTS

Span = tuple[float, float]
Days = tuple[int, ...]  # rising

MAX_DAYS = 366
MAX_PATTERNS = 1_000
MAX_VISIT_DAYS = 500_000  # visits times days
MAX_VEHICLE_DAYS = 50_000
MAX_TECHNICIANS = 1_000
HOURLY, DAILY, FULL_TIME = CONTRACTS
WEEK, WORKING_WEEK = 7, 5


@dataclass(frozen=True)
class Calendar:
    """On which days a visit is made, at most once on each. By default once, on any day."""

    days: Days | None = None  # the only ones that are open
    windows: Mapping[int, tuple[Span, ...]] = field(default_factory=dict, hash=False)  # in place of the visit's
    patterns: tuple[Days, ...] = ()  # exactly one of these
    leeway: int = 0  # days by which each visit of a pattern may move
    times: int | None = None
    min_gap: int = 1  # days from one visit to the next
    max_gap: int | None = None
    first_by: int | None = None
    due: int | None = None  # may lie beyond the last day
    delay_cost: float = 0  # of each day past `due`

    @property
    def is_variable(self) -> bool:
        """Whether the number of visits is free, as long as no gap is too long, nor the one beyond the last day."""
        return self.max_gap is not None and self.times is None and not self.patterns

    @property
    def is_once(self) -> bool:
        return not self.patterns and not self.is_variable and (self.times or 1) == 1

    def delay(self, day: int) -> float:
        return 0 if self.due is None else max(0, day - self.due) * self.delay_cost


ONCE = Calendar()


@dataclass(frozen=True)
class Technician:
    id: str
    home: str
    skills: tuple[str, ...] = ()
    shift: Span = (0.0, math.inf)
    days: Days | None = None  # on which they can work
    day_shifts: Mapping[int, Span] = field(default_factory=dict, hash=False)
    wage: float = 0  # of an hour
    overtime_wage: float | None = None  # by default the wage
    regular_minutes: float = 480  # of a day
    overtime_minutes: float = 0  # the most
    depot_costs: Mapping[str, float] = field(default_factory=dict, hash=False)  # of a day on which a team starts there
    barred_depots: tuple[str, ...] = ()
    name: str | None = None


@dataclass(frozen=True)
class Teams:
    """Each route takes a team, which stays together all day. One person alone starts and ends at home."""

    technicians: tuple[Technician, ...]
    contract: str = DAILY

    def is_paid_anyway(self, technician: Technician, day: int) -> bool:
        """Day 1 is a Monday."""
        is_on_duty = technician.days is None or day in technician.days
        return self.contract == FULL_TIME and (day - 1) % WEEK < WORKING_WEEK and is_on_duty
