"""Random periodic problems, after Gandra Martins Santos (2023), section 4.5. Details that it omits are ours."""

import math
import random
from dataclasses import replace

from equiroute.problems.model.days import WEEK, WORKING_WEEK, Calendar
from equiroute.problems.model.problem import Client, Place, Problem, Vehicle, Visit

SIDE = 90  # minutes
DEPOTS = ((0.25, 0.3), (0.75, 0.3), (0.5, 0.75))
WINDOWS = ((0, 240), (240, 480), (480, 720), (0, 720))  # morning, afternoon, evening, all day
OPENING = (0, 840)
CAPACITY, LONGEST_ROUTE, FUEL, WAGE = 200, 480, 0.25, 0.3
SERVICE, DEMAND, LONGEST_GAP = (5, 15), (5, 20), (3, 14)
WEEKLY_PATTERNS = {  # by how likely they are; evenly spread over Monday to Friday
    ((1,), (2,), (3,), (4,), (5,)): 40,
    ((1, 3), (1, 4), (2, 4), (2, 5), (3, 5)): 40,
    ((1, 3, 5), (1, 2, 4), (2, 4, 5)): 10,
    ((1, 2, 3, 5), (1, 2, 4, 5), (1, 3, 4, 5)): 5,
    ((1, 2, 3, 4, 5),): 5,
}
CUSTOMERS_PER_VEHICLE = 30  # of each depot; the fleet is meant to be ample


def draw_periodic(
    name: str, customers: int, days: int, variable: float, vehicles: int | None, rng: random.Random
) -> Problem:
    """`variable` is the share of customers with a variable calendar, and `vehicles` are those of each depot."""
    workdays = tuple(day for day in range(1, days + 1) if (day - 1) % WEEK < WORKING_WEEK)
    depots = [Place(f"D{number}", x * SIDE, y * SIDE) for number, (x, y) in enumerate(DEPOTS, 1)]
    places = [Place(f"c{index + 1}", _coordinate(rng), _coordinate(rng)) for index in range(customers)]
    van = Vehicle("", "", "", OPENING, days=workdays, capacity=(CAPACITY,), max_duration=LONGEST_ROUTE)
    vans = [
        replace(van, id=f"{depot.id}-{index + 1}", start=depot.id, end=depot.id, distance_cost=FUEL, time_cost=WAGE)
        for depot in depots
        for index in range(vehicles or 2 + math.ceil(customers / CUSTOMERS_PER_VEHICLE))
    ]
    visits = []
    for number, place in enumerate(places):
        calendar = _variable(rng) if number < round(variable * customers) else _fixed(days, rng)
        weekly = [(rng.choice(WINDOWS),) for _ in range(WORKING_WEEK)]
        calendar = replace(calendar, windows={day: weekly[(day - 1) % WEEK] for day in workdays})
        service, demand = rng.randint(*SERVICE), rng.randint(*DEMAND)
        visits.append(Visit(place.id, place.id, service, demand=(demand,), calendar=calendar))
    return Problem(
        name=name,
        places=(*depots, *places),
        vehicles=tuple(vans),
        clients=tuple(Client(place.id, place.id) for place in places),
        visits=tuple(visits),
        objectives=("cost",),
        days=days,
    )


def _coordinate(rng: random.Random) -> float:
    return round(rng.uniform(0, SIDE), 1)


def _variable(rng: random.Random) -> Calendar:
    gap = rng.randint(*LONGEST_GAP)
    return Calendar(max_gap=gap, first_by=rng.randint(1, gap))


def _fixed(days: int, rng: random.Random) -> Calendar:
    (weekly,) = rng.choices(list(WEEKLY_PATTERNS), list(WEEKLY_PATTERNS.values()))
    patterns = (tuple(day for day in range(1, days + 1) if (day - 1) % WEEK + 1 in weekdays) for weekdays in weekly)
    return Calendar(patterns=tuple(dict.fromkeys(filter(None, patterns))))
