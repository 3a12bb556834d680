"""Of drawn problems, the first for which a short search finds a plan."""

from collections.abc import Iterable
from itertools import islice
from typing import TypeVar

from equiroute.conf.settings import Budget, Search
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.worker import Worker
from equiroute.problems.catalogue import AnyProblem
from equiroute.problems.model.problem import Problem

MAX_SEARCHES = 30
ITERATIONS_PER_VISIT = 400

Drawn = TypeVar("Drawn", bound=AnyProblem)


def first_with_plan(days: Iterable[Drawn], search: Search) -> Drawn | None:
    return next((day for day in islice(days, MAX_SEARCHES) if _has_plan(day, search)), None)


def _has_plan(problem: AnyProblem, search: Search) -> bool:
    """By a search with an iteration budget, so that a seed gives the same day on any machine."""
    family = family_for(problem, ("ttt",) if isinstance(problem, Problem) else problem.OBJECTIVES[:1])
    start = family.construct(0)
    if start.shortfall == 0 or family.objectives.least_shortfall > 0:
        return start.shortfall == 0
    budget = Budget(None, ITERATIONS_PER_VISIT * family.size)
    worker = Worker(family, Assignment(0, family.objectives.names, 0, search, search, budget), [start])
    worker.begin()
    while worker.best.shortfall and not worker.finished:
        worker.work()
    return worker.best.shortfall == 0
