"""Passing a NamedTuple of arrays by address.

numba passes a tuple as all the words of all its arrays. For a search state that is some two hundred arguments in
every call, which makes kernels slow to call and several times slower to compile.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from equiroute.operators.jit.fingerprint import layout_of, short_hash
from equiroute.operators.jit.indexing import ForwardArray


class Reference(types.Type):
    """The address of a NamedTuple. It reads like the tuple; a nested NamedTuple is again a reference."""

    def __init__(self, target: Any) -> None:
        self.target = target
        self.instance_class = target.instance_class
        super().__init__(f"Reference({target})")

    @property
    def key(self) -> Any:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Two tuples of one class may nest different classes, and their kernels must not share a symbol."""
        return _symbol_of(self.target), ()


def field_type(owner: Any, name: str) -> Any:
    """numba's type of a field, given its type of a NamedTuple or of a reference to one."""
    target = owner.target if isinstance(owner, Reference) else owner
    return target[target.fields.index(name)]


@functools.cache
def _symbol_of(target: Any) -> str:
    return f"{target.instance_class.__name__}_{short_hash(layout_of(target))}"


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        if name not in reference.target.fields:
            return None
        field = field_type(reference, name)
        if isinstance(field, types.Array):
            return ForwardArray(field)
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field_address = cgutils.gep_inbounds(builder, address, 0, index)
    if isinstance(reference.target[index], types.BaseNamedTuple):
        return field_address
    return _load_constant(builder, field_address)


def _load_constant(builder: Any, address: Any) -> Any:
    """Load word by word, telling LLVM that no store changes the tuple, so that loops keep its words in registers."""
    held = address.type.pointee
    if not isinstance(held, ir.Aggregate):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = held(ir.Undefined)
    for index in range(len(held)):
        member = _load_constant(builder, cgutils.gep_inbounds(builder, address, 0, index))
        value = builder.insert_value(value, member, index)
    return value


@intrinsic
def by_reference(typing_context: Any, value: Any) -> Any:
    """The address of a copy of the tuple on the caller's stack, valid until the caller returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = cgutils.alloca_once_value(builder, arguments[0])
        # An empty instruction that hides where the address came from: no constant load may move ahead of the copy.
        barrier = ir.FunctionType(address.type, [address.type])
        return builder.asm(barrier, "", "=r,0,~{memory}", [address], side_effect=True)

    return Reference(value)(value), generate
