"""Generated days of each kind. A nurse routing day is drawn until one has a plan; the others have one planted."""

import math
import random
from collections.abc import Collection

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Budget, Generate, Search
from equiroute.engine.assignment import Assignment
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.worker import Worker
from equiroute.problems.routing.generator import draw_day
from equiroute.problems.routing.hospital_generator import draw_hospital_day
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.sync_generator import draw_sync_day

SIZES = {"small": (20, 2, 2), "medium": (75, 5, 3), "large": (300, 22, 3)}  # visits, nurses, most visits a client
SYNC_VISITS = {"small": 20, "medium": 50, "large": 80}
HOSPITAL_VISITS = {"small": 20, "medium": 60, "large": 120}
OWN_SETTINGS: dict[str, dict[str, object]] = {  # those that only one kind takes, with their defaults
    "nurse": {"visits_per_client": None, "shift": 480, "feasible": True},
    "sync": {"pairs": None, "windows": None},
    "hospital": {"buildings": None, "floors": None, "place_costs": None},
}
MAX_DRAWS = 200
MAX_SEARCHES = 30
ITERATIONS_PER_VISIT = 400
MAX_SERVICE_SHARE = 0.85  # a day whose service alone fills more of the shifts is not worth a search


def generate_day(settings: Generate, search: Search, named: Collection[str] = ()) -> Problem:
    """`named` are the settings that the user is known to have given, even at their defaults."""
    for kind, own in OWN_SETTINGS.items():
        for key, default in own.items():
            if kind != settings.kind and (getattr(settings, key) != default or (key in named and default is not None)):
                raise InputError(f"setting {key}: applies to kind={kind}, not to kind={settings.kind}")
    if settings.kind == "nurse":
        return _nurse_day(settings, search)
    return _sync_day(settings) if settings.kind == "sync" else _hospital_day(settings)


def _sync_day(settings: Generate) -> Problem:
    """As in the paper, there are five visits to a carer, and a pair for every ten."""
    visits = SYNC_VISITS[settings.size] if settings.visits is None else settings.visits
    nurses = settings.nurses or max(math.ceil(visits / 5), 2 if settings.pairs else 1)
    pairs = settings.pairs if settings.pairs is not None else visits // 10 if nurses > 1 else 0
    windows = settings.windows or "medium"
    name = settings.name or f"sync-{visits}-{nurses}-{pairs}-{windows}-{settings.seed}"
    return draw_sync_day(name, visits, nurses, pairs, windows, random.Random(settings.seed))[0]


def _hospital_day(settings: Generate) -> Problem:
    """The thesis's layouts all have six floors in total."""
    visits = HOSPITAL_VISITS[settings.size] if settings.visits is None else settings.visits
    buildings = settings.buildings or max(1, 6 // (settings.floors or 3))
    floors = settings.floors or max(1, 6 // buildings)
    name = settings.name or f"hospital-{visits}-{buildings}x{floors}-{settings.seed}"
    costs, rng = settings.place_costs or "travel", random.Random(settings.seed)
    return draw_hospital_day(name, visits, settings.nurses, buildings, floors, costs, rng)[0]


def _nurse_day(settings: Generate, search: Search) -> Problem:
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
