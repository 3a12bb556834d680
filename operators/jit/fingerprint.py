"""The global constants that numba freezes into a kernel and into all that it calls.

They may come from any module, such as the list of measures, so the sources of the kernels do not show their values.
"""

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any

import numpy as np

Function = Callable[..., Any]
Resolver = Callable[[type | None], Function | None]  # from the class of the state to the function that runs

_KERNELS: dict[int, Resolver] = {}  # by the id of the function that other kernels name


def register(declared: Function, resolve: Resolver) -> None:
    _KERNELS[id(declared)] = resolve


def constants_hash(entry: Function, state: type | None) -> str:
    digest, seen, waiting = hashlib.sha256(), {entry}, [entry]
    while waiting:
        for name, value in _globals_of(waiting.pop()):
            if id(value) in _KERNELS:
                callee = _KERNELS[id(value)](state)
                if callee is not None and callee not in seen:
                    seen.add(callee)
                    waiting.append(callee)
            elif (frozen := _frozen(value)) is not None:
                digest.update(f"{name}={frozen};".encode())
    return digest.hexdigest()[:16]


def _globals_of(function: Function) -> Iterator[tuple[str, Any]]:
    """With the attributes that it may read of the modules among them."""
    names = _names_in(function.__code__)
    for name in names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType):
            yield from ((attribute, vars(value).get(attribute)) for attribute in names)
        else:
            yield name, value


def _names_in(code: CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for nested in inner for name in _names_in(nested))]


def _frozen(value: Any) -> str | None:
    """None for what is no constant."""
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, tuple):
        return repr([_frozen(part) for part in value])
    return repr(value) if isinstance(value, int | float | str | np.generic) else None
