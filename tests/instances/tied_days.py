"""Seeded random days with any choice of links, teams, rooms and preferences, on top of any other rules."""

import random

import equiroute
from tests.instances.days import problem_of
from tests.instances.rich_days import RULES, rich_day


def _link(day, rng, count, make):
    """Only links that contradict none before them."""
    for _ in range(count):
        first, second = rng.sample([visit["id"] for visit in day["visits"]], 2)
        day.setdefault("links", []).append({"first": first, "second": second, **make()})
        try:
            problem_of(day)
        except equiroute.InputError:
            day["links"].pop()


def _links(make):
    return lambda day, rng: _link(day, rng, 1 + len(day["visits"]) // 4, lambda: make(rng))


def _gaps(rng):
    least = rng.choice([-30, 0, 15.25, 60])
    return rng.choice(
        [{"min_gap": least}, {"max_gap": least}, {"min_gap": least, "max_gap": least + rng.choice([0, 40])}]
    )


def _some(day, rng, share):
    return rng.sample(day["visits"], max(1, int(share * len(day["visits"]))))


def _people(day, rng):
    for visit in _some(day, rng, 0.2):
        visit["people"] = rng.choice([2, 2, 3])


def _one_at_a_time(day, rng):
    for client in day["clients"]:
        client["one_at_a_time"] = True


def _choices(day, rng):
    names = [place["id"] for place in day["places"]]
    for visit in _some(day, rng, 0.5):
        visit["places"] = {name: rng.choice([0, 2.5, 20]) for name in rng.sample(names, 2)}


def _rooms(day, rng):
    rooms = day["places"][1:3]
    for room in rooms:
        room["capacity"] = rng.choice([1, 1, 2])
    for visit in _some(day, rng, 0.7):
        visit["places"] = {room["id"]: rng.choice([0, 10]) for room in rng.sample(rooms, rng.randint(1, len(rooms)))}


def _soft_windows(day, rng):
    for visit in _some(day, rng, 0.7):
        opens = rng.randrange(0, int(min(150, visit.get("windows", [[0, 150]])[-1][1])), 5)
        visit["soft_window"] = [opens, opens + rng.choice([0, 20, 60])]


def _preferences(day, rng):
    for visit in _some(day, rng, 0.8):
        visit["preferences"] = {
            vehicle["id"]: rng.randint(-40, 40) / 4 for vehicle in day["vehicles"] if rng.random() < 0.8
        }


TIES = {
    "together": _links(lambda rng: {"min_gap": 0, "max_gap": 0, "all_or_none": rng.random() < 0.5}),
    "gaps": _links(_gaps),
    "follows": _links(lambda rng: {"follows": True}),
    "vehicles": _links(lambda rng: {"vehicle": rng.choice(["same", "different"]), "all_or_none": rng.random() < 0.3}),
    "one at a time": _one_at_a_time,
    "people": _people,
    "choices": _choices,
    "rooms": _rooms,
    "soft windows": _soft_windows,
    "preferences": _preferences,
}


def tied_day(seed, num_visits, num_vehicles, ties, rules=(), **options):
    day, rng = rich_day(seed, num_visits, num_vehicles, rules, **options), random.Random(f"ties {seed}")
    for name in sorted(ties, key=lambda name: name in ("together", "gaps", "follows", "vehicles")):
        TIES[name](day, rng)
    return day


def any_tied_day(seed, num_visits, num_vehicles, without=()):
    rng = random.Random(f"any ties {seed}")
    ties = rng.sample([name for name in TIES if name not in without], rng.choice([1, 2, 3, 6]))
    rules = rng.sample(list(RULES), rng.choice([0, 1, 2, 4]))
    options = {"matrix": rng.choice(["metric", "asymmetric", "wild"]), "waits": rng.random() < 0.8}
    return tied_day(seed, num_visits, num_vehicles, ties, rules, **options)
