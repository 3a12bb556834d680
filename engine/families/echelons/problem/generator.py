"""Random instances after Gandra Martins Santos (2023), section 3.5, which leaves costs and item sizes to us."""

import math
import random
from dataclasses import replace
from typing import Any

from equiroute.engine.families.echelons.problem.instance import EchelonInstance
from equiroute.engine.families.echelons.problem.model import Customer, Facility, Fleet, Item, Rectangle

SIDE = 120  # minutes of travel
TRUCK, VAN = Rectangle(length=1_760, width=250), Rectangle(length=850, width=250)
LENGTHS, WIDTHS = (80, 500), (60, 250)
ITEMS = (1, 1, 1, 2, 2, 3)  # of a customer
HANDLING = (5, 20)
SATELLITE_SHARES, PLATFORM_SHARES = (0.17, 0.30), (0.4, 0.7)  # of all demand
SATELLITE_COSTS, PLATFORM_COSTS = (150, 300), (400, 700)
TRUCK_COST, VAN_COST = 100, 50
CAPACITY_FACTOR = 1.25  # the least ratio of all capacity of one kind of facility to all demand
DEMAND, VAN_CAPACITY = (5, 40), 150  # without loading


def draw_network(
    name: str, num_customers: int, num_satellites: int, num_platforms: int, has_loading: bool, rng: random.Random
) -> EchelonInstance:
    customers = [Customer(id=f"c{number + 1}", **_coordinates(rng)) for number in range(num_customers)]
    if has_loading:
        customers = [replace(customer, items=_items(customer.id, rng)) for customer in customers]
    else:
        customers = [replace(customer, demand=rng.randint(*DEMAND)) for customer in customers]
    loads = [customer.load for customer in customers]
    satellites = _facilities("S", num_satellites, SATELLITE_SHARES, SATELLITE_COSTS, loads, rng)
    platforms = _facilities("P", num_platforms, PLATFORM_SHARES, PLATFORM_COSTS, loads, rng)
    trucks, vans = Fleet(fixed_cost=TRUCK_COST, floor=TRUCK), Fleet(fixed_cost=VAN_COST, floor=VAN)
    if not has_loading:
        trucks = Fleet(fixed_cost=TRUCK_COST, capacity=2 * max(satellite.capacity or 0 for satellite in satellites))
        vans = Fleet(fixed_cost=VAN_COST, capacity=VAN_CAPACITY)
    return EchelonInstance(
        name=name, trucks=trucks, vans=vans, platforms=platforms, satellites=satellites, customers=tuple(customers)
    )


def _coordinates(rng: random.Random) -> dict[str, Any]:
    return {axis: round(rng.uniform(0, SIDE), 1) for axis in ("x", "y")}


def _items(customer: str, rng: random.Random) -> tuple[Item, ...]:
    """Small ones are likelier. Those of a customer fit on a van one behind the other."""
    items: list[Item] = []
    for number in range(rng.choice(ITEMS)):
        length, width = (
            10 * round((least + (most - least) * rng.random() ** 2) / 10) for least, most in (LENGTHS, WIDTHS)
        )
        handling = round(HANDLING[0] + (HANDLING[1] - HANDLING[0]) * length * width / (LENGTHS[1] * WIDTHS[1]))
        if length + sum(item.length for item in items) <= VAN.length:
            items.append(Item(id=f"{customer}/{number + 1}", length=length, width=width, handling=handling))
    return tuple(items)


def _facilities(
    letter: str, count: int, shares: tuple[float, float], costs: tuple[int, int], loads: list[float], rng: random.Random
) -> tuple[Facility, ...]:
    drawn = [rng.uniform(*shares) for _ in range(count)]
    total, largest = sum(loads) * max(1, CAPACITY_FACTOR / sum(drawn)), max(loads, default=1)
    return tuple(
        Facility(
            id=f"{letter}{number}",
            **_coordinates(rng),
            opening_cost=rng.randint(*costs),
            capacity=math.ceil(max(share * total, 2 * largest)),
        )
        for number, share in enumerate(drawn, 1)
    )
