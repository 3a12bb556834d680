"""Seeded random days of a few visits, with any mix of the features that a problem can have."""

import random
from itertools import count

import equiroute
from equiroute.problems.model.measures import missing_data
from tests.instances.days import problem_of
from tests.instances.horizons import any_horizon, over_days
from tests.instances.rich_days import RULES, rich_day
from tests.instances.ride_days import any_break
from tests.instances.tied_days import TIES

# The earliest schedule of given routes is the best for all of these, so brute force need not try other times.
ORDERINGS = (["cost"], ["cost"], ["ttt"], ["ttw", "ttt"], ["tlv", "ttt"], ["vehicles", "distance"])
NEVER_GAIN_FROM_WAITING = (
    *("ttt", "distance", "cost", "vehicles", "lost_prizes", "routes", "delay", "place_cost"),
    *("tlv", "ttw", "stw", "twr", "swr", "tta", "mta", "lst", "pwz", "nql", "nac", "nal", "preference"),
)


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
    names = rng.sample(list(TIES), rng.choice([1, 2, 3]))
    for name in sorted(names, key=lambda name: name in ("together", "gaps", "follows", "vehicles")):
        TIES[name](day, rng)


def _double_up(day, rng):
    """A visit for two people, each of whom may have to make another visit too."""
    *others, joint = day["visits"]
    joint["people"] = 2
    for other in rng.sample(others, rng.choice([0, 2, 2, 3])):
        day.setdefault("links", []).append({"first": joint["id"], "second": other["id"], "vehicle": "same"})


def _days(day, rng):
    """Visits that are made on the same days get the same calendar."""
    day |= over_days(day, rng, 2)
    visits = {visit["id"]: visit for visit in day["visits"]}
    partners = [(ride["pickup"], ride["delivery"]) for ride in day.get("rides", ())]
    partners += [(link["first"], link["second"]) for link in day.get("links", ()) if link.get("all_or_none")]
    for first, second in partners:
        visits[second]["calendar"] = visits[first]["calendar"]


ODDITIES = {_one_way_roads: 0.3, _fillers: 0.2, _shared_prizes: 0.25}  # each with the share of days that have it
SHARES = ODDITIES | {_rides: 0.35, _breaks: 0.25, _latest_departures: 0.1, _crew: 0.1, _ties: 0.4}
PLAIN_HORIZON_SHARE = 0.15
FEATURES = {
    "rides": _rides,
    "breaks": _breaks,
    "latest departures": _latest_departures,
    "crew": _crew,
    "ties": _ties,
    "double up": _double_up,
    "days": _days,
}


def _draw(seed, rng, num_visits, shares):
    rules = rng.sample([rule for rule in RULES if rule != "time costs"], rng.choice([0, 1, 2, 4]))
    options = {"matrix": rng.choice(["metric", "asymmetric", "wild"]), "waits": rng.random() < 0.85}
    return _with_some(rich_day(seed, num_visits, 2, rules, **options), rng, shares)


def _draw_plain_horizon(seed, rng, num_visits):
    day = any_horizon(seed, num_visits - 1, 2, 2)
    for vehicle in day["vehicles"]:
        vehicle.pop("time_cost", None)
    return _with_some(day, rng, {add: ODDITIES[add] for add in (_one_way_roads, _fillers)})


def _with_some(day, rng, shares):
    for add, share in shares.items():
        if rng.random() < share:
            add(day, rng)
    return day


def _first_valid(draw):
    """A document that the reader refuses, such as one with a ride for two people, is drawn again."""
    for attempt in count():
        try:
            return problem_of(draw(attempt))
        except equiroute.InputError:
            continue


def mixed_day(seed, num_visits=4):
    """A problem with a few features, and its objectives."""
    rng = random.Random(f"mix {seed}")

    def draw(attempt):
        if rng.random() < PLAIN_HORIZON_SHARE:
            return _draw_plain_horizon(1000 * seed + attempt, rng, num_visits)
        return _draw(1000 * seed + attempt, rng, num_visits, SHARES)

    problem = _first_valid(draw)
    return problem, ["cost"] if problem.days else rng.choice(ORDERINGS)


def day_with(features, seed, num_visits=4):
    """A problem with all these `FEATURES`, and objectives for which the earliest schedule is the best."""
    rng = random.Random(f"{sorted(features)} {seed}")
    shares = {add: share / 2 for add, share in ODDITIES.items()}
    shares |= {add: 1 for name, add in FEATURES.items() if name in features}
    problem = _first_valid(lambda attempt: _draw(1000 * seed + attempt, rng, num_visits, shares))
    first = rng.choice([name for name in NEVER_GAIN_FROM_WAITING if not missing_data(problem, name)])
    return problem, list(dict.fromkeys(rng.choice([["cost"], [first, "cost"], [first, "cost"]])))


def mix_of(seed):
    """Successive seeds run through all the subsets of `FEATURES`, from the largest."""
    return tuple(name for bit, name in enumerate(FEATURES) if not seed >> bit & 1)
