"""A part of a solution from a fractional one, for the search to complete (Parragh 2009, section 6.3.4)."""

import numpy as np

from equiroute.engine.exact.pricing.network import Floats, Network
from equiroute.engine.exact.pricing.routes import Routes


def rounded(network: Network, routes: Routes, values: Floats) -> Routes:
    """By falling value, each route that shares no visit with those before it and still has a vehicle."""
    counts, idle = network.membership[routes.vertices].sum(axis=1), network.counts.copy()
    made, is_taken = np.zeros(counts.shape[1]), np.zeros(len(routes), bool)
    for route in np.argsort(-values, kind="stable"):
        if idle[routes.kinds[route]] and (made + counts[route]).max() <= 1:
            made += counts[route]
            idle[routes.kinds[route]] -= 1
            is_taken[route] = True
    return routes[is_taken]
