"""The ways to divide a node whose solution is fractional, in the order of Jungwirth (2020, section 3.4.2)."""

from collections.abc import Iterator
from itertools import chain, islice, zip_longest

import numpy as np

from equiroute.engine.exact.pricing.network import DEPOT, ArcSet, Floats, Indices, Mask, Network, Row
from equiroute.engine.exact.tree.domain import Decision

Branching = tuple[Decision, ...]  # one for each child
Candidate = tuple[float, Branching]  # with the flow that it makes whole

FRACTIONAL, BARELY_FRACTIONAL = 1e-4, 4e-7


def candidates(network: Network, flows: Floats, others: Iterator[Branching], count: int) -> list[Branching]:
    """The best of each rule first, then the second best of each, and so on."""
    for least in (FRACTIONAL, BARELY_FRACTIONAL):
        rules = [
            rule(network, flows) for rule in (_on_routes, _on_service, _on_kinds, _on_places, _on_calls, _on_groups)
        ]
        clear = [_clearly_fractional(rule, least) for rule in rules]
        found = list(islice(filter(None, chain.from_iterable(zip_longest(*clear[:4], others, *clear[4:]))), count))
        vertices = _on_arcs(network, flows, np.arange(network.num_vertices), network.is_symmetric)
        if found := found or list(islice(_clearly_fractional(vertices, least), count)):
            return found
    return []


def _clearly_fractional(rule: Iterator[Candidate], least: float) -> Iterator[Branching]:
    return (branching for flow, branching in rule if abs(flow - round(flow)) > least)


def _by_fraction(flows: Floats, weights: Floats | float = 1) -> Indices:
    """The flat indices of those that are fractional, the most fractional first."""
    fractions = np.abs(flows - flows.round())
    scores = (fractions * weights * (fractions > BARELY_FRACTIONAL)).ravel()
    return np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]


def _on_flow(arcs: ArcSet, flow: float) -> Candidate:
    down = Decision(row=Row(arcs, upper=np.floor(flow))) if flow > 1 else Decision(forbidden=arcs)
    return flow, (down, Decision(row=Row(arcs, lower=np.ceil(flow))))


def _on_routes(network: Network, flows: Floats) -> Iterator[Candidate]:
    """Their number: in all, and of each kind."""
    is_depot, num_kinds = np.arange(network.num_vertices) == DEPOT, len(flows)
    kinds = np.vstack([np.ones(num_kinds, bool), *(np.eye(num_kinds, dtype=bool) if num_kinds > 1 else ())])
    counts = kinds @ flows[:, DEPOT].sum(axis=1)
    return (_on_flow(network.entries(is_depot, kinds[index]), counts[index]) for index in _by_fraction(counts))


def serving(network: Network, visit: int) -> Branching:
    entries = network.entries(network.visit == visit)
    return Decision(forbidden=entries), Decision(row=Row(entries, lower=1), served=visit)


def _on_service(network: Network, flows: Floats) -> Iterator[Candidate]:
    served = flows.sum(axis=(0, 1)) @ network.membership
    return ((served[visit], serving(network, visit)) for visit in _by_fraction(served).tolist())


def _halves(shares: Floats) -> tuple[Mask, Floats]:
    """For each row: a set of its columns with about half of its sum, and the smaller of the two parts."""
    order = np.argsort(-shares, axis=1, kind="stable")
    sums = np.take_along_axis(shares, order, axis=1).cumsum(axis=1)
    smaller = np.minimum(sums, sums[:, -1:] - sums)
    return order.argsort(axis=1) <= smaller.argmax(axis=1)[:, None], smaller.max(axis=1)


def _on_kinds(network: Network, flows: Floats) -> Iterator[Candidate]:
    kinds, smaller = _halves((flows.sum(axis=1) @ network.membership).T)
    for visit in _by_fraction(smaller):
        halves = (network.entries(network.visit == visit, half) for half in (kinds[visit], ~kinds[visit]))
        yield smaller[visit], tuple(map(Decision, halves))


def placing(network: Network, visit: int, vertices: Mask) -> Branching:
    return tuple(Decision(network.entries((network.visit == visit) & half)) for half in (vertices, ~vertices))


def _on_places(network: Network, flows: Floats) -> Iterator[Candidate]:
    vertices, smaller = _halves(flows.sum(axis=(0, 1)) * network.membership.T)
    return ((smaller[visit], placing(network, visit, vertices[visit])) for visit in _by_fraction(smaller).tolist())


def _between(flows: Floats, labels: Indices) -> Floats:
    members = (labels[:, None] == np.arange(labels.max() + 1)).astype(float)
    between = members.T @ flows.sum(axis=0) @ members
    np.fill_diagonal(between, 0)
    return between


def _on_calls(network: Network, flows: Floats) -> Iterator[Candidate]:
    """The number of routes that call at a group of several visits."""
    calls = _between(flows, network.group).sum(axis=0)
    for group in _by_fraction(np.where(calls > 1, calls, 0)):
        if group != network.group[DEPOT]:
            yield _on_flow(network.between(network.group != group, network.group == group), calls[group])


def _on_groups(network: Network, flows: Floats) -> Iterator[Candidate]:
    return _on_arcs(network, flows, network.group, network.is_undirected)


def _on_arcs(network: Network, flows: Floats, labels: Indices, both_ways: bool) -> Iterator[Candidate]:
    """Between two sets of vertices with one label each. A long arc changes more, and is preferred."""
    between, lengths = _between(flows, labels), _between(flows * network.time.legs, labels)
    if both_ways:
        between, lengths = np.triu(between + between.T), np.triu(lengths + lengths.T)
    lengths = lengths / between.clip(min=FRACTIONAL)
    for index in _by_fraction(between, 1 + lengths / max(1, lengths.sum() / max(1, np.count_nonzero(between)))):
        tail, head = divmod(index, len(between))
        yield _on_flow(network.between(labels == tail, labels == head, both_ways), between[tail, head])
