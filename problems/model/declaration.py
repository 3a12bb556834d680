"""The classes with which a feature declares its measures and what it needs."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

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


class Total(StrEnum):
    """How a measure combines the values of visits, clients or routes."""

    SUM = "sum"
    MAX = "maximum"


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
