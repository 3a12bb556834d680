"""Random instances after Bonomi (2024), section 8.4."""

import math
import random

from equiroute.engine.families.lockers.problem.instance import LockerInstance
from equiroute.engine.families.lockers.problem.model import Address
from equiroute.problems.kit.sites import Site

SIDE = 15  # km
FARTHEST_LOCKER = 5  # km from any customer, if there are at least five lockers
SERVICE = (3, 10)
MAX_DISTANCE, GREEN_DISTANCE = 2, 1.5


def draw_town(name: str, num_customers: int, num_lockers: int, vans: int, rng: random.Random) -> LockerInstance:
    def address(label: str, x: float, y: float) -> Address:
        return Address(id=label, x=round(x, 3), y=round(y, 3), service=rng.randint(*SERVICE))

    centres, customers = _zone_centres(num_lockers), list[Address]()
    while len(customers) < num_customers:
        home = rng.uniform(0, SIDE), rng.uniform(0, SIDE)
        if num_lockers < 5 or min(math.dist(home, centre) for centre in centres) <= FARTHEST_LOCKER:
            customers.append(address(f"c{len(customers) + 1}", *home))
    along, edge = round(rng.uniform(0, SIDE), 3), rng.choice((0, SIDE))
    x, y = rng.choice(((along, edge), (edge, along)))
    return LockerInstance(
        name=name,
        vans=vans,
        max_distance=MAX_DISTANCE,
        green_distance=GREEN_DISTANCE,
        depot=Site(id="depot", x=x, y=y),
        lockers=tuple(address(f"L{number}", *centre) for number, centre in enumerate(centres, 1)),
        customers=tuple(customers),
    )


def _zone_centres(count: int) -> list[tuple[float, float]]:
    if count == 5:
        return [(SIDE / 2, SIDE / 2), *((SIDE * x, SIDE * y) for x in (0.25, 0.75) for y in (0.25, 0.75))]
    rows = {10: 2, 15: 3}.get(count, math.isqrt(count))
    widths = [count // rows + (row < count % rows) for row in range(rows)]
    return [
        (SIDE * (column + 0.5) / width, SIDE * (row + 0.5) / rows)
        for row, width in enumerate(widths)
        for column in range(width)
    ]
