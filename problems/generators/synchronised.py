"""Random home care days with synchronised visits, after the recipe of Bredström and Rönnqvist (2008)."""

import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equiroute.conf.errors import InputError
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Client, Link, Place, Problem, Vehicle, Visit
from equiroute.problems.model.routes import Route, Stop

DAY = 540
SIDE = 35  # the mean way to the base is then 0.22 hours
SERVICE = 300  # of a carer in a day
USUAL_DURATION = 60
SPREAD = 0.35  # of durations, as a share of their mean
PREFERENCE = 10
# What each class adds to the one before; the mean widths are the paper's 1.5, 2.3 and 3.2 hours.
GROWTH = {"small": (60, 120), "medium": (24, 72), "large": (30, 78)}
MAX_DRAWS = 200


class _Call(NamedTuple):
    """A client's visit in the planted plan. `place` is the client's number; the base is 0."""

    place: int
    duration: int
    carers: list[int]
    start: int


def draw_sync_day(
    name: str, num_visits: int, num_carers: int, num_pairs: int, windows: str, rng: random.Random
) -> tuple[Problem, Plan]:
    """A problem, and the planted plan around which its windows were drawn.

    `windows` does not affect the other random draws.
    """
    if 2 * num_pairs > num_visits:
        raise InputError(f"setting pairs: {num_pairs} pairs are {2 * num_pairs} visits, but there are {num_visits}")
    if num_pairs and num_carers < 2:
        raise InputError("settings pairs and nurses: a pair of visits needs two nurses")
    places = [Place("base", SIDE / 2, SIDE / 2)]
    for number in range(1, num_visits - num_pairs + 1):
        places.append(Place(f"home{number}", round(rng.uniform(0, SIDE), 2), round(rng.uniform(0, SIDE), 2)))
    matrix = np.ceil(Problem(name, tuple(places), (), (), ()).travel)  # upwards, so that no detour is a short cut
    calls = _planted(matrix.astype(int), num_carers, num_pairs, rng)
    carers = tuple(Vehicle(f"n{number + 1}", "base", "base", (0, DAY)) for number in range(num_carers))
    clients, visits, links = list[Client](), list[Visit](), list[Link]()
    stops: list[list[Stop]] = [[] for _ in carers]
    for call in sorted(calls):
        clients.append(Client(f"p{call.place}", places[call.place].id))
        window = _nested_windows(call.start, rng)[windows]
        preferences = {carer.id: round(rng.uniform(-PREFERENCE, PREFERENCE), 2) for carer in carers}
        template = Visit("", clients[-1].id, call.duration, windows=(window,), preferences=preferences)
        for carer in call.carers:
            visits.append(replace(template, id=f"v{len(visits) + 1}"))
            stops[carer].append(Stop(visits[-1].id, call.start))
        if len(call.carers) == 2:
            links.append(Link(visits[-2].id, visits[-1].id, min_gap=0, max_gap=0, all_or_none=True))
    problem = Problem(name, tuple(places), carers, tuple(clients), tuple(visits), matrix, objectives=("ttt",))
    in_order = (tuple(sorted(route, key=lambda stop: stop.start)) for route in stops)
    routes = tuple(Route(carer.id, route) for carer, route in zip(carers, in_order, strict=True) if route)
    return replace(problem, links=tuple(links)), Plan(name, routes)


def _planted(minutes: np.ndarray, num_carers: int, num_pairs: int, rng: random.Random) -> list[_Call]:
    """A feasible but long plan: clients in random order, each served by the carers who can arrive first."""
    people = [2] * num_pairs + [1] * (len(minutes) - 1 - num_pairs)
    mean = min(USUAL_DURATION, SERVICE * num_carers / max(1, sum(people)))
    for _ in range(MAX_DRAWS):
        rng.shuffle(people)
        calls, at, free = [], np.zeros(num_carers, int), np.zeros(num_carers, int)
        for place in rng.sample(range(1, len(minutes)), len(people)):
            duration = max(1, round(min(2 * mean, max(mean / 4, rng.gauss(mean, SPREAD * mean)))))
            arrivals = free + minutes[at, place]
            carers = np.argsort(arrivals, kind="stable")[: people[place - 1]].tolist()
            calls.append(_Call(place, duration, carers, int(arrivals[carers].max())))
            at[carers], free[carers] = place, calls[-1].start + duration
            if calls[-1].start + duration + minutes[place, 0] > DAY:
                break
        else:
            return _spread_out(calls, minutes, num_carers, rng)
    raise InputError(
        f"settings visits and nurses: no day was found on which {num_carers} nurses can make {sum(people)} visits; "
        "give more nurses"
    )


def _spread_out(calls: list[_Call], minutes: np.ndarray, num_carers: int, rng: random.Random) -> list[_Call]:
    """Scatter the idle time over the day, from the last call to the first."""
    following, left = [(0, DAY)] * num_carers, np.zeros(num_carers, int)
    for call in calls:
        left[call.carers] += 1
    spread = []
    for call in reversed(calls):
        dues = (following[carer] for carer in call.carers)
        slack = min(due - int(minutes[call.place, place]) for place, due in dues) - call.duration - call.start
        delay = max(rng.randint(0, slack) for _ in range(left[call.carers].max()))  # one draw for each call left
        spread.append(call._replace(start=call.start + delay))
        left[call.carers] -= 1
        for carer in call.carers:
            following[carer] = call.place, spread[-1].start
    return spread


def _nested_windows(start: int, rng: random.Random) -> dict[str, tuple[int, int]]:
    windows, opens, width = {"fixed": (start, start), "all_day": (0, DAY)}, start, 0
    for name, bounds in GROWTH.items():
        growth = rng.randint(*bounds)
        width += growth
        opens = min(max(0, opens - rng.randint(0, growth)), DAY - width)
        windows[name] = opens, opens + width
    return windows
