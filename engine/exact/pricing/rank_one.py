"""Limited-memory rank-1 cuts (Pecin, Pessoa, Poggi and Uchoa 2017), and what they cost a route in pricing.

A route has a state for each cut. A stop adds its multiplier, and one outside the cut's memory resets the state. Each
time that the state reaches the denominator, the route's coefficient grows by one. The states are packed into four bits
each, so that one operation serves fifteen cuts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.pricing.bits import lowest_bit
from equiroute.engine.exact.pricing.network import DEPOT, Floats, Mask, Ticks
from equiroute.engine.exact.pricing.routes import Routes
from equiroute.operators.jit import entry, inlined
from equiroute.operators.jit.reference import by_reference

PER_WORD, BITS = 15, 4
GUARD = 8  # the top bit of a state, which shows that a sum or a difference has passed a threshold
GUARDS = sum(GUARD << BITS * slot for slot in range(PER_WORD))


@dataclass(frozen=True, eq=False)
class RankOneCut:
    multipliers: NDArray[np.int8]  # [vertex], over the denominator
    denominator: int
    memory: Mask  # [vertex]
    upper: float
    lower = -np.inf
    is_cut = True


class CutPrices(NamedTuple):
    """The cuts with a dual, the dearest first."""

    multipliers: Ticks  # [vertex, word]
    remembered: Ticks  # [vertex, word]
    denominators: Ticks  # [word]
    complements: Ticks  # [word]: what takes a state from its denominator to the guard
    prices: Floats  # [word, slot]


def cut_prices(cuts: Sequence[RankOneCut], prices: Floats, num_vertices: int) -> CutPrices:
    order = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices > 0)]
    chosen, num_words = [cuts[index] for index in order], -(-len(order) // PER_WORD)

    def slots(values: Sequence[object] | Floats, width: int) -> Floats:
        """[word, slot, column]"""
        padded = np.zeros((num_words * PER_WORD, width))
        padded[: len(order)] = np.reshape(np.array(values), (len(order), width))
        return padded.reshape(num_words, PER_WORD, width)

    def packed(values: Sequence[object], width: int) -> Ticks:
        shifted = slots(values, width).astype(np.int64) << BITS * np.arange(PER_WORD)[:, None]
        return shifted.sum(axis=1).T.copy()

    return CutPrices(
        packed([cut.multipliers for cut in chosen], num_vertices),
        packed([cut.memory for cut in chosen], num_vertices) * (2**BITS - 1),
        packed([cut.denominator for cut in chosen], 1)[0],
        packed([GUARD - cut.denominator for cut in chosen], 1)[0],
        slots(prices[order], 1)[:, :, 0].copy(),
    )


@inlined
def price_of(cuts: CutPrices, word: int, guards: int) -> float:
    price = 0.0
    while guards:
        price += cuts.prices[word, lowest_bit(guards) // BITS]
        guards &= guards - 1
    return price


@inlined
def completed(cuts: CutPrices, word: int, states: int) -> int:
    """The guards of the states that have reached their denominators."""
    return (states + cuts.complements[word]) & GUARDS


@inlined
def larger(states: int, others: int) -> int:
    """The guards of the states that exceed the others."""
    return ~((others | GUARDS) - states) & GUARDS


@inlined
def entered(cuts: CutPrices, word: int, states: int, vertex: int) -> tuple[int, int]:
    """The states after a stop at the vertex, and the guards of the cuts that the stop pays for."""
    states = (states & cuts.remembered[vertex, word]) + cuts.multipliers[vertex, word]
    guards = completed(cuts, word, states)
    return states - (cuts.denominators[word] & (guards // GUARD * (2**BITS - 1))), guards


@entry
def add_cut_prices(cuts: CutPrices, vertices: NDArray[np.int16], costs: Floats) -> None:
    """To the cost of each route."""
    cuts = by_reference(cuts)
    for route in range(len(vertices)):
        for word in range(len(cuts.denominators)):
            states, position = 0, 1
            while vertices[route, position] != DEPOT:
                states, guards = entered(cuts, word, states, vertices[route, position])
                costs[route] += price_of(cuts, word, guards)
                position += 1


def coefficients(cuts: Sequence[RankOneCut], routes: Routes) -> NDArray[np.int8]:
    """[route, cut]"""
    counts = np.zeros((len(routes), len(cuts)), np.int8)
    if cuts:
        multipliers = np.array([cut.multipliers for cut in cuts]).T.copy()
        memory = np.array([cut.memory for cut in cuts], np.int8).T.copy()
        denominators = np.array([cut.denominator for cut in cuts], np.int8)
        _count(multipliers, memory, denominators, routes.vertices, np.zeros(len(cuts), np.int8), counts)
    return counts


@entry
def _count(
    multipliers: NDArray[np.int8],
    memory: NDArray[np.int8],
    denominators: NDArray[np.int8],
    vertices: NDArray[np.int16],
    states: NDArray[np.int8],
    counts: NDArray[np.int8],
) -> None:
    """No cut remembers the depot, so each route starts with all states at 0."""
    for route in range(len(vertices)):
        for vertex in vertices[route]:
            for cut in range(len(states)):
                state = states[cut] * memory[vertex, cut] + multipliers[vertex, cut]
                is_complete = state >= denominators[cut]
                states[cut] = state - is_complete * denominators[cut]
                counts[route, cut] += is_complete
