"""Rounded capacity cuts (Laporte and Nobert 1983): a set of visits needs so many routes to enter it.

Any resource that visits use up serves as the capacity. For time, that is the span of the set's windows.
"""

from collections.abc import Iterator

import numpy as np

from equiroute.engine.exact.pricing.network import NONE, UNREACHED, Floats, Indices, Network, Row, Ticks

MOST_SEEDS, MOST_CUTS = 150, 40
LEAST_VIOLATION = 0.02
DEMAND_WEIGHTS = (0, 1)  # in the choice of the next visit, beside its flow to the set


def capacity_cuts(network: Network, flows: Floats) -> list[Row]:
    """Each visit is the seed of a set that grows greedily."""
    if not (seeds := np.flatnonzero(network.required)).size:
        return []
    seeds = seeds[:: -(-len(seeds) // MOST_SEEDS)]
    flow = flows.sum(axis=0)
    between, entries = network.membership.T @ flow @ network.membership, flow.sum(axis=0) @ network.membership
    demands, sets = list(_demands(network)), {}
    shares = np.max([demand / max(1, highest.max() - lowest.min()) for demand, lowest, highest in demands], axis=0)
    for weight in DEMAND_WEIGHTS:
        order, entering = _grown(seeds, between + between.T, entries, weight * shares - entries)
        needed = np.max([_routes_needed(order, *demand) for demand in demands], axis=0).clip(min=1)
        violations = needed - entering
        is_peak = (violations > LEAST_VIOLATION) & (violations >= violations.max(axis=1, keepdims=True) - 1e-9)
        for seed, last in zip(*np.nonzero(is_peak), strict=True):
            sets[frozenset(order[seed, : last + 1].tolist())] = violations[seed, last], needed[seed, last]
    cuts = []
    for visits in sorted(sets, key=lambda visits: (-round(sets[visits][0], 6), len(visits)))[:MOST_CUTS]:
        is_inside = np.isin(network.visit, list(visits))
        cuts.append(Row(network.between(~is_inside, is_inside), lower=float(sets[visits][1]), is_cut=True))
    return cuts


def _demands(network: Network) -> Iterator[tuple[Ticks, Ticks, Ticks]]:
    """For each resource, by visit: the least that it must use, and the span within which it does."""
    is_open, is_stop = network.allowed.any(axis=1), network.visit != NONE

    def least(by_vertex: Ticks) -> Ticks:
        by_visit = np.full(len(network.required), UNREACHED)
        np.minimum.at(by_visit, network.visit[is_stop], by_vertex[is_stop])
        return by_visit

    for resource in network.resources:
        if resource.stays.min() >= 0:
            lowest = least(np.where(is_open, resource.lowest - resource.stays, UNREACHED).min(axis=0))
            highest = -least(np.where(is_open, -resource.highest, UNREACHED).min(axis=0))
            yield np.where(network.required, least(resource.stays), 0), lowest, highest


def _grown(seeds: Indices, between: Floats, entries: Floats, bonus: Floats) -> tuple[Indices, Floats]:
    """[seed, size - 1]: the visit that joins, and the flow into the set."""
    order, entering = np.zeros((len(seeds), len(entries)), int), np.zeros((len(seeds), len(entries)))
    attraction, every, joining = np.zeros(order.shape), np.arange(len(seeds)), seeds
    for size in range(len(entries)):
        order[:, size], entering[:, size] = joining, entries[joining] - attraction[every, joining]
        attraction += between[joining]
        attraction[every, joining] = -np.inf
        joining = (attraction + bonus).argmax(axis=1)
    return order, entering.cumsum(axis=1)


def _routes_needed(order: Indices, demand: Ticks, lowest: Ticks, highest: Ticks) -> Ticks:
    span = np.maximum.accumulate(highest[order], axis=1) - np.minimum.accumulate(lowest[order], axis=1)
    return np.asarray(-(-demand[order].cumsum(axis=1) // span.clip(min=1)))
