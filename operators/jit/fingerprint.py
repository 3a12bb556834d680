"""A hash of everything that goes into a compiled kernel, under which it is cached.

numba's cache notices an edit only to the file of the function that Python calls. This hash covers the bytecode of all
that the function calls, the global constants that numba freezes into it, and the layout of its arguments. It ignores
comments, line numbers and kernels that are not reached, so most edits compile nothing again.
"""

import functools
import hashlib
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import types

Function = Callable[..., Any]
Resolver = Callable[[Collection[type]], Iterable[Function]]  # from the arguments' classes to the functions that may run

_KERNELS: dict[int, Resolver] = {}  # by the id of the object that other kernels call


def register(declared: object, resolve: Resolver) -> None:
    _KERNELS[id(declared)] = resolve


def fingerprint(entry: Function, arguments: Iterable[Any]) -> str:
    """`arguments` are numba's types."""
    classes = dict.fromkeys(kind.instance_class for argument in arguments for kind in _named_tuples_in(argument))
    packages = {kind.__module__.partition(".")[0] for kind in classes} - {"equiroute"}
    parts = [*map(layout_of, arguments), *map(_package_hash, sorted(packages))]
    seen, waiting = {entry}, [entry]
    while waiting:
        function = waiting.pop()
        parts += _name_of(function), _frozen(function.__code__), _frozen(function.__defaults__)
        for name, value in outer_values(function):
            callees = list(_KERNELS[id(value)](classes)) if id(value) in _KERNELS else []
            parts.append(f"{name}={[*map(_name_of, callees)] or _frozen(value)}")
            waiting += (callee for callee in dict.fromkeys(callees) if callee not in seen)
            seen.update(callees)
    return short_hash(";".join(parts))


def layout_of(argument: Any) -> str:
    """A numba type, with the class and the field names of each named tuple in it."""
    if not isinstance(argument, types.BaseNamedTuple):
        return str(argument)
    fields = (f"{name}:{layout_of(kind)}" for name, kind in zip(argument.fields, argument, strict=True))
    return f"{_name_of(argument.instance_class)}({','.join(fields)})"


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _named_tuples_in(argument: Any) -> Iterator[Any]:
    if isinstance(argument, types.BaseNamedTuple):
        yield argument
    for field in argument if isinstance(argument, types.BaseTuple) else ():
        yield from _named_tuples_in(field)


def _name_of(thing: Any) -> str:
    return f"{thing.__module__}.{thing.__qualname__}"


def outer_values(function: Function) -> Iterator[tuple[str, Any]]:
    """Its globals and closure cells, with the attributes that it may read of the modules among them."""
    names, cells = _names_in(function.__code__), function.__closure__ or ()
    yield from zip(function.__code__.co_freevars, (cell.cell_contents for cell in cells), strict=True)
    for name in names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType):
            yield from ((attribute, vars(value).get(attribute)) for attribute in names)
        else:
            yield name, value


def _names_in(code: CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for nested in inner for name in _names_in(nested))]


def _frozen(value: Any) -> str:
    """Empty for what is no constant."""
    if isinstance(value, CodeType):
        has_docstring = bool(value.co_consts) and isinstance(value.co_consts[0], str | None)
        return repr((value.co_code, value.co_argcount, value.co_names, _frozen(value.co_consts[has_docstring:])))
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, tuple):
        return repr([_frozen(part) for part in value])
    if isinstance(value, type):
        return _name_of(value) + _frozen(getattr(value, "_fields", None))
    return repr(value) if isinstance(value, int | float | str | np.generic | np.dtype) else ""


@functools.cache
def _package_hash(name: str) -> str:
    """Of the sources of a user's package or module, whose kernels may call numba functions that are not registered."""
    digest, module = hashlib.sha256(), sys.modules[name]
    in_package = [source for folder in getattr(module, "__path__", ()) for source in Path(folder).rglob("*.py")]
    for source in sorted(in_package) or [Path(getattr(module, "__file__", None) or "")]:
        digest.update(source.read_bytes() if source.is_file() else os.urandom(16))  # a notebook has no file
    return digest.hexdigest()
