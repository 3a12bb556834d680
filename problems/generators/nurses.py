"""Random nurse routing days after the recipe of Bonomi (2024), section 4.5.1."""

import math
import random

import numpy as np

from equiroute.problems.model.problem import BEST_QUALIFICATION, Client, Place, Problem, Vehicle, Visit

SIDE = 120 / math.sqrt(2)  # the square's diagonal takes 120 minutes
ZONES_PER_SIDE = 4
WINDOW_LENGTH = 120
DURATIONS = {
    f"{length}-{letter}": bounds
    for length, bounds in {"short": (5, 15), "medium": (16, 30), "long": (31, 45)}.items()
    for letter in "abc"
}


def draw_day(name: str, num_visits: int, num_nurses: int, per_client: int, shift: float, rng: random.Random) -> Problem:
    """One draw. The recipe does not look at the shifts, so the day may be overfull."""
    centre = round(SIDE / 2, 2)
    places = [Place("base", centre, centre)]
    clients: list[Client] = []
    visits: list[Visit] = []
    while len(visits) < num_visits:
        places.append(_home(f"home{len(places)}", rng))
        opens = rng.randint(0, 240)
        client = Client(f"p{len(clients) + 1}", places[-1].id, rng.randint(30, 330), (opens, opens + WINDOW_LENGTH))
        clients.append(client)
        for _ in range(min(rng.randint(1, per_client), num_visits - len(visits))):
            service = rng.choice(list(DURATIONS))
            visits.append(Visit(f"v{len(visits) + 1}", client.id, rng.randint(*DURATIONS[service]), service))
    nurses = tuple(_nurse(f"n{number + 1}", shift, rng) for number in range(num_nurses))
    matrix = np.round(Problem(name, tuple(places), (), (), ()).travel, 2)
    return Problem(name, tuple(places), nurses, tuple(clients), tuple(visits), matrix, waits_on_the_way=False)


def _home(name: str, rng: random.Random) -> Place:
    x, y = rng.random(), rng.random()
    zone = int(y * ZONES_PER_SIDE) * ZONES_PER_SIDE + int(x * ZONES_PER_SIDE) + 1
    return Place(name, round(x * SIDE, 2), round(y * SIDE, 2), f"z{zone}")


def _nurse(name: str, shift: float, rng: random.Random) -> Vehicle:
    num_zones = ZONES_PER_SIDE**2
    ranks = rng.sample(range(1, num_zones + 1), num_zones)
    return Vehicle(
        name,
        start="base",
        end="base",
        shift=(0, shift),
        qualification={service: rng.randint(1, BEST_QUALIFICATION) for service in DURATIONS},
        zone_rank={f"z{zone + 1}": rank for zone, rank in enumerate(ranks)},
    )
