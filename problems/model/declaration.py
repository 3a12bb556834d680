"""The classes with which a feature declares its measures and what it needs."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from equiroute.problems.model.problem import Problem


class Unit(StrEnum):
    MINUTES = "minutes"
    DISTANCE = "distance"
    COST = "cost"
    PREFERENCE = "preference cost"
    COUNT = "count"
    RANK = "rank"
    MEAN_RANK = "mean rank"
    PERCENT = "percent"
    NUMBER = "number"


class Total(StrEnum):
    """How a measure combines the values of visits, clients or routes."""

    SUM = "sum"
    MAX = "maximum"
    RANGE = "largest less smallest"
    DISPERSION = "deviation of all from each other"
    RANKING = "largest, then the next"  # each rank is a level of its own


class DependsOn(StrEnum):
    """What the search must keep up to date to know a measure."""

    LEGS = "the legs and which visits are served"
    ASSIGNMENT = "who makes each visit, and where"
    WORKLOADS = "each route's travel and service time"
    FINISH = "the end of each route's last visit"
    STARTS = "the starts of visits, and it never gains from a later one"
    ROUTE = "anything about one route's stops and starts"
    WAITS = "the starts of visits, and it can gain from waiting"
    PROMISES = "whether visits start near given times"
    SCHEDULE = "times that the scheduler itself totals"


class OverDays(StrEnum):
    """How a measure combines several days."""

    POOLED = "over all days together"
    BY_DAY = "the largest value of any day"
    BY_PERSON = "each person's days add up"
    BY_CLIENT = "over all days of each client"


class Scheduler(StrEnum):
    """The algorithm that keeps the start times during the search."""

    SEGMENTS = "segments"  # time windows, in constant time
    LINE = "line"  # also time lags within a route
    NETWORK = "network"  # also time lags between routes


ANY_SCHEDULER = tuple(Scheduler)
NOT_SEGMENTS = (Scheduler.NETWORK, Scheduler.LINE)


class Tuning(NamedTuple):
    """How a round of the search improves a measure. A pair holds the values at the round's start and at its end."""

    weight: float = 1  # of a typical leg of excess, or of one rank, grade or carer
    rise: float = 1  # factor on the weight by the end of the round
    margin: tuple[float, float] = (0.3, 0.03)  # of the target under the best value, in typical legs
    travel: tuple[float, float] = (0.3, 0.07)  # weight of a typical leg of travel
    tardiness: tuple[float, float] = (0, 0)  # the same for tardiness
    heat: tuple[float, float] = (1, 1)  # factor on the temperature


FOR_TOTALS = Tuning(travel=(0, 0), heat=(2.5, 0.7))  # sums that contain the travel
FOR_TOTAL_TIMES = FOR_TOTALS._replace(travel=(0.1, 0.001))
FOR_SIDE_COSTS = Tuning(travel=(0.1, 0.001))  # sums that ignore it
FOR_WORST_TIMES = Tuning(weight=0.3, margin=(1, 0.3), travel=(0.15, 0.03))


@dataclass(frozen=True)
class Input:
    """The data without which a measure has no meaning."""

    keys: str  # as the manual lists them, in Markdown
    lacking: Callable[[Problem], str | None]  # the place and the cause, if the problem lacks it


@dataclass(frozen=True)
class Measure:
    alias: str
    meaning: str
    unit: Unit = Unit.MINUTES
    total: Total = Total.SUM
    over_days: OverDays = OverDays.POOLED
    needs: Input | None = None
    needs_days: bool = False  # only a plan of several days has it
    by_route: bool = False  # it is a sum of one value for each route, which no other route changes
    schedulers: tuple[Scheduler, ...] = ANY_SCHEDULER  # those that can keep it, the preferred one first
    can_be_negative: bool = False
    is_part_of_cost: bool = False
    depends_on: DependsOn = DependsOn.SCHEDULE
    by_visit: bool = False  # it is a sum of one value for each visit, which the hook `visit_value` gives
    tuning: Tuning = field(default_factory=Tuning)
    prices_starts: bool = False  # it is `by_visit`, and implements the hook `start_cost`
    steps: int | None = None  # the search's integers in one unit, if the unit does not give them

    @property
    def is_sum(self) -> bool:
        return self.total is Total.SUM

    @property
    def has_target(self) -> bool:
        """Whether the score holds its excess over a target, rather than its value."""
        return self.total not in (Total.SUM, Total.DISPERSION)

    @property
    def is_counted(self) -> bool:
        """Whether it moves in steps of about one, rather than by amounts of time, distance or cost."""
        return self.unit in (Unit.COUNT, Unit.RANK, Unit.MEAN_RANK)

    def lacks(self, problem: Problem) -> str | None:
        return self.needs.lacking(problem) if self.needs else None


@dataclass(frozen=True)
class Feature:
    """Rules and measures that extend the core model. `check.py` in its package checks them."""

    package: str
    measures: Mapping[str, Measure] = field(default_factory=dict)  # by short name
    has_rules: Callable[[Problem], bool] = lambda problem: False
    schedulers: tuple[Scheduler, ...] = ANY_SCHEDULER  # those that can keep its rules, the preferred one first

    @property
    def name(self) -> str:
        return self.package.rpartition(".")[2]

    def applies(self, problem: Problem, measures: Collection[str]) -> bool:
        """Whether the problem has its rules, or one of the plain `measures` is among its measures."""
        return self.has_rules(problem) or not self.measures.keys().isdisjoint(measures)
