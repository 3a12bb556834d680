"""The earliest starts of given routes, found from nothing in the problem's own numbers."""

import math
from collections import defaultdict
from itertools import pairwise

SLACK = 1e-4


def _lags(problem, routes):
    """(visit, other, lag): the other starts at least so much later."""
    place_of = {visit.id: place for _, stops in routes for visit, place in stops}
    for vehicle, stops in routes:
        total = problem.minutes(vehicle.start, stops[0][1]) + stops[-1][0].duration
        total += problem.minutes(stops[-1][1], vehicle.end)
        if vehicle.max_duration is not None:
            yield stops[-1][0].id, stops[0][0].id, total - vehicle.max_duration
        for (visit, place), (following, next_place) in pairwise(stops):
            lag = visit.duration + problem.minutes(place, next_place)
            yield visit.id, following.id, lag
            if not problem.waits_on_the_way:
                yield following.id, visit.id, -lag
    for link in problem.links:
        if link.first in place_of and link.second in place_of:
            if link.min_gap is not None:
                yield link.first, link.second, link.min_gap
            if link.max_gap is not None:
                yield link.second, link.first, -link.max_gap
            if link.follows:
                way = problem.minutes(place_of[link.first], place_of[link.second])
                yield link.first, link.second, problem.visits[problem.visit_index[link.first]].duration + way


def _within_windows(visit, time):
    windows = visit.hard_windows or ((0, math.inf),)
    return next((max(opens, time) for opens, closes in windows if time <= closes + SLACK), math.inf)


def earliest_starts(problem, routes, releases=None):
    """By visit id, or None. `routes` has (visit, place) pairs by vehicle index. Rooms do not count."""
    routes = [(problem.vehicles[index], stops) for index, stops in routes.items()]
    visits = {visit.id: visit for _, stops in routes for visit, _ in stops}
    starts, latest = defaultdict(float, releases or {}), dict.fromkeys(visits, math.inf)
    for vehicle, stops in routes:
        (first, first_place), (last, last_place) = stops[0], stops[-1]
        starts[first.id] = max(starts[first.id], vehicle.shift[0] + problem.minutes(vehicle.start, first_place))
        home = last.duration + problem.minutes(last_place, vehicle.end)
        latest[last.id] = min(latest[last.id], vehicle.shift[1] - home)
    lags = list(_lags(problem, routes))
    # Without a deadlock, a pass for each visit settles all, and only a jump to a later window starts that again.
    for _ in range((2 + len(visits)) * (1 + sum(len(visit.hard_windows) for visit in visits.values()))):
        starts, moved = {name: _within_windows(visit, starts[name]) for name, visit in visits.items()}, False
        if any(start == math.inf or start > latest[name] + SLACK for name, start in starts.items()):
            return None
        for name, other, lag in lags:
            if starts[name] + lag > starts[other] + 1e-9:
                starts[other], moved = starts[name] + lag, True
        if not moved:
            return starts
    return None
