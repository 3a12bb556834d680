"""Random instances after Gandra Martins Santos (2023), section 2.5.1, with the statistics of its files."""

import random
from collections import Counter

from equiroute.engine.families.swaps.problem.instance import SwapInstance
from equiroute.engine.families.swaps.problem.model import ALWAYS, Body, Request, Service, Terminal, Vessel

DAY, HORIZON, EARLIEST_DAY = 1_440, 20, -5
CAPACITY, MAX_BODIES, COUPLING, CONTAINER_TIME, OUTSOURCING = 100, 4, 15, 2, 10_000
CONTAINERS, PICKUP_DAYS, DELIVERY_DAYS = (10.8, 8.2), (4.7, 2.7), (7, 3)  # means and deviations
NUM_IN_PORT, PORT_KM, NUM_INLAND, INLAND_KM = 8, 10, 5, 130
LATEST_START = 200


def draw_waterway(
    name: str, num_requests: int, num_vessels: int, num_bodies: int, parked: float, rng: random.Random
) -> SwapInstance:
    terminals = []
    for number, km in enumerate([PORT_KM] * NUM_IN_PORT + [INLAND_KM] * NUM_INLAND, 1):
        terminals.append(Terminal(id=f"t{number}", x=round(rng.uniform(-km, km), 1), y=round(rng.uniform(-km, km), 1)))
    names = [terminal.id for terminal in terminals]
    vessels = [
        Vessel(id=f"v{number}", place=rng.choice(names), start=rng.randint(0, LATEST_START))
        for number in range(1, num_vessels + 1)
    ]
    bodies, towed, aboard = [], Counter[str](), Counter[str]()
    for number in range(1, num_bodies + 1):
        free = [vessel.id for vessel in vessels if not towed[vessel.id]]
        free = free or [vessel.id for vessel in vessels if towed[vessel.id] < MAX_BODIES]
        if free and rng.random() >= parked:
            bodies.append(Body(id=f"b{number}", vessel=(vessel := rng.choice(free))))
            towed[vessel] += 1
        else:
            bodies.append(Body(id=f"b{number}", place=rng.choice(names)))
    return SwapInstance(
        name=name,
        body_capacity=CAPACITY,
        max_bodies=MAX_BODIES,
        attach_time=COUPLING,
        detach_time=COUPLING,
        container_time=CONTAINER_TIME,
        outsourcing_cost=OUTSOURCING,
        places=(*terminals, Terminal(id="hub", x=0, y=0, parking=ALWAYS)),
        vessels=tuple(vessels),
        bodies=tuple(bodies),
        requests=tuple(_request(f"r{number + 1}", names, bodies, aboard, rng) for number in range(num_requests)),
    )


def _request(name: str, places: list[str], bodies: list[Body], aboard: Counter[str], rng: random.Random) -> Request:
    containers = min(CAPACITY, max(1, round(rng.gauss(*CONTAINERS))))
    pickup_days, delivery_days = (min(HORIZON, max(1, rng.gauss(*days))) for days in (PICKUP_DAYS, DELIVERY_DAYS))
    (origin, destination), day = rng.sample(places, 2), rng.randint(EARLIEST_DAY, int(HORIZON - pickup_days))
    with_room = [body.id for body in bodies if aboard[body.id] + containers <= CAPACITY]

    def service(place: str, opens: float, days: float) -> Service:
        return Service(place=place, window=(round(opens * DAY), round((opens + days) * DAY)))

    if day < 0 and with_room:
        aboard[body := rng.choice(with_room)] += containers
        delivery = service(destination, rng.randint(0, int(HORIZON - delivery_days)), delivery_days)
        return Request(id=name, containers=containers, delivery=delivery, body=body)
    pickup = service(origin, max(0, day), pickup_days)
    if rng.uniform(0, HORIZON) > HORIZON - delivery_days:
        return Request(id=name, containers=containers, pickup=pickup)
    delivery = service(destination, max(0, day) + rng.uniform(0, pickup_days), delivery_days)
    return Request(id=name, containers=containers, pickup=pickup, delivery=delivery)
