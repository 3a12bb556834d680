"""Sets as the bits of an integer."""

import numpy as np

from equiroute.operators.jit import inlined

DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
POSITIONS = np.argsort([(int(DE_BRUIJN) << bit) % 2**64 >> 58 for bit in range(64)])


@inlined
def lowest_bit(bits: int) -> int:
    """Its position (Leiserson, Prokop and Randall 1998)."""
    return POSITIONS[(np.uint64(bits & -bits) * DE_BRUIJN) >> np.uint64(58)]
