"""Finding violated rank-1 cuts on three to five visits, by a local search for each pattern of multipliers.

The patterns are the undominated ones of Pecin, Pessoa, Poggi, Uchoa and Santos (2017). The first gives the subset-row
cuts of Jepsen, Petersen, Spoorendonk and Pisinger (2008).
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from equiroute.engine.exact.pricing.network import DEPOT, Floats, Indices, Mask, Network, Ticks
from equiroute.engine.exact.pricing.rank_one import RankOneCut
from equiroute.engine.exact.pricing.routes import Routes
from equiroute.operators.jit import entry, inlined
from equiroute.operators.jit.reference import by_reference

PATTERNS = (  # the multipliers, and their denominator
    ((1, 1, 1), 2),
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 2),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((3, 2, 2, 1, 1), 5),
    ((2, 2, 1, 1, 1), 3),
    ((3, 3, 2, 2, 1), 4),
)
LEAST_VIOLATION = 0.03
SEEDS_OF_THREE, SEEDS_OF_MORE = 3_000, 300
MOST_CUTS, MOST_PER_VISIT = 60, 8
MOST_DENOMINATOR, MOST_SUM = 5, 64


class Support(NamedTuple):
    """The routes of a fractional solution."""

    first: NDArray[np.int32]  # [visit], and one more: where its entries begin
    routes: NDArray[np.int32]  # [entry]
    counts: Ticks  # [entry]: how often the route makes the visit
    values: Floats  # [route]
    sums: Ticks  # [route]: of the multipliers of its visits in the set


class _Found(NamedTuple):
    violation: float
    members: tuple[tuple[int, int], ...]  # visits with their multipliers
    denominator: int


def rank_one_cuts(
    network: Network, routes: Routes, values: Floats, most_visits: int, has_full_memory: bool, seed: int
) -> list[RankOneCut]:
    counts = network.membership[routes.vertices].sum(axis=1)
    by_visit, rng = csr_array(counts.T), np.random.default_rng(seed)
    entries = by_visit.indptr.astype(np.int32), by_visit.indices.astype(np.int32), by_visit.data.astype(np.int64)
    support = Support(*entries, values, np.zeros(len(values), np.int64))
    together, found = (counts.T > 0) * values @ (counts > 0), set[_Found]()
    for multipliers, denominator in PATTERNS:
        if len(multipliers) <= min(most_visits, len(together)):
            sets = _seeds(together, len(multipliers), rng)
            loads, floors = np.zeros(len(sets)), np.arange(MOST_SUM) // denominator
            _improve_sets(support, np.array(multipliers), floors.astype(float), sets, loads)
            violations = (loads - sum(multipliers) // denominator).round(6)
            for index in np.flatnonzero(violations > LEAST_VIOLATION):
                members = tuple(sorted(zip(sets[index].tolist(), multipliers, strict=True)))
                found.add(_Found(violations[index], members, denominator))
    return [_cut(network, routes, each, has_full_memory) for each in _spread(found)]


def merged(cuts: Sequence[RankOneCut], known: Sequence[RankOneCut]) -> list[RankOneCut]:
    """Each with the memory of any known cut on the same visits, which it thus supersedes."""
    memories = {(cut.multipliers.tobytes(), cut.denominator): cut.memory for cut in known}
    return [
        replace(cut, memory=cut.memory | memories.get((cut.multipliers.tobytes(), cut.denominator), False))
        for cut in cuts
    ]


def with_full_memory(cut: RankOneCut) -> RankOneCut:
    return replace(cut, memory=np.arange(len(cut.memory)) != DEPOT)


def _seeds(together: Floats, size: int, rng: np.random.Generator) -> Ticks:
    """[seed, member]: pairs of visits that share some of their routes, and further visits near them."""
    shared = np.where(together < 1 - LEAST_VIOLATION, together, 0)
    np.fill_diagonal(shared, 0)
    pairs = np.argwhere((np.triu(shared) if size == 3 else shared) > LEAST_VIOLATION)
    sets = rng.permutation(pairs)[: SEEDS_OF_THREE if size == 3 else SEEDS_OF_MORE]
    while sets.shape[1] < size:
        scores = shared[sets].sum(axis=1) * rng.uniform(0.3, 1, (len(sets), len(shared)))
        np.put_along_axis(scores, sets, -1, axis=1)
        sets = np.column_stack([sets, scores.argmax(axis=1)])
    return np.ascontiguousarray(sets)


@entry
def _improve_sets(support: Support, multipliers: Ticks, floors: Floats, sets: Ticks, loads: Floats) -> None:
    """Exchange one member at a time while the cut's left side grows. `floors` gives a coefficient from a sum."""
    support = by_reference(support)
    for index in range(len(sets)):
        members, size = sets[index], len(multipliers)
        for slot in range(size):
            loads[index] += _gain(support, floors, members[slot], multipliers[slot])
            _add(support, members[slot], multipliers[slot])
        slot, unchanged = size - 1, 0
        while unchanged < size:
            gain = _exchange(support, floors, members, slot, multipliers[slot])
            loads[index] += gain
            slot, unchanged = (slot + size - 1) % size, 1 if gain > 0 else unchanged + 1
        for slot in range(size):
            _add(support, members[slot], -multipliers[slot])


