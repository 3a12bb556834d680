"""Random problems of each kind. Nurses and rides are drawn until a plan exists; the others are built around a plan."""

import math
import random
from collections.abc import Collection
from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.conf.settings import OTHER_KINDS, Generate, Search
from equiroute.experiments.generation.days import OVER_DAYS, generate_days
from equiroute.experiments.generation.families import generate_other
from equiroute.experiments.generation.feasibility import first_with_plan
from equiroute.problems.catalogue import AnyProblem
from equiroute.problems.formats.reading import read_instance
from equiroute.problems.generators.hospital import draw_hospital_day
from equiroute.problems.generators.nurses import draw_day
from equiroute.problems.generators.rides import MIXES, converted, draw_base, draw_city_day, with_limits_as_windows
from equiroute.problems.generators.synchronised import draw_sync_day
from equiroute.problems.model.problem import Problem

SIZES = {"small": (20, 2, 2), "medium": (75, 5, 3), "large": (300, 22, 3)}  # visits, nurses, most visits a client
SYNC_VISITS = {"small": 20, "medium": 50, "large": 80}
HOSPITAL_VISITS = {"small": 20, "medium": 60, "large": 120}
REQUESTS = {"small": 16, "medium": 30, "large": 48}
CITY_REQUESTS = {"small": 30, "medium": 150, "large": 270}
REQUESTS_PER_DRIVER, CITY_REQUESTS_PER_DRIVER = 12, 9
SETTINGS_BY_KINDS: dict[tuple[str, ...], dict[str, object]] = {  # those that only some kinds take, with their defaults
    ("nurse",): {"visits_per_client": None},
    ("nurse", "patients"): {"shift": 480},
    ("patients",): {"rho": None, "known": None, "policy": None},
    ("periodic",): {"variable": None},
    ("teams",): {"profiles": None, "contract": None},
    OVER_DAYS: {"days": None},
    ("sync",): {"pairs": None, "windows": None},
    ("hospital",): {"buildings": None, "floors": None, "place_costs": None},
    ("rides",): {"recipe": None, "drivers": None, "ride_limits": None, "base": None},
    ("rides", "swaps"): {"requests": None},
    ("lockers",): {"lockers": None},
    ("attended",): {"slots": None},
    ("echelons",): {"satellites": None, "platforms": None, "loading": None},
    ("swaps",): {"bodies": None, "parked": None},
    ("lockers", "attended", "swaps"): {"vehicles": None},
    ("nurse", "rides", "lockers", "attended"): {"feasible": True},
    ("nurse", "sync", "hospital", *OVER_DAYS, "lockers", "attended", "echelons"): {"visits": None},
    ("nurse", "sync", "hospital", *OVER_DAYS): {"nurses": None},
}
MAX_DRAWS = 200
MAX_SERVICE_SHARE = 0.85  # a day whose service alone fills more of the shifts is not worth a search


def generate_problem(settings: Generate, search: Search, named: Collection[str] = ()) -> AnyProblem:
    """`named` are the keys that the user has given, even if with their default values."""
    for kinds, defaults in SETTINGS_BY_KINDS.items():
        for key, default in defaults.items():
            is_given = getattr(settings, key) != default or (key in named and default is not None)
            if is_given and settings.kind not in kinds:
                raise InputError(f"setting {key}: applies to kind={' or '.join(kinds)}, not to kind={settings.kind}")
    if settings.kind in OTHER_KINDS:
        return generate_other(settings, search)
    if settings.kind in OVER_DAYS:
        return generate_days(settings)
    if settings.kind in ("nurse", "rides"):
        return (_nurse_day if settings.kind == "nurse" else _ride_day)(settings, search)
    return _sync_day(settings) if settings.kind == "sync" else _hospital_day(settings)


