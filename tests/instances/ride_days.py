"""Seeded random days with rides, and any choice of their rules. All times are whole quarters of a minute."""

import random

DAY = 200
SEATS = ("staff", "patient", "stretcher", "wheelchair")


def _quarters(rng, lowest, highest):
    return rng.randint(4 * lowest, 4 * highest) / 4


def _limits(day, rng):
    for ride in day["rides"]:
        key, values = rng.choice([("max_ride", [22, 30, 45]), ("max_excess", [0, 6, 20]), ("max_factor", [1, 2, 4])])
        ride[key] = rng.choice(values)


def _windows(day, rng):
    visits = {visit["id"]: visit for visit in day["visits"]}
    for ride in day["rides"]:
        opens = _quarters(rng, 15, DAY - 60)
        for end in rng.choice([["pickup"], ["delivery"], ["pickup", "delivery"]]):
            visits[ride[end]]["windows"] = [[opens, opens + rng.choice([0, 8, 15, 40])]]
            opens += _quarters(rng, 10, 25)


def _several_windows(day, rng):
    for visit in day["visits"][::3]:
        visit["windows"] = [[opens, opens + rng.choice([5, 20])] for opens in sorted(rng.sample(range(10, 160, 30), 3))]


def _seats(day, rng):
    for vehicle in day["vehicles"]:
        vehicle["seats"] = dict(zip(SEATS, rng.choice([(1, 3, 0, 1), (2, 1, 1, 1), (1, 0, 2, 0)]), strict=True))
    for ride in day["rides"]:
        ride["seats"] = {rng.choice(["patient", *SEATS[1:]]): 1, "staff": rng.choice([0, 0, 1, 2])}


def _loads(day, rng):
    for vehicle in day["vehicles"]:
        vehicle["capacity"] = [rng.choice([4, 5.5]), 30]
    for ride in day["rides"]:
        ride["load"] = [rng.choice([1, 2.5]), rng.choice([0, 10, 20])]


def _lone_visits(day, rng):
    del day["rides"][::3]


def _demands(day, rng):
    _loads(day, rng)
    for visit in day["visits"][::4]:
        visit["demand"] = [0.5, 0]


def _for_vehicles(key, draw):
    def add(day, rng):
        for vehicle in day["vehicles"]:
            vehicle[key] = draw(rng)

    return add


def any_break(rng):
    rule = rng.choice([{"window": [70, 110]}, {"after": 70}, {"window": [60, 120], "after": 90}, {}])
    return {"duration": 12.5, **rule, **rng.choice([{}, {}, {"longer_than": 80}]), "empty": rng.random() < 0.3}


def _attendants(day, rng):
    handover = {"place": "p1", "window": [90, 90 + rng.choice([5, 30])]}
    day["crew"] = day.get("crew", {}) | {"attendants": rng.randint(1, 3), "handover": handover}
    for ride in day["rides"]:
        ride["attendant"] = rng.random() < 0.4


def _drivers(day, rng):
    day["crew"] = day.get("crew", {}) | {"drivers": max(1, len(day["vehicles"]) - 1)}


def _prizes(day, rng):
    visits = {visit["id"]: visit for visit in day["visits"]}
    for ride in day["rides"][::2]:
        visits[ride["pickup"]]["prize"], visits[ride["delivery"]]["prize"] = rng.choice([0, 10, 60]), 5


def _costs(day, rng):
    for vehicle in day["vehicles"]:
        vehicle |= {"fixed_cost": rng.choice([0, 30.5]), "distance_cost": rng.choice([0.5, 2]), "time_cost": 0.25}


def _distances(day, rng):
    day["travel"]["distance"] = [
        [round(leg * rng.uniform(0.7, 1.3), 1) for leg in row] for row in day["travel"]["minutes"]
    ]


def _forbidden(day, rng):
    names = [place["id"] for place in day["places"]]
    day["travel"]["forbidden"] = [
        [one, other] for one in names for other in names if one != other and rng.random() < 0.08
    ]


def _skills(day, rng):
    day["vehicles"][0]["skills"] = ["lift"]
    for visit in day["visits"][1::5]:
        visit["skills"] = ["lift"]


PLAIN_RULES = {  # those that the test of two gaps decides without making the insertion
    "lone visits": _lone_visits,
    "limits": _limits,
    "windows": _windows,
    "seats": _seats,
    "loads": _loads,
    "max duration": _for_vehicles("max_duration", lambda rng: _quarters(rng, 80, 150)),
    "latest departure": _for_vehicles("latest_departure", lambda rng: _quarters(rng, 0, 50)),
    "open": _for_vehicles("end", lambda rng: None),
    "distances": _distances,
    "skills": _skills,
    "costs": _costs,
    "drivers": _drivers,
}
RULES = PLAIN_RULES | {
    "several windows": _several_windows,
    "demands": _demands,
    "break": _for_vehicles("break", any_break),
    "attendants": _attendants,
    "prizes": _prizes,
    "forbidden": _forbidden,
    "max distance": _for_vehicles("max_distance", lambda rng: rng.randint(50, 90)),
}


def ride_day(seed, num_rides, num_vehicles, rules=("limits", "windows"), *, is_metric=True):
    rng = random.Random(seed)
    points = [(_quarters(rng, 0, 9), _quarters(rng, 0, 9)) for _ in range(2 * num_rides + 1)]
    minutes = [[abs(x - u) + abs(y - v) for u, v in points] for x, y in points]
    if not is_metric:
        minutes = [[leg and _quarters(rng, 0, 18) for leg in row] for row in minutes]
    numbers = range(1, len(points))
    day = {
        "format": "equiroute/1",
        "places": [{"id": f"p{number}", "x": x, "y": y} for number, (x, y) in enumerate(points)],
        "vehicles": [
            {"id": f"n{number}", "start": "p0", "end": "p0", "shift": [0, DAY]} for number in range(num_vehicles)
        ],
        "clients": [{"id": f"c{number}", "place": f"p{number}"} for number in numbers],
        "visits": [
            {"id": f"v{number}", "client": f"c{number}", "duration": rng.choice([0, 1, 3.5])} for number in numbers
        ],
        "rides": [{"pickup": f"v{number}", "delivery": f"v{number + 1}"} for number in numbers[::2]],
        "travel": {"minutes": minutes},
    }
    for name, add in RULES.items():
        if name in rules:
            add(day, rng)
    return day


def any_ride_day(seed, num_rides, num_vehicles, among=RULES):
    """Mostly with windows and limits, and a few of the other rules or many."""
    rng = random.Random(f"rules {seed}")
    rules = rng.sample(list(among), rng.choice([1, 2, 4, 7])) + [
        rule for rule in ("limits", "windows") if rng.random() < 0.8
    ]
    return ride_day(seed, num_rides, num_vehicles, rules, is_metric=rng.random() < 0.8)
