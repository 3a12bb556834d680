"""Random home care over several days, after Bonomi (2024), section 6.6. Details that the thesis omits are ours."""

import math
import random
from dataclasses import replace
from typing import NamedTuple

from equiroute.problems.model.days import Calendar
from equiroute.problems.model.problem import Client, Forecast, Place, Problem, Vehicle, Visit

SIDE = 120 / math.sqrt(2)  # no two places are over 120 minutes apart
SERVICE, VISITS, SPACING, NOTICE = (15, 45), (1, 5), (1, 3), (1, 3)
REVENUE_SPREAD = (0.8, 1.2)
EVENT_SHARE = 0.15  # of the patients for an outbreak, and as many for a day of vaccinations
OUTBREAK_VISITS, OUTBREAK_SPACING, OUTBREAK_RADIUS = (3, 5), (2, 3), SIDE / 10
SAMPLES = 10  # of the forecast
DEPOT = Place("depot", round(SIDE / 2, 2), round(SIDE / 2, 2))


class Request(NamedTuple):
    place: Place
    client: Client
    visit: Visit


def draw_patients(
    name: str, patients: int, days: int, nurses: int, shift: float, rho: float, known: float, rng: random.Random
) -> Problem:
    """`known` is the share of requests that are known from the start. The forecast is drawn independently."""
    requests = _requests("p", patients, days, rho, known, rng)
    samples = [_requests(f"f{index + 1}.", patients, days, rho, known, rng) for index in range(SAMPLES * (known < 1))]
    likely = [request for sample in samples for request in sample if request.client.release]
    forecast = Forecast(SAMPLES, tuple(client for _, client, _ in likely), tuple(visit for _, _, visit in likely))
    nurse = Vehicle("", DEPOT.id, DEPOT.id, (0, shift), distance_cost=0, time_cost=1)
    return Problem(
        name=name,
        places=(DEPOT, *(request.place for request in (*requests, *likely))),
        vehicles=tuple(replace(nurse, id=f"n{number + 1}") for number in range(nurses)),
        clients=tuple(request.client for request in requests),
        visits=tuple(request.visit for request in requests),
        objectives=("cost",),
        days=days,
        forecast=forecast if likely else None,
    )


def _requests(prefix: str, count: int, days: int, rho: float, known: float, rng: random.Random) -> list[Request]:
    centre = rng.uniform(0, SIDE), rng.uniform(0, SIDE)
    outbreak_day, vaccination_day = rng.randint(1, days), rng.randint(1, days)
    requests = []
    for number in range(count):
        name, event, point = f"{prefix}{number + 1}", rng.random(), [rng.uniform(0, SIDE), rng.uniform(0, SIDE)]
        if event < EVENT_SHARE:
            point = [min(SIDE, max(0, rng.gauss(mean, OUTBREAK_RADIUS))) for mean in centre]
            pattern = _pattern(days, rng.randint(*OUTBREAK_VISITS), rng.randint(*OUTBREAK_SPACING), rng, outbreak_day)
        elif event < 2 * EVENT_SHARE:
            pattern = (vaccination_day,)
        else:
            pattern = _pattern(days, rng.randint(*VISITS), rng.randint(*SPACING), rng)
        place, service = Place(name, round(point[0], 2), round(point[1], 2)), rng.randint(*SERVICE)
        distance = math.dist(point, (SIDE / 2, SIDE / 2))
        revenue = round(len(pattern) * (service + 2 * distance * rho) * rng.uniform(*REVENUE_SPREAD), 2)
        release = max(0, pattern[0] - rng.randint(*NOTICE)) * (number >= round(known * count))
        client = Client(name, name, prize=revenue, max_carers=1, release=release)
        requests.append(Request(place, client, Visit(name, name, service, calendar=Calendar(patterns=(pattern,)))))
    return requests


def _pattern(days: int, visits: int, spacing: int, rng: random.Random, around: int | None = None) -> tuple[int, ...]:
    visits = min(visits, (days - 1) // spacing + 1)
    latest = days - (visits - 1) * spacing
    first = rng.randint(1, latest) if around is None else min(latest, around + rng.randint(0, 1))
    return tuple(range(first, first + visits * spacing, spacing))
