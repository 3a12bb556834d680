"""The ways to divide a node whose solution is fractional, in the order of Jungwirth (2020, section 3.4.2)."""

from collections.abc import Iterator
from itertools import chain, islice, zip_longest

import numpy as np

from equiroute.engine.exact.pricing.network import DEPOT, ArcSet, Floats, Indices, Mask, Network, Row
from equiroute.engine.exact.tree.domain import Decision

Branching = tuple[Decision, ...]  # one for each child

FRACTIONAL = 1e-4


def candidates(network: Network, flows: Floats, others: Iterator[Branching], count: int) -> list[Branching]:
    """The best of each rule first, then the second best of each, and so on."""
    rules = [_on_routes(network, flows), _on_service(network, flows), _on_kinds(network, flows)]
    rules += [_on_places(network, flows), others, _on_calls(network, flows), _on_arcs(network, flows, network.group)]
    found = list(islice(filter(None, chain.from_iterable(zip_longest(*rules))), count))
    return found or list(islice(_on_arcs(network, flows, np.arange(network.num_vertices)), count))


def _by_fraction(flows: Floats, weights: Floats | float = 1) -> Indices:
    """The flat indices of those that are fractional, the most fractional first."""
    fractions = np.abs(flows - flows.round())
    return np.argsort(-(fractions * weights * (fractions > FRACTIONAL)).ravel(), kind="stable")[
        : np.count_nonzero(fractions > FRACTIONAL)
    ]


def _on_flow(arcs: ArcSet, flow: float) -> Branching:
    down = Decision(row=Row(arcs, upper=np.floor(flow))) if flow > 1 else Decision(forbidden=arcs)
    return down, Decision(row=Row(arcs, lower=np.ceil(flow)))


def _on_routes(network: Network, flows: Floats) -> Iterator[Branching]:
    """Their number: in all, and of each kind."""
    is_depot, num_kinds = np.arange(network.num_vertices) == DEPOT, len(flows)
    kinds = np.vstack([np.ones(num_kinds, bool), *(np.eye(num_kinds, dtype=bool) if num_kinds > 1 else ())])
    counts = kinds @ flows[:, DEPOT].sum(axis=1)
    return (_on_flow(network.entries(is_depot, kinds[index]), counts[index]) for index in _by_fraction(counts))


def serving(network: Network, visit: int) -> Branching:
    entries = network.entries(network.visit == visit)
    return Decision(forbidden=entries), Decision(row=Row(entries, lower=1), served=visit)


def _on_service(network: Network, flows: Floats) -> Iterator[Branching]:
    return (serving(network, visit) for visit in _by_fraction(flows.sum(axis=(0, 1)) @ network.membership).tolist())


def _halves(shares: Floats) -> tuple[Mask, Floats]:
    """For each row: a set of its columns with about half of its sum, and the smaller of the two parts."""
    order = np.argsort(-shares, axis=1, kind="stable")
    sums = np.take_along_axis(shares, order, axis=1).cumsum(axis=1)
    smaller = np.minimum(sums, sums[:, -1:] - sums)
    return order.argsort(axis=1) <= smaller.argmax(axis=1)[:, None], smaller.max(axis=1)


def _on_kinds(network: Network, flows: Floats) -> Iterator[Branching]:
    kinds, smaller = _halves((flows.sum(axis=1) @ network.membership).T)
    for visit in _by_fraction(smaller):
        yield tuple(Decision(network.entries(network.visit == visit, half)) for half in (kinds[visit], ~kinds[visit]))


def placing(network: Network, visit: int, vertices: Mask) -> Branching:
    return tuple(Decision(network.entries((network.visit == visit) & half)) for half in (vertices, ~vertices))


def _on_places(network: Network, flows: Floats) -> Iterator[Branching]:
    vertices, smaller = _halves(flows.sum(axis=(0, 1)) * network.membership.T)
    return (placing(network, visit, vertices[visit]) for visit in _by_fraction(smaller).tolist())


def _between(flows: Floats, labels: Indices) -> Floats:
    members = (labels[:, None] == np.arange(labels.max() + 1)).astype(float)
    between = members.T @ flows.sum(axis=0) @ members
    np.fill_diagonal(between, 0)
    return between


def _on_calls(network: Network, flows: Floats) -> Iterator[Branching]:
    """The number of routes that call at a group of several visits."""
    calls = _between(flows, network.group).sum(axis=0)
    for group in _by_fraction(np.where(calls > 1, calls, 0)):
        if group != network.group[DEPOT]:
            yield _on_flow(network.between(network.group != group, network.group == group), calls[group])


def _on_arcs(network: Network, flows: Floats, labels: Indices) -> Iterator[Branching]:
    """Between two sets of vertices with one label each. A long arc changes more, and is preferred."""
    between, lengths = _between(flows, labels), _between(flows * network.time.legs, labels)
    has_twins = network.is_symmetric or (labels is network.group and network.is_undirected)
    if has_twins:
        between, lengths = np.triu(between + between.T), np.triu(lengths + lengths.T)
    lengths = lengths / between.clip(min=FRACTIONAL)
    for index in _by_fraction(between, 1 + lengths / max(1, lengths.sum() / max(1, np.count_nonzero(between)))):
        tail, head = divmod(index, len(between))
        yield _on_flow(network.between(labels == tail, labels == head, has_twins), between[tail, head])
