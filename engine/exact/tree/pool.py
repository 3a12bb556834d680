"""Enumerated routes, among which pricing only has to look (Contardo and Martinelli 2014)."""

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.pricing.network import Floats, Network, Row, Steps
from equiroute.engine.exact.pricing.pricer import CALL_SECONDS, NEGATIVE, Priced, Prices
from equiroute.engine.exact.pricing.rank_one import add_cut_prices
from equiroute.engine.exact.pricing.routes import Routes, random_tags

STOP_SECONDS = 3e-9  # nominal, to price one stop of a route
TAG_STEPS = 10**6  # in one unit of a row


class Pool:
    def __init__(self, network: Network, routes: Routes) -> None:
        self.routes, self._num_kinds, self._features = routes, len(network.vehicles), routes.features(network)

    def reduced_costs(self, prices: Prices, limit: float) -> Floats:
        """Exact where they are under the limit. Cuts can only raise them."""
        costs = np.asarray(self._features @ prices.features)
        cheap = np.flatnonzero(costs < limit)
        exact = costs[cheap]
        add_cut_prices(prices.cuts, self.routes.vertices[cheap], exact)
        costs[cheap] = exact
        return costs

    def price(self, prices: Prices, count: int) -> Steps[Priced]:
        costs, least = self.reduced_costs(prices, NEGATIVE), np.full(self._num_kinds, NEGATIVE)
        negative = np.flatnonzero(costs < NEGATIVE)
        np.minimum.at(least, self.routes.kinds[negative], costs[negative])
        chosen = negative[costs[negative].argsort(kind="stable")[:count]]
        yield CALL_SECONDS + STOP_SECONDS * self._features.nnz
        return Priced(self.routes[chosen], costs[chosen], least)


def arc_tags(network: Network, rows: list[Row]) -> NDArray[np.uint64]:
    """Two routes can stand in for each other if they serve the same visits and add the same to each of these rows.

    Where the times of visits matter, no two can.
    """
    shape, size = network.allowed.shape, network.allowed.size
    if network.has_lateness or any(network.ties):
        return random_tags(size).reshape(shape)
    factors = random_tags(len(network.required) + 1 + len(rows))
    tags = np.broadcast_to(factors[network.visit + 1], shape).flatten()
    for row, factor in zip(rows, factors[len(network.required) + 1 :], strict=True):
        features, values = row.terms
        tags[features] += np.round(values * TAG_STEPS).astype(np.int64).view(np.uint64) * factor
    return tags.reshape(shape)
