"""Finding a random problem for which a short search finds a plan that serves every visit."""

from collections.abc import Iterable
from itertools import islice
from typing import TypeVar

from equiroute.conf.settings import Budget, Search
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.ordering import Names
from equiroute.engine.search.worker import Worker
from equiroute.problems.catalogue import AnyProblem, adapter

MAX_SEARCHES = 30
ITERATIONS_PER_VISIT = 400

Drawn = TypeVar("Drawn", bound=AnyProblem)


def first_with_plan(problems: Iterable[Drawn], search: Search, objectives: Names = ()) -> Drawn | None:
    """By default, the search uses each problem's first objective."""
    return next((problem for problem in islice(problems, MAX_SEARCHES) if _has_plan(problem, search, objectives)), None)


def _has_plan(problem: AnyProblem, search: Search, objectives: Names) -> bool:
    """The search has an iteration budget, so that a seed gives the same problem on any machine."""
    family = family_for(problem, objectives or adapter(problem).default_objectives()[:1])
    start = family.construct(0)
    if start.shortfall == 0 or family.objectives.least_shortfall > 0:
        return start.shortfall == 0
    budget = Budget(None, ITERATIONS_PER_VISIT * family.size)
    worker = Worker(family, Assignment(0, family.objectives.names, 0, search, search, budget), [start])
    worker.begin()
    while worker.best.shortfall and not worker.finished:
        worker.work()
        worker.stop_awaiting()  # there is no manager
    return worker.best.shortfall == 0
