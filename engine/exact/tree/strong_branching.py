"""Choosing a branching by trying several: all on the master's columns, then the best few with heuristic pricing."""

from collections.abc import Sequence

import numpy as np

from equiroute.engine.exact.pricing.network import Network, Steps
from equiroute.engine.exact.pricing.pricer import Pricer
from equiroute.engine.exact.tree.branching import Branching
from equiroute.engine.exact.tree.column_generation import ColumnGeneration
from equiroute.engine.exact.tree.domain import Decision, domain_of, within
from equiroute.engine.exact.tree.pool import Pool

MOST_PIVOTS = 100
FINALISTS, PRICING_ROUNDS = 3, 8
TRIAL_SECONDS = 2e-3  # nominal
LEAST_GAIN = 1e-3  # of the gap, so that a child without gain leaves its sibling a say


def strongest(generation: ColumnGeneration, network: Network, branchings: Sequence[Branching]) -> Steps[Branching]:
    for will_price, count in ((False, FINALISTS), (True, 1)):
        if len(branchings) > count:
            scores = []
            for branching in branchings:
                scores.append((yield from _score(generation, network, branching, will_price)))
            branchings = [branchings[index] for index in np.argsort(scores, kind="stable")[:count]]
    return branchings[0]


def _score(generation: ColumnGeneration, network: Network, branching: Branching, will_price: bool) -> Steps[float]:
    """The negated product of the children's gains (Achterberg 2007)."""
    value, product = generation.master.value, -1.0
    gap = max(generation.bounds.cutoff - value, 1e-9)
    for decision in branching:
        gain = ((yield from _value_after(generation, network, decision, will_price)) - value) / gap
        product *= min(max(gain, LEAST_GAIN), 1.1)
    return product


def _value_after(generation: ColumnGeneration, network: Network, decision: Decision, will_price: bool) -> Steps[float]:
    master, source = generation.master, generation.source
    is_narrowed = decision.forbidden is not None or decision.window is not None
    child = within(network, domain_of(network).after(decision)) if is_narrowed else network
    resources = [child.time] if decision.window is not None else []
    yield TRIAL_SECONDS
    with master.trying(decision.row, master.routes.fit(child, resources), will_price):
        if not will_price:
            yield from master.optimise(MOST_PIVOTS)
            return master.value
        if isinstance(source, Pricer):
            source = Pricer(child, source.relaxation, source.midpoint)
        elif is_narrowed:
            source = Pool(child, source.routes[source.routes.fit(child, resources)])
        return (yield from ColumnGeneration(master, source, generation.bounds, False).estimate(PRICING_ROUNDS))
