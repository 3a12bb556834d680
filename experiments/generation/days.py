"""Generated problems of several days."""

import random

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Generate
from equiroute.problems.generators.day_policies import with_policy
from equiroute.problems.generators.patients import draw_patients
from equiroute.problems.generators.periodic import draw_periodic
from equiroute.problems.generators.teams import draw_teams
from equiroute.problems.model.days import DAILY
from equiroute.problems.model.problem import MAX_PLACES, Problem
from equiroute.problems.model.validity import require_valid_days

OVER_DAYS = ("patients", "periodic", "teams")
SIZES: dict[str, dict[str, tuple[int, int, int | None]]] = {  # visits, days and staff
    "patients": {"small": (25, 7, 2), "medium": (50, 15, 3), "large": (200, 15, 4)},
    "periodic": {"small": (60, 14, None), "medium": (300, 28, None), "large": (1_500, 28, None)},
    "teams": {"small": (100, 15, 13), "medium": (200, 30, 13), "large": (800, 60, 13)},
}
RHO, KNOWN, VARIABLE, PROFILES = 1, 0.2, 0.5, 3


def generate_days(settings: Generate) -> Problem:
    (visits, days, staff), rng = SIZES[settings.kind][settings.size], random.Random(settings.seed)
    visits = visits if settings.visits is None else settings.visits
    days, staff = settings.days or days, settings.nurses or staff
    name = settings.name or f"{settings.kind}-{visits}-{days}-{settings.seed}"
    if settings.kind == "periodic":
        problem = draw_periodic(
            name, visits, days, VARIABLE if settings.variable is None else settings.variable, staff, rng
        )
    elif settings.kind == "teams":
        problem = draw_teams(
            name, visits, days, staff or 1, settings.profiles or PROFILES, settings.contract or DAILY, rng
        )
    else:
        known = (1 if settings.size == "small" else KNOWN) if settings.known is None else settings.known
        rho = RHO if settings.rho is None else settings.rho
        problem = draw_patients(name, visits, days, staff or 1, settings.shift, rho, known, rng)
        problem = with_policy(problem, settings.policy or "cons_no")
        if len(problem.places) > MAX_PLACES:
            raise InputError(f"setting visits: with its forecast, {visits:,} patients need over {MAX_PLACES:,} places")
    return require_valid_days(problem)
