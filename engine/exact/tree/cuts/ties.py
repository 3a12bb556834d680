"""The cuts with which Jungwirth (2020, section 3.4) keeps ties out of pricing."""

import numpy as np

from equiroute.engine.exact.pricing.network import Floats, Network, Row, Steps, Terms
from equiroute.engine.exact.pricing.routes import Routes
from equiroute.engine.exact.tree.domain import domain_of
from equiroute.engine.exact.tree.scheduling import keeps_pairs, schedule

LEAST_VIOLATION = 1e-3
SUBSET_TRIALS = 300


def room_cuts(network: Network, flows: Floats) -> list[Row]:
    """Of the visits that would be under way at one instant, whenever they start, a room takes only so many."""
    (_, opens, closes, _), entries, cuts = domain_of(network), flows.sum(axis=(0, 1)), []
    for room in network.ties.rooms:
        instants = np.unique(closes[room.vertices & network.is_reachable])[:, None]
        is_present = (
            room.vertices & network.is_reachable & (closes <= instants) & (instants < opens + network.time.stays)
        )
        for present in np.unique(is_present[is_present @ entries > room.capacity + LEAST_VIOLATION], axis=0):
            cuts.append(Row(network.entries(present), upper=room.capacity, is_cut=True))
    return cuts


def benders_cut(root: Network, routes: Routes) -> Steps[Row]:
    """Against routes that break a tie within the windows of the root, so that it holds in the whole tree.

    The routes that play no part are left out first.
    """
    is_needed = np.ones(len(routes), bool)
    for route in range(len(routes)):
        is_needed[route] = False
        if keeps_pairs(root, routes[is_needed]):
            starts, is_decided = yield from schedule(root, routes[is_needed], SUBSET_TRIALS)
            is_needed[route] = starts is not None or not is_decided
    features = routes[is_needed].features(root).indices
    arcs = features[features < root.allowed.size]
    return Row(Terms(arcs, np.ones(len(arcs))), upper=len(arcs) - 1)
