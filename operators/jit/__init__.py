"""How kernels, the functions that numba compiles, are declared. All use of numba's internals is in this package."""

from collections.abc import Callable, Collection
from typing import Any

import numba
import numpy as np

from equiroute.operators.jit.cache import KernelCache
from equiroute.operators.jit.fingerprint import register
from equiroute.operators.jit.linking import link_calls
from equiroute.operators.jit.reference import field_type

# Type checkers cannot follow the named fields of a structured array or of one of its rows.
Record = Any
Records = Any
Kernel = Callable[..., Any]


def kernel(function: Kernel) -> Kernel:
    """A function that other kernels call. Python calls only an `entry`. Kernels allocate nothing."""
    link_calls(function, lambda arguments: function, inline=False)
    register(function, lambda classes: [function])
    return function


def inlined(function: Kernel) -> Kernel:
    """A `kernel` for inner loops, where a call would cost more than its work."""
    link_calls(function, lambda arguments: function, inline=True)
    register(function, lambda classes: [function])
    return function


def entry(function: Kernel) -> Kernel:
    """Compile a function that Python calls. It is cached on disk and releases the interpreter lock."""
    dispatcher = numba.njit(function, nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
    dispatcher._cache = cache = KernelCache(function)
    dispatcher.compile = cache.releasing_locks(dispatcher.compile)
    register(dispatcher, lambda classes: [function])
    return dispatcher


class Hook:
    """A kernel whose implementation is chosen at compile time, by the class of the NamedTuple that it gets first.

    Unlike a closure over the implementations, a kernel that calls hooks is found in numba's cache. A class that has no
    implementation runs that of a base class, else the body of the declaration. With `by`, the class of that field of
    the tuple chooses instead.
    """

    def __init__(self, declaration: Kernel, inline: bool = False, by: str | None = None) -> None:
        self._declaration, self._by, self._by_class = declaration, by, dict[type, Kernel]()
        for callee in (declaration, self):
            link_calls(callee, self._implementation, inline)
            register(callee, self._implementations)

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"the hook {self._declaration.__name__} can only be called from compiled code")

    def implement(self, kind: type) -> Callable[[Kernel], Kernel]:
        return lambda function: self._by_class.setdefault(kind, function)

    def _implementation(self, arguments: tuple[Any, ...]) -> Kernel:
        chooser = arguments[0] if self._by is None else field_type(arguments[0], self._by)
        return self._implementation_for(chooser.instance_class)

    def _implementation_for(self, kind: type) -> Kernel:
        return next((self._by_class[base] for base in kind.__mro__ if base in self._by_class), self._declaration)

    def _implementations(self, classes: Collection[type]) -> list[Kernel]:
        return list(dict.fromkeys([self._declaration, *map(self._implementation_for, classes)]))


def inlined_hook(declaration: Kernel) -> Hook:
    """A `Hook` for inner loops. Where the implementation does nothing, no code is left of the call."""
    return Hook(declaration, inline=True)


def record_type(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def new_record(dtype: np.dtype[np.void]) -> Record:
    """One zeroed row, which kernels change in place."""
    return np.zeros(1, dtype)[0]
