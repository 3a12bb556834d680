"""Which stops of a route a string removal takes (Christiaens and Vanden Berghe 2020)."""

from equiroute.operators.jit import inlined
from equiroute.operators.rng import Rng, below, uniform

SPLIT_RATE = 0.5


@inlined
def draw_string(rng: Rng, size: int, around: int, length: int, split_growth: float) -> tuple[int, int, int]:
    """Its first position, the stops that it takes from there, and those that it then spares before taking the rest."""
    spared = 0
    if 1 < length < size and uniform(rng) < SPLIT_RATE:
        spared = 1
        while length + spared < size and uniform(rng) < split_growth:
            spared += 1
    span = length + spared
    lowest, highest = max(0, around - span + 1), min(around, size - span)
    first = lowest + below(rng, highest - lowest + 1)
    return first, length if spared == 0 else 1 + below(rng, length - 1), spared
