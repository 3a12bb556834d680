"""The solves of a tuning, on a pool of actors."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from equiroute.conf.settings import Budget, Search
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.protocols import Family
from equiroute.experiments.pool import PoolActor
from equiroute.problems.catalogue import AnyProblem


class Case(NamedTuple):
    """One solve of any settings."""

    instance: str
    seed: int

    @property
    def key(self) -> str:
        return f"{self.instance} {self.seed}"


def cases_of(instances: Sequence[str], seeds: Sequence[int]) -> list[Case]:
    """Each instance comes once before any does twice, so that a trial that ends early has seen many."""
    return [Case(instance, seed) for seed in dict.fromkeys(seeds) for instance in instances]


class TuningActor(PoolActor):
    def __init__(
        self,
        problems: Mapping[str, tuple[AnyProblem, Names]],
        budget: Budget,
        rescue: Search,
        cancelled: Callable[[], bool],
    ) -> None:
        super().__init__(rescue, rescue, cancelled)
        self._problems, self._budget, self._families = problems, budget, dict[str, Family]()

    def solve(self, case: Case, search: Search) -> float:
        """The checker's value of the first objective, or infinity without a valid plan."""
        problem, objectives = self._problems[case.instance]
        if case.instance not in self._families:
            self._families[case.instance] = family_for(problem, objectives)
        plan = self.best_plan(self._families[case.instance], search, self._budget, case.seed)
        return plan.objectives[objectives[0]] if plan.feasible else math.inf
