"""With EQUIROUTE_DEBUG=1, a kernel that indexes beyond an array names itself and ends the process.

numba's own bounds checks raise exceptions, which linked kernels do not pass on.
"""

import os
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DEBUG_VARIABLE = "EQUIROUTE_DEBUG"
CHECKS_BOUNDS = os.environ.get(DEBUG_VARIABLE, "0") not in ("", "0")

_unchecked_pointer = cgutils.get_item_pointer


def _checked_pointer(
    context: Any, builder: Any, kind: Any, array: Any, indices: Any, wraparound: bool = False, boundscheck: bool = False
) -> Any:
    axes = [] if wraparound else list(zip(indices, cgutils.unpack_tuple(builder, array.shape), strict=True))
    while len(axes) > 1 and isinstance(axes[-1][0], ir.Constant) and axes[-1][0].constant == 0:
        axes.pop()  # the start of a row, which may be empty
    for index, size in axes:
        with builder.if_then(builder.icmp_unsigned(">=", index, size), likely=False):
            cgutils.printf(builder, f"index %lld is out of bounds in {builder.function.name[:120]}\n", index)
            exit_type = ir.FunctionType(ir.VoidType(), [cgutils.int32_t])
            builder.call(cgutils.get_or_insert_function(builder.module, exit_type, "exit"), [cgutils.int32_t(1)])
    return _unchecked_pointer(context, builder, kind, array, indices, wraparound, boundscheck)


if CHECKS_BOUNDS:
    cgutils.get_item_pointer = _checked_pointer
