"""What more workers are worth: the variants that are compared, and their figures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, linear_regression, stdev
from typing import NamedTuple

from equiroute.conf.settings import INDEPENDENT, Budget
from equiroute.experiments.bench.rows import Row
from equiroute.experiments.rows import grouped

COOPERATING, SINGLE = "cooperating", "single"
MODES = COOPERATING, INDEPENDENT, SINGLE


class Variant(NamedTuple):
    """So many workers for each ordering, or a `single` one with so many times the budget."""

    mode: str
    workers: int

    @property
    def solver(self) -> str:
        """With one worker, all modes are the same trial."""
        return f"{self.mode if self.workers > 1 else SINGLE}-{self.workers}"

    def seconds(self, of_each: float | None) -> float | None:
        return of_each and of_each * (self.workers if self.mode == SINGLE else 1)

    def overrides(self, budget: Budget, num_orderings: int) -> list[str]:
        if self.mode != SINGLE and self.workers > 1:
            exchange = ["search.exchange.enabled=false"] if self.mode == INDEPENDENT else []
            return [f"workers={self.workers * num_orderings}", *exchange]
        longer = [f"budget.{name}={limit * self.workers}" for name, limit in vars(budget).items() if limit]
        return [f"workers={num_orderings}", *longer]


class Figures(NamedTuple):
    mode: str
    workers: int
    gap_percent: float  # the mean over instances and seeds
    deviation: float | None  # the standard deviation of that mean over the seeds
    cpu_seconds: float | None  # of a mean trial
    speed_up: float | None


def variants(counts: Sequence[int]) -> Iterator[Variant]:
    return (Variant(mode, workers) for workers in sorted(set(counts)) for mode in MODES)


def figures(rows: Sequence[Row], counts: Sequence[int]) -> list[Figures]:
    """Instances without a reference plan have no gap, and are left out."""
    by_solver = grouped((row for row in rows if not row.has_no_plan), lambda row: row.solver)
    trials = {variant: by_solver[variant.solver] for variant in variants(counts) if variant.solver in by_solver}
    single = {variant.workers: _mean_gap(trials[variant]) for variant in trials if variant.mode == SINGLE}
    found = []
    for variant, its_rows in trials.items():
        by_seed = list(map(_mean_gap, grouped(its_rows, lambda row: row.seed).values()))
        deviation = stdev(by_seed) if len(by_seed) > 1 and all(map(math.isfinite, by_seed)) else None
        seconds, gap = [row.cpu_seconds for row in its_rows if row.cpu_seconds], _mean_gap(its_rows)
        speed_up = variant.workers if variant.solver.startswith(SINGLE) else effective_speed_up(gap, single)
        found.append(Figures(*variant, gap, deviation, fmean(seconds) if seconds else None, speed_up))
    return found


def effective_speed_up(gap: float, single: Mapping[int, float]) -> float | None:
    """How many times the budget one worker needs for this gap, by a power law through its gaps by multiple.

    None if its gaps do not fall, or there are too few that are positive.
    """
    points = [(math.log(multiple), math.log(each)) for multiple, each in single.items() if 0 < each < math.inf]
    if len(points) < 2 or not 0 < gap < math.inf:
        return None
    slope, intercept = linear_regression(*zip(*points, strict=True))
    return math.exp(min(50, (math.log(gap) - intercept) / slope)) if slope < 0 else None


def _mean_gap(rows: Sequence[Row]) -> float:
    return fmean(row.gap_percent() for row in rows)
