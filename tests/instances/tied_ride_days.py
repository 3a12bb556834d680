"""Seeded random days with rides and their rules beside ties."""

import random
from itertools import count

import equiroute
from tests.instances.days import problem_of
from tests.instances.ride_days import any_ride_day
from tests.instances.tied_days import TIES

LINKS = ("together", "gaps", "follows", "vehicles")


def _draw(seed, num_rides, num_vehicles):
    day, rng = any_ride_day(seed, num_rides, num_vehicles), random.Random(f"tied rides {seed}")
    del day["rides"][::3]
    ends = {ride[end] for ride in day["rides"] for end in ("pickup", "delivery")}
    lone = [visit for visit in day["visits"] if visit["id"] not in ends]
    for visit in rng.sample(day["visits"], 2):  # so that a client has several
        visit |= {"client": "c1", "place": f"p{visit['id'][1:]}"} if visit["id"] in ends else {"client": "c1"}
    for name in sorted(rng.sample(list(TIES), rng.choice([1, 2, 4])), key=LINKS.__contains__):
        TIES[name](day | {"visits": lone} if name in ("people", "choices", "rooms") else day, rng)
    return day | {"waiting": "anywhere" if rng.random() < 0.85 else "before_departure"}


def tied_ride_day(seed, num_rides, num_vehicles):
    """A third of the rides become lone visits. A day that the reader refuses, or that has no ties, is drawn again."""
    for attempt in count():
        try:
            problem = problem_of(_draw(1000 * seed + attempt, num_rides, num_vehicles))
        except equiroute.InputError:
            continue
        if problem.has_ties and problem.rides:
            return problem
