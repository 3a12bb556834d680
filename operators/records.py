"""Python's side of the kernels' structured arrays."""

import numpy as np

from equiroute.operators.jit import Records


def zero_out(records: Records) -> None:
    """As bytes, which is many times quicker than `fill` or `view` on records."""
    np.ndarray(records.nbytes, np.uint8, records).fill(0)
