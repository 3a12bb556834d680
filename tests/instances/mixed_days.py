"""Seeded random days of a few visits, with any mix of the features that a problem can have."""

import random
from itertools import count

import equiroute
from tests.instances.days import problem_of
from tests.instances.horizons import any_horizon
from tests.instances.rich_days import RULES, rich_day
from tests.instances.ride_days import any_break
from tests.instances.tied_days import TIES

# The earliest schedule of given routes is the best for all of these, so brute force need not try other times.
ORDERINGS = (["cost"], ["cost"], ["ttt"], ["ttw", "ttt"], ["tlv", "ttt"], ["vehicles", "distance"])


def _legs(day):
    names = [place["id"] for place in day["places"]]
    return [(i, j, one, other) for i, one in enumerate(names) for j, other in enumerate(names) if i != j]


def _one_way_roads(day, rng):
    day["travel"]["forbidden"] = [[one, other] for *_, one, other in _legs(day) if rng.random() < 0.5]


def _fillers(day, rng):
    for i, j, *_ in _legs(day):
        if rng.random() < 0.45:
            day["travel"]["minutes"][i][j] = 99_999


def _shared_prizes(day, rng):
    """No prize pays for a vehicle alone."""
    for vehicle in day["vehicles"]:
        vehicle["fixed_cost"] = rng.choice([150, 250])
    for visit in day["visits"]:
        visit["prize"] = rng.choice([70, 110, 140])


def _rides(day, rng):
    for pickup, delivery in list(zip(day["visits"][::2], day["visits"][1::2], strict=False))[: rng.randint(1, 2)]:
        limit = rng.choice([{}, {"max_ride": 45}, {"max_excess": 20}])
        day.setdefault("rides", []).append({"pickup": pickup["id"], "delivery": delivery["id"], **limit})
        delivery.pop("prize", None)
        delivery |= {"prize": 5} if "prize" in pickup else {}


def _breaks(day, rng):
    for vehicle in day["vehicles"]:
        vehicle["break"] = any_break(rng)


def _latest_departures(day, rng):
    for vehicle in day["vehicles"]:
        vehicle["latest_departure"] = rng.choice([15, 40])


def _crew(day, rng):
    day["crew"] = {"drivers": rng.randint(1, 2), "attendants": 1, "handover": {"place": "a1", "window": [90, 150]}}
    for ride in day.get("rides", ()):
        ride["attendant"] = rng.random() < 0.5


def _ties(day, rng):
    """What cannot be planned beside ties goes."""
    day.pop("crew", None)
    for ride in day.get("rides", ()):
        ride.pop("attendant", None)
    for visit in day["visits"] if "rides" in day else ():
        visit["duration"] = visit["duration"] or 2
    for vehicle in day["vehicles"]:
        vehicle.pop("latest_departure", None)
        day["waiting"] = "anywhere" if "break" in vehicle else day["waiting"]
    names = rng.sample(list(TIES), rng.choice([1, 2, 3]))
    for name in sorted(names, key=lambda name: name in ("together", "gaps", "follows", "vehicles")):
        TIES[name](day, rng)


FEATURES = {  # each with the share of days that have it
    _one_way_roads: 0.3,
    _fillers: 0.2,
    _shared_prizes: 0.25,
    _rides: 0.35,
    _breaks: 0.25,
    _latest_departures: 0.1,
    _crew: 0.1,
    _ties: 0.4,
}
SEVERAL_DAYS_RATE = 0.15


def _draw(seed, rng, num_visits):
    if rng.random() < SEVERAL_DAYS_RATE:
        day, features = any_horizon(seed, num_visits - 1, 2, 2), (_one_way_roads, _fillers)
        for vehicle in day["vehicles"]:
            vehicle.pop("time_cost", None)
    else:
        rules = rng.sample([rule for rule in RULES if rule != "time costs"], rng.choice([0, 1, 2, 4]))
        options = {"matrix": rng.choice(["metric", "asymmetric", "wild"]), "waits": rng.random() < 0.85}
        day, features = rich_day(seed, num_visits, 2, rules, **options), FEATURES
    for add in features:
        if rng.random() < FEATURES[add]:
            add(day, rng)
    return day


def mixed_day(seed, num_visits=4):
    """A problem and its objectives. A mix that the reader refuses is drawn again."""
    rng = random.Random(f"mix {seed}")
    for attempt in count():
        day = _draw(1000 * seed + attempt, rng, num_visits)
        try:
            return problem_of(day), ["cost"] if "days" in day else rng.choice(ORDERINGS)
        except equiroute.InputError:
            continue
