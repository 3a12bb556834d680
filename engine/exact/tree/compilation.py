"""Compiling the kernels of branch-price-and-cut before a run's budget begins."""

import numpy as np

from equiroute.engine.exact.pricing.labels import EXACT
from equiroute.engine.exact.pricing.network import NONE, Linear, Network, Resource
from equiroute.engine.exact.pricing.pricer import Pricer, Prices
from equiroute.engine.exact.pricing.rank_one import coefficients, cut_prices
from equiroute.engine.exact.pricing.relaxation import first_relaxation
from equiroute.engine.exact.pricing.routes import routes_from
from equiroute.engine.exact.tree.cuts.rank_one import rank_one_cuts
from equiroute.engine.exact.tree.pool import Pool, arc_tags


def load_kernels() -> None:
    """By calling each on three visits, of which a route takes two."""
    visit, arcs = np.array([NONE, 0, 1, 2]), np.ones((1, 4, 4), np.int64)
    stops = Resource(0 * arcs, np.array([0, 1, 1, 1]), 0 * arcs[:, 0], 2 * arcs[:, 0])
    objective, allowed = Linear(arcs.astype(float), np.zeros(4)), ~np.eye(4, dtype=bool)[None]
    network = Network(visit, visit + 1, np.ones(3, bool), ((0, 1),), allowed, (stops,), 2 * arcs[0, 0], objective)
    pairs = routes_from([0, 0, 0], [[1, 2], [2, 3], [1, 3]])
    cuts = rank_one_cuts(network, pairs, np.full(3, 0.5), 3, False, 0)
    coefficients(cuts, pairs)
    prices = Prices(-objective.vector, cut_prices(cuts, np.ones(len(cuts)), 4))
    pricer = Pricer(network, first_relaxation(network, 2))
    for steps in (
        pricer.price(prices, EXACT, 1, np.inf),
        pricer.useful_arcs(prices, 0, np.inf),
        pricer.enumerate(prices, 0, arc_tags(network, []), 100),
        Pool(network, pairs).price(prices, 1),
    ):
        sum(steps)
