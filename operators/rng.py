"""Explicit random state: SplitMix64 (Steele, Lea and Flood 2014) in an array of one element."""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import inlined

Rng = NDArray[np.uint64]


def new_rng(seed: int) -> Rng:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def uniform(rng: Rng) -> float:
    """In [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(rng: Rng, bound: int) -> int:
    return int(uniform(rng) * bound)


@inlined
def log_uniform(rng: Rng, most: int) -> int:
    """From 1 to `most`, each order of magnitude as likely as any other."""
    return int((most + 1.0) ** uniform(rng))
