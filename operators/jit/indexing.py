"""Array accesses and choices without the tests and jumps that numba would add."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model
from numba.np import arrayobj


class ForwardArray(types.Array):
    """An array whose indices never count from the end, which would cost a test at every access."""

    def __init__(self, array: Any) -> None:
        super().__init__(array.dtype, array.ndim, array.layout, not array.mutable, f"forward {array}", array.aligned)


register_model(ForwardArray)(models.ArrayModel)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array, indices = arrayobj.make_array(array_type)(context, builder, arguments[0]), [(arguments[1], index_type)]
    if isinstance(index_type, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True))
    assert len(indices) == array_type.ndim
    words = [context.cast(builder, index, kind, types.intp) for index, kind in indices]
    return cgutils.get_item_pointer(context, builder, array_type, array, words, wraparound=False)


@lower_builtin(operator.getitem, ForwardArray, types.Integer)
@lower_builtin(operator.getitem, ForwardArray, types.BaseTuple)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return arrayobj.load_item(context, builder, signature.args[0], _address(context, builder, signature, arguments))


@lower_builtin(operator.setitem, ForwardArray, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    array_type = signature.args[0]
    value = context.cast(builder, arguments[2], signature.args[2], array_type.dtype)
    arrayobj.store_item(context, builder, array_type, value, _address(context, builder, signature, arguments))


@intrinsic
def row_of(typing_context: Any, table: Any, index: Any) -> Any:
    """`table[index]` for a contiguous table of two or more dimensions."""
    kind = ForwardArray(types.Array(table.dtype, table.ndim - 1, "C", not table.mutable, aligned=table.aligned))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = arrayobj.make_array(table)(context, builder, arguments[0])
        indices = [arguments[1], *[context.get_constant(types.intp, 0)] * kind.ndim]
        data = cgutils.get_item_pointer(context, builder, table, whole, indices, wraparound=False)
        shape, strides = (cgutils.unpack_tuple(builder, own)[1:] for own in (whole.shape, whole.strides))
        row = arrayobj.make_array(kind)(context, builder)
        arrayobj.populate_array(row, data, shape, strides, whole.itemsize, meminfo=None)
        return row._getvalue()

    return kind(table, types.intp), generate


@intrinsic
def choose(typing_context: Any, condition: Any, one: Any, other: Any) -> Any:
    """`one if condition else other` for integers, without a jump that the processor would often guess wrong."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.int64(types.boolean, types.int64, types.int64), generate
