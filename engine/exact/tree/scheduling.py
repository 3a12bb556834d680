"""Start times for given routes that keep the ties between them."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from equiroute.engine.exact.pricing.network import DEPOT, Indices, Mask, Network, Steps, Ticks
from equiroute.engine.exact.pricing.routes import Routes

TRIAL_SECONDS = 3e-4  # nominal


class Stops(NamedTuple):
    """All stops of some routes, route by route, with the starts that each route allows by itself."""

    route: Indices
    vertex: Indices
    earliest: Ticks
    latest: Ticks


class Overload(NamedTuple):
    stops: Indices  # one more than the room holds
    begins: int
    ends: int


class Schedule(NamedTuple):
    starts: Ticks | None  # by stop
    is_decided: bool = True  # without starts, whether there are none


def stops_of(network: Network, routes: Routes) -> Stops:
    route, position = np.nonzero(routes.vertices != DEPOT)
    vertex, time = routes.vertices[route, position], network.time
    earliest, latest = (
        uses[route, position] - time.stays[vertex] for uses in (routes.uses(time), routes.latest_uses(time))
    )
    return Stops(route, vertex, earliest, latest)


def lag_edges(network: Network, stops: Stops) -> Iterator[tuple[int, int, int]]:
    """For routes that make each visit at most once: a stop, one that starts after it, and by how much at least."""
    stop_of = dict(zip(network.visit[stops.vertex].tolist(), range(len(stops.vertex)), strict=True))
    for lag in network.ties.lags:
        if lag.first in stop_of and lag.second in stop_of:
            first, second = stop_of[lag.first], stop_of[lag.second]
            ranks = (
                np.sum(network.visit[:vertex] == network.visit[vertex]) for vertex in stops.vertex[[first, second]]
            )
            yield first, second, int(lag.least[tuple(ranks)])


def longest_overload(network: Network, stops: Stops, starts: Ticks) -> Overload | None:
    ends, overloads = starts + network.time.stays[stops.vertex], []
    for room in network.ties.rooms:
        inside = np.flatnonzero(room.vertices[stops.vertex])
        is_present = (starts[inside] <= starts[inside, None]) & (starts[inside, None] < ends[inside])
        for begins in np.flatnonzero(is_present.sum(axis=1) > room.capacity):
            present = inside[is_present[begins]]
            present = present[np.argsort(-ends[present], kind="stable")[: room.capacity + 1]]
            overloads.append(Overload(present, int(starts[inside[begins]]), int(ends[present].min())))
    return max(overloads, key=lambda overload: overload.ends - overload.begins, default=None)


def may_keep_pairs(network: Network, routes: Routes) -> Mask:
    """For each route, whether some solution with it could."""
    may_keep = np.ones(len(routes), bool)
    for ones, others, shares_route in network.ties.pairs:
        has_one, has_other = ones[routes.vertices].any(axis=1), others[routes.vertices].any(axis=1)
        if not shares_route:
            may_keep &= ~(has_one & has_other)
        elif len(visits := np.unique(network.visit[ones | others])) == 2 and network.required[visits].all():
            may_keep &= has_one == has_other
    return may_keep


def keeps_pairs(network: Network, routes: Routes) -> bool:
    """For a solution, or for some of its routes, which may lack a person of a visit for several."""
    made = network.visit[routes.vertices]
    for ones, others, shares_route in network.ties.pairs:
        is_shared = np.any(ones[routes.vertices].any(axis=1) & others[routes.vertices].any(axis=1))
        if (
            shares_route
            and not is_shared
            and ones.any()
            and others.any()
            and np.isin(network.visit[ones | others], made).all()
        ):
            return False
    return bool(may_keep_pairs(network, routes).all())


def schedule(network: Network, routes: Routes, most_trials: int) -> Steps[Schedule]:
    """Longest paths give the earliest starts. Of the visits that overload a room, one must end before another starts,
    and a depth-first search tries each such pair."""
    stops, stays = stops_of(network, routes), network.time.stays
    following = np.flatnonzero(np.diff(stops.route) == 0)
    tails, heads = stops.vertex[following], stops.vertex[following + 1]
    gaps = stays[tails] + network.time.legs[routes.kinds[stops.route[following]], tails, heads]
    edges = [*zip(following, following + 1, gaps, strict=True), *lag_edges(network, stops)]
    trials = [(np.array(edges, np.int64).reshape(-1, 3), stops.earliest)]
    for _ in range(most_trials):
        if not trials:
            break
        known, earliest = trials.pop()
        yield TRIAL_SECONDS
        if (starts := _longest_paths(known, earliest, stops.latest)) is None:
            continue
        if (overload := longest_overload(network, stops, starts)) is None:
            return Schedule(starts)
        orders = [(first, second, stays[stops.vertex[first]]) for first, second in permutations(overload.stops, 2)]
        for order in sorted(orders, key=lambda order: stops.latest[order[1]] - starts[order[0]] - order[2]):
            if starts[order[0]] + order[2] <= stops.latest[order[1]]:
                trials.append((np.vstack([known, order]), starts))
    return Schedule(None, not trials)


def _longest_paths(edges: Ticks, earliest: Ticks, latest: Ticks) -> Ticks | None:
    starts, (firsts, seconds, gaps) = earliest.copy(), edges.T
    for _ in range(len(starts) + 1):
        if np.any(starts > latest):
            break
        if np.all(starts[firsts] + gaps <= starts[seconds]):
            return starts
        np.maximum.at(starts, seconds, starts[firsts] + gaps)
    return None