def _sync_day(settings: Generate) -> Problem:
    """As in Bredström and Rönnqvist (2008), there are five visits to a carer, and a pair for every ten visits."""
    visits = SYNC_VISITS[settings.size] if settings.visits is None else settings.visits
    nurses = settings.nurses or max(math.ceil(visits / 5), 2 if settings.pairs else 1)
    pairs = settings.pairs if settings.pairs is not None else visits // 10 if nurses > 1 else 0
    windows = settings.windows or "medium"
    name = settings.name or f"sync-{visits}-{nurses}-{pairs}-{windows}-{settings.seed}"
    return draw_sync_day(name, visits, nurses, pairs, windows, random.Random(settings.seed))[0]


def _hospital_day(settings: Generate) -> Problem:
    """All layouts of Jungwirth (2020) have six floors in total."""
    visits = HOSPITAL_VISITS[settings.size] if settings.visits is None else settings.visits
    buildings = settings.buildings or max(1, 6 // (settings.floors or 3))
    floors = settings.floors or max(1, 6 // buildings)
    name = settings.name or f"hospital-{visits}-{buildings}x{floors}-{settings.seed}"
    costs, rng = settings.place_costs or "travel", random.Random(settings.seed)
    return draw_hospital_day(name, visits, settings.nurses, buildings, floors, costs, rng)[0]


def _nurse_day(settings: Generate, search: Search) -> Problem:
    usual = SIZES[settings.size]
    chosen = (settings.visits, settings.nurses, settings.visits_per_client)
    visits, nurses, per_client = (
        default if given is None else given for given, default in zip(chosen, usual, strict=True)
    )
    name = settings.name or f"nurse-{visits}-{nurses}-{settings.seed}"
    rng, most = random.Random(settings.seed), MAX_SERVICE_SHARE * nurses * settings.shift
    days = (draw_day(name, visits, nurses, per_client, settings.shift, rng) for _ in range(MAX_DRAWS))
    candidates = (day for day in days if sum(visit.duration for visit in day.visits) <= most)
    if day := first_with_plan(candidates, search, ("ttt",)) if settings.feasible else next(days):
        return day
    raise InputError(
        f"settings visits and nurses: no day was found on which {nurses} nurses can make {visits} visits; "
        "give more nurses or a longer shift, or feasible=false to keep an overfull day"
    )


def _ride_day(settings: Generate, search: Search) -> Problem:
    recipe, rng = settings.recipe or ("U" if settings.base else "graz"), random.Random(settings.seed)
    is_city, base = recipe == "graz", None if settings.base is None else read_instance(Path(settings.base))
    if base and (is_city or settings.requests or settings.drivers):
        raise InputError("setting base: the file gives the requests and the drivers, for one of the recipes U to Z")
    requests = len(base.rides) if base else settings.requests or (CITY_REQUESTS if is_city else REQUESTS)[settings.size]
    usual = max(2, math.ceil(requests / (CITY_REQUESTS_PER_DRIVER if is_city else REQUESTS_PER_DRIVER)))
    drivers = len(base.vehicles) if base else settings.drivers or usual
    name = settings.name or f"{recipe}-{base.name if base else f'{drivers}-{requests}'}-{settings.seed}"
    has_limits_as_windows = settings.ride_limits == "windows" if settings.ride_limits else MIXES[recipe].attendant > 0

    def draw() -> Problem:
        if is_city:
            day = draw_city_day(name, requests, drivers, rng)
        else:
            day = converted(base or draw_base(requests, drivers, rng), name, recipe, rng)
        return with_limits_as_windows(day) if has_limits_as_windows else day

    if day := first_with_plan((draw() for _ in range(MAX_DRAWS)), search, ("ttt",)) if settings.feasible else draw():
        return day
    raise InputError(
        f"{'setting base' if base else 'settings requests and drivers'}: no day of recipe {recipe} was found on which "
        f"{drivers} drivers can serve {requests} requests; {'' if base else 'give more drivers, or '}"
        "use feasible=false to keep an overfull day"
    )
