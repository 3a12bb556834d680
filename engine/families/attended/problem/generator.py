"""Random instances after Bonomi (2024), section 9.4."""

import math
import random

from equiroute.engine.families.attended.problem import model
from equiroute.engine.families.attended.problem.instance import AttendedInstance
from equiroute.engine.families.attended.problem.model import COLLECTION_POINT, OPTIONS, Client, Point
from equiroute.problems.kit.sites import Site

SIDE, SHIFT, SERVICE = 20, 360, 7
DEMAND = (5, 30)
NUM_POINTS, FARTHEST_POINT = 3, 10  # km: 15 minutes
CAPACITY_FACTOR = 3  # on a vehicle's equal share of the demand

Spot = tuple[float, float]


def draw_deliveries(name: str, num_clients: int, num_slots: int, vehicles: int, rng: random.Random) -> AttendedInstance:
    homes = [_spot(rng) for _ in range(num_clients)]
    options = rng.sample([OPTIONS[number % len(OPTIONS)] for number in range(num_clients)], num_clients)
    collecting = [home for home, option in zip(homes, options, strict=True) if option == COLLECTION_POINT]
    points = _points(collecting, rng)
    clients = [
        Client(
            id=f"c{number}",
            x=home[0],
            y=home[1],
            demand=rng.randint(*DEMAND),
            service=SERVICE,
            option=option,
            point=rng.choice(_in_reach(home, points)) if option == COLLECTION_POINT else None,
            availability=_availability(num_slots, rng),
        )
        for number, (home, option) in enumerate(zip(homes, options, strict=True), 1)
    ]
    return AttendedInstance(
        name=name,
        vehicles=vehicles,
        capacity=max(DEMAND[1], math.ceil(CAPACITY_FACTOR * sum(client.demand for client in clients) / vehicles)),
        shift=SHIFT,
        slots=model.equal_slots(num_slots, SHIFT),
        depot=Site(id="depot", x=SIDE / 2, y=SIDE / 2),
        points=tuple(Point(id=label, x=x, y=y) for label, (x, y) in points.items()),
        clients=tuple(clients),
    )


def _spot(rng: random.Random) -> Spot:
    return round(rng.uniform(0, SIDE), 3), round(rng.uniform(0, SIDE), 3)


def _in_reach(home: Spot, points: dict[str, Spot]) -> list[str]:
    return [label for label, spot in points.items() if math.dist(home, spot) <= FARTHEST_POINT]


def _points(homes: list[Spot], rng: random.Random) -> dict[str, Spot]:
    """Redrawn until every home has one in reach. Three seldom do for many homes, so each thousandth draw adds one."""
    draws = 0
    while True:
        points = {f"P{number + 1}": _spot(rng) for number in range(NUM_POINTS + draws // 1_000)}
        if all(_in_reach(home, points) for home in homes):
            return points
        draws += 1


def _availability(num_slots: int, rng: random.Random) -> tuple[float, ...]:
    """With another number of slots than 4 or 8, a profile is sampled from that of 8."""
    profile = rng.choice([*model.PROFILES.values(), None])
    if profile is None:
        return tuple(rng.randint(1, 9) / 10 for _ in range(num_slots))
    sampled = (profile[8][int(8 * (slot + 0.5) / num_slots)] for slot in range(num_slots))
    return tuple(percent / 100 for percent in profile.get(num_slots, sampled))
