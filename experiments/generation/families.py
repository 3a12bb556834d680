"""Generated problems of the families beside routing."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Generate, Search
from equiroute.engine.families.attended.problem import generator as attended
from equiroute.engine.families.echelons.problem.generator import draw_network
from equiroute.engine.families.lockers.problem import generator as lockers
from equiroute.engine.families.lockers.problem.instance import LockerInstance
from equiroute.engine.families.swaps.problem.generator import draw_waterway
from equiroute.experiments.generation.feasibility import Drawn, first_with_plan
from equiroute.problems.kit.instance import Instance

SIZES = {  # customers or requests, and the lockers, slots, satellites or vessels
    "lockers": {"small": (12, 5), "medium": (50, 10), "large": (100, 15)},
    "attended": {"small": (10, 4), "medium": (50, 8), "large": (200, 8)},
    "echelons": {"small": (20, 5), "medium": (80, 8), "large": (160, 8)},
    "swaps": {"small": (10, 5), "medium": (100, 5), "large": (300, 5)},
}
MOST_VISITS = 2_000
CUSTOMERS_PER_VAN, CLIENTS_PER_VEHICLE, FEWEST_VANS, FEWEST_VEHICLES = 50, 14, 2, 4
PLATFORMS, BODIES_PER_VESSEL, PARKED = 4, 2, 1 / 3


def generate_other(settings: Generate, search: Search) -> Instance:
    (size, usual), rng = SIZES[settings.kind][settings.size], random.Random(settings.seed)
    size = settings.requests or (size if settings.visits is None else settings.visits)
    if size > MOST_VISITS:
        key = "requests" if settings.requests else "visits"
        raise InputError(f"setting {key}: must be at most {MOST_VISITS:,} for kind={settings.kind}, found {size:,}")
    name = settings.name or f"{settings.kind}-{size}-{settings.seed}"
    if settings.kind == "echelons":
        facilities = settings.satellites or usual, settings.platforms or PLATFORMS
        return draw_network(name, size, *facilities, settings.loading is not False, rng)
    if settings.kind == "swaps":
        vessels, parked = settings.vehicles or usual, PARKED if settings.parked is None else settings.parked
        return draw_waterway(name, size, vessels, settings.bodies or BODIES_PER_VESSEL * vessels, parked, rng)
    if settings.kind == "attended":
        fleet, slots = settings.vehicles or max(FEWEST_VEHICLES, size // CLIENTS_PER_VEHICLE), settings.slots or usual
        is_overfull = size * attended.SERVICE > fleet * attended.SHIFT
        return _plannable(
            lambda: attended.draw_deliveries(name, size, slots, fleet, rng), is_overfull, settings, search
        )
    vans = settings.vehicles or max(FEWEST_VANS, math.ceil(size / CUSTOMERS_PER_VAN))
    num_lockers = usual if settings.lockers is None else settings.lockers

    def without_lockers() -> LockerInstance:
        return replace(lockers.draw_town(name, size, num_lockers, vans, rng), max_distance=0, green_distance=0)

    town = _plannable(without_lockers, size > 1.5 * CUSTOMERS_PER_VAN * vans, settings, search)
    return replace(town, max_distance=lockers.MAX_DISTANCE, green_distance=lockers.GREEN_DISTANCE)


def _plannable(draw: Callable[[], Drawn], is_overfull: bool, settings: Generate, search: Search) -> Drawn:
    if not settings.feasible:
        return draw()
    if not is_overfull and (found := first_with_plan((draw() for _ in count()), search)):
        return found
    raise InputError(
        "settings visits and vehicles: no day was found on which every customer can be served at home; "
        "give more vehicles, or feasible=false to keep an overfull day"
    )
