"""Seeded random days with any choice of the rules of classic routing. All times are whole quarters of a minute."""

import random

from tests.instances.days import problem_of, random_day


def _windows(day, rng, most=1):
    for visit in day["visits"]:
        if rng.random() < 0.8:
            opens = sorted(rng.sample(range(0, 240, 40), rng.randint(1, most)))
            visit["windows"] = [
                [first + 0.5, first + rng.choice([8, 20, 35] if most > 1 else [20, 70, 150])] for first in opens
            ]


def _loads(day, rng, dimensions=1):
    for visit in day["visits"]:
        visit["demand"] = [rng.choice([0, 1, 2.5, 4]) * 10**power for power in range(dimensions)]
    for vehicle in day["vehicles"]:
        share = rng.uniform(1.15, 1.6) / len(day["vehicles"])
        totals = map(sum, zip(*(visit["demand"] for visit in day["visits"]), strict=True))
        vehicle["capacity"] = [round(total * share, 1) for total in totals]


def _costs(day, rng, time_costs=(0,)):
    for vehicle in day["vehicles"]:
        vehicle["fixed_cost"], vehicle["distance_cost"] = rng.choice([0, 30.5, 90]), rng.choice([0.5, 1, 2.25])
        vehicle["time_cost"] = rng.choice(time_costs)


def _limit(key, lowest, highest):
    def add(day, rng):
        size = max(1, len(day["visits"]) / len(day["vehicles"]) / 3) ** 0.6
        for vehicle in day["vehicles"]:
            vehicle[key] = int(rng.randint(lowest, highest) * size)

    return add


def _open_routes(day, rng):
    for vehicle in day["vehicles"][::2]:
        vehicle["end"] = None


def _no_shifts(day, rng):
    for vehicle in day["vehicles"]:
        del vehicle["shift"]


def _skills(day, rng):
    names = [vehicle["id"] for vehicle in day["vehicles"]]
    day["vehicles"][0]["skills"], day["vehicles"][-1]["skills"] = ["lift"], ["lift", "insulin"]
    for visit in day["visits"]:
        if rng.random() < 0.3:
            visit["skills"] = rng.sample(["lift", "insulin"], rng.randint(1, 2))
        elif rng.random() < 0.3:
            visit["vehicles"] = rng.sample(names, len(names) - 1)


def _prizes(day, rng):
    for visit in day["visits"][::2]:
        visit["prize"] = rng.choice([0, 7.5, 30, 120])


def _distances(day, rng):
    minutes = day["travel"]["minutes"]
    day["travel"]["distance"] = [[round(leg * rng.uniform(0.5, 1.5), 1) for leg in row] for row in minutes]


def _forbidden(day, rng):
    names = [place["id"] for place in day["places"]]
    day["travel"]["forbidden"] = [[one, other] for one in names for other in names if rng.random() < 0.12]


RULES = {
    "windows": _windows,
    "several windows": lambda day, rng: _windows(day, rng, most=3),
    "load": _loads,
    "loads": lambda day, rng: _loads(day, rng, dimensions=3),
    "costs": _costs,
    "time costs": lambda day, rng: _costs(day, rng, time_costs=(0, 0.5, 1.5)),
    "max duration": _limit("max_duration", 150, 220),
    "max distance": _limit("max_distance", 90, 150),
    "open": _open_routes,
    "no shifts": _no_shifts,
    "skills": _skills,
    "prizes": _prizes,
    "distances": _distances,
    "forbidden": _forbidden,
}


def rich_day(seed, num_visits, num_vehicles, rules, *, matrix="metric", waits=True, shift=400):
    day = random_day(seed, num_visits, num_vehicles, matrix=matrix, waits=waits, shift=shift)
    rng = random.Random(seed)
    for rule in rules:
        RULES[rule](day, rng)
    return day


def any_rich_day(seed, num_visits, num_vehicles):
    """Few rules or many, on any kind of matrix."""
    rng = random.Random(f"rules {seed}")
    rules = rng.sample(list(RULES), rng.choice([1, 2, 3, 5, 8]))
    matrix, waits = rng.choice(["metric", "asymmetric", "wild"]), rng.random() < 0.8
    return rich_day(seed, num_visits, num_vehicles, rules, matrix=matrix, waits=waits)


def crowded_day(seed):
    """Thirteen visits on routes of about three, whose relaxation is seldom whole."""
    rng, is_timed = random.Random(seed), seed % 2
    places = [{"id": f"p{index}", "x": rng.randrange(60), "y": rng.randrange(60)} for index in range(14)]
    visits = [{"id": f"v{index}", "client": f"c{index}", "duration": rng.randint(5, 20)} for index in range(1, 14)]
    for visit in visits:
        opens = rng.randrange(100)
        visit |= {"demand": [rng.randint(5, 11)]} | ({"windows": [[opens, opens + 90]]} if is_timed else {})
    vehicle = {"start": "p0", "end": "p0", "shift": [0, 300], "capacity": [25]}
    return problem_of(
        {
            "format": "equiroute/1",
            "name": "crowded",
            "travel": {"rounding": "nint"},
            "places": places,
            "vehicles": [{"id": f"van{index}"} | vehicle for index in range(6)],
            "clients": [{"id": f"c{index}", "place": f"p{index}"} for index in range(1, 14)],
            "visits": visits,
        }
    )