@inlined
def _exchange(support: Support, floors: Floats, members: Ticks, slot: int, multiplier: int) -> float:
    _add(support, members[slot], -multiplier)
    present = best = _gain(support, floors, members[slot], multiplier)
    for visit in range(len(support.first) - 1):
        gain = _gain(support, floors, visit, multiplier)
        if gain > best + 1e-9 and not _is_among(members, visit):
            best, members[slot] = gain, visit
    _add(support, members[slot], multiplier)
    return best - present


@inlined
def _is_among(members: Ticks, visit: int) -> bool:
    is_member = False
    for member in members:
        is_member |= member == visit
    return is_member


@inlined
def _gain(support: Support, floors: Floats, visit: int, multiplier: int) -> float:
    gain, last = 0.0, len(floors) - 1
    for index in range(support.first[visit], support.first[visit + 1]):
        route = support.routes[index]
        before = support.sums[route]
        after = before + multiplier * support.counts[index]
        gain += support.values[route] * (floors[min(after, last)] - floors[min(before, last)])
    return gain


@inlined
def _add(support: Support, visit: int, multiplier: int) -> None:
    for index in range(support.first[visit], support.first[visit + 1]):
        support.sums[support.routes[index]] += multiplier * support.counts[index]


def _spread(found: set[_Found]) -> Iterator[_Found]:
    """The most violated, the small ones first, and not too many on one visit."""
    uses, count = Counter[int](), 0
    for cut in sorted(found, key=lambda cut: (-cut.violation / len(cut.members), cut)):
        if count < MOST_CUTS and all(uses[visit] < MOST_PER_VISIT for visit, _ in cut.members):
            uses.update(visit for visit, _ in cut.members)
            count += 1
            yield cut


def _cut(network: Network, routes: Routes, found: _Found, has_full_memory: bool) -> RankOneCut:
    multipliers = np.zeros(network.num_vertices, np.int8)
    for visit, multiplier in found.members:
        multipliers[network.visit == visit] = multiplier
    cut = RankOneCut(
        multipliers, found.denominator, multipliers > 0, int(sum(dict(found.members).values())) // found.denominator
    )
    return with_full_memory(cut) if has_full_memory else replace(cut, memory=_least_memory(cut, routes.vertices))


def _least_memory(cut: RankOneCut, vertices: Indices) -> Mask:
    """The vertices that the routes pass while they build up a state that they later complete."""
    memory, steps = cut.memory.copy(), cut.multipliers[vertices]
    for route in np.flatnonzero(steps.sum(axis=1) >= cut.denominator).tolist():
        state = since = 0
        for position in np.flatnonzero(steps[route]).tolist():
            since = since if state else position
            state += int(steps[route, position])
            if state >= cut.denominator:
                memory[vertices[route, since:position]] = True
                state, since = state - cut.denominator, position
    return memory
