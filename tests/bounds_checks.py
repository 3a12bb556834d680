"""A pytest plugin under which a kernel that indexes beyond an array names itself, and ends the process."""

import os

from llvmlite import ir
from numba.core import cgutils
from platformdirs import user_cache_dir

os.environ["EQUIROUTE_CACHE_DIR"] = user_cache_dir("equiroute-with-bounds")
unchecked = cgutils.get_item_pointer


def checked(context, builder, kind, array, indices, wraparound=False, boundscheck=False):
    for index, size in () if wraparound else zip(indices, cgutils.unpack_tuple(builder, array.shape), strict=True):
        with builder.if_then(builder.icmp_unsigned(">=", index, size), likely=False):
            cgutils.printf(builder, f"index %lld is out of bounds in {builder.function.name[:80]}\n", index)
            leave = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(ir.VoidType(), [cgutils.int32_t]), "exit"
            )
            builder.call(leave, [cgutils.int32_t(1)])
    return unchecked(context, builder, kind, array, indices, wraparound, boundscheck)


cgutils.get_item_pointer = checked
