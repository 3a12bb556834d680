"""Generated days, drawn until one has a plan."""

import random

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Budget, Generate, Search
from equiroute.engine.assignment import Assignment
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.worker import Worker
from equiroute.problems.routing.generator import draw_day
from equiroute.problems.routing.model import Problem

SIZES = {"small": (20, 2, 2), "medium": (75, 5, 3), "large": (300, 22, 3)}  # visits, nurses, most visits a client
MAX_DRAWS = 200
MAX_SEARCHES = 30
ITERATIONS_PER_VISIT = 400
MAX_SERVICE_SHARE = 0.85  # a day whose service alone fills more of the shifts is not worth a search


def generate_day(settings: Generate, search: Search) -> Problem:
    usual = SIZES[settings.size]
    chosen = (settings.visits, settings.nurses, settings.visits_per_client)
    visits, nurses, per_client = (default if own is None else own for own, default in zip(chosen, usual, strict=True))
    name = settings.name or f"nurse-{visits}-{nurses}-{settings.seed}"
    rng, searches = random.Random(settings.seed), 0
    for _ in range(MAX_DRAWS):
        problem = draw_day(name, visits, nurses, per_client, settings.shift, rng)
        if not settings.feasible:
            return problem
        if sum(visit.duration for visit in problem.visits) <= MAX_SERVICE_SHARE * nurses * settings.shift:
            if _has_plan(problem, search):
                return problem
            if (searches := searches + 1) == MAX_SEARCHES:
                break
    raise InputError(
        f"settings visits and nurses: no day was found on which {nurses} nurses can make {visits} visits; "
        "give more nurses or a longer shift, or feasible=false to keep an overfull day"
    )


def _has_plan(problem: Problem, search: Search) -> bool:
    """By a search with an iteration budget, so that a seed gives the same day on any machine."""
    family = RoutingFamily(problem, ("ttt",))
    start = family.start(0)
    if start.shortfall == 0 or family.floor(family.objectives)[0] > 0:
        return start.shortfall == 0
    budget = Budget(None, ITERATIONS_PER_VISIT * family.size)
    worker = Worker(family, Assignment(0, family.objectives, 0, search, search, budget), [start])
    worker.begin()
    while worker.best.shortfall and not worker.finished:
        worker.work()
    return worker.best.shortfall == 0
