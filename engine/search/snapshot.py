"""The whole state of a search object as plain data, so that it can go on exactly in another process.

Unlike a pickle, a snapshot can name nothing to call: it holds containers, arrays, named tuples, and the attributes of
Equiroute's classes and of registered ones. Only the code that wrote one can read it. Two attributes may be the same
array, but one must not be a view of the other.
"""

import json
import random
import sys
import zlib
from collections import Counter
from collections.abc import Mapping
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

TRUSTED_MODULES = ("equiroute.conf.", "equiroute.engine.", "equiroute.manager.", "equiroute.operators.")
SEQUENCES: dict[str, Any] = {"list": list, "tuple": tuple, "set": set}
MAPPINGS: dict[str, Any] = {"dict": dict, "Counter": Counter}

Registered = TypeVar("Registered", bound=type)

_registered: set[type] = set()


def register(kind: Registered) -> Registered:
    """Let snapshots hold the attributes of a class outside Equiroute. A reader must have imported its module."""
    _registered.add(kind)
    return kind


def freeze(root: Any, fixed: Mapping[str, Any]) -> bytes:
    """The `fixed` objects, such as the problem, are only named; `thaw` must be given their likes."""
    writer = _Writer(fixed)
    head = json.dumps([writer.reference(root), writer.nodes]).encode()
    packer = zlib.compressobj(1)
    return b"".join([*map(packer.compress, (head, b"\0", *writer.buffers)), packer.flush()])


def thaw(snapshot: bytes, fixed: Mapping[str, Any]) -> Any:
    head, _, buffers = zlib.decompress(snapshot).partition(b"\0")
    root, nodes = json.loads(head)
    reader = _Reader(fixed, buffers)
    for node in nodes:
        reader.objects.append(reader.build(*node))
    return reader.value(root)


class _Writer:
    """A node comes after those that it refers to. A reference is a plain value, or a node's index in a list."""

    def __init__(self, fixed: Mapping[str, Any]) -> None:
        self.nodes: list[list[Any]] = [["fixed", name] for name in fixed]
        self.buffers: list[Any] = []
        self._seen = {id(value): (index, value) for index, value in enumerate(fixed.values())}

    def reference(self, value: Any) -> Any:
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.number | np.bool_):
            return value.item()
        if id(value) not in self._seen:
            self.nodes.append(self._node(value))
            self._seen[id(value)] = len(self.nodes) - 1, value  # held, so that its id is not used again
        return [self._seen[id(value)][0]]

    def _node(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in SEQUENCES.values():
            return [kind.__name__, list(map(self.reference, value))]
        if kind in MAPPINGS.values():
            return [kind.__name__, [[self.reference(key), self.reference(entry)] for key, entry in value.items()]]
        if kind in (np.ndarray, np.void):
            self.buffers.append(value.tobytes())
            return ["array", _layout(value.dtype), value.shape]
        if kind is random.Random:
            return ["random", value.getstate()]
        if not (kind.__module__.startswith(TRUSTED_MODULES) or hasattr(kind, "_fields") or kind in _registered):
            raise TypeError(f"a snapshot cannot hold a {kind.__name__}")
        members = value._asdict() if hasattr(value, "_asdict") else vars(value)
        return [
            "object",
            kind.__module__,
            kind.__name__,
            {name: self.reference(member) for name, member in members.items()},
        ]


class _Reader:
    def __init__(self, fixed: Mapping[str, Any], buffers: bytes) -> None:
        self.objects: list[Any] = []
        self._fixed, self._buffers, self._offset = fixed, memoryview(buffers), 0

    def value(self, reference: Any) -> Any:
        return self.objects[reference[0]] if isinstance(reference, list) else reference

    def build(self, kind: str, *content: Any) -> Any:
        if kind in SEQUENCES:
            return SEQUENCES[kind](map(self.value, content[0]))
        if kind in MAPPINGS:
            return MAPPINGS[kind]({self.value(key): self.value(entry) for key, entry in content[0]})
        builders: dict[str, Any] = {"array": self._array, "random": _random, "object": self._object}
        return self._fixed[content[0]] if kind == "fixed" else builders[kind](*content)

    def _array(self, layout: Any, shape: list[int]) -> Any:
        # Records must be aligned as before, or numba takes them for another type.
        dtype = np.dtype(
            layout if isinstance(layout, str) else [(name, kind, tuple(size)) for name, kind, size in layout],
            align=True,
        )
        array = np.frombuffer(self._buffers, dtype, int(np.prod(shape)), self._offset).copy()
        self._offset += array.nbytes
        return array.reshape(shape) if shape else array[0]

    def _object(self, module: str, name: str, members: Mapping[str, Any]) -> Any:
        is_trusted = module.startswith(TRUSTED_MODULES)  # any other module must be loaded already
        kind: Any = getattr(import_module(module) if is_trusted else sys.modules.get(module), name, None)
        is_class = isinstance(kind, type) and kind.__module__ == module
        if not is_class or not (is_trusted or issubclass(kind, tuple) or kind in _registered):
            raise TypeError(f"a snapshot cannot hold a {name}")
        values = {member: self.value(reference) for member, reference in members.items()}
        if issubclass(kind, tuple):
            return tuple.__new__(kind, values.values())
        built: Any = object.__new__(kind)
        vars(built).update(values)
        return built


def _layout(dtype: np.dtype[Any]) -> Any:
    return [(name, dtype[name].base.str, dtype[name].shape) for name in dtype.names] if dtype.names else dtype.str


def _random(state: list[Any]) -> random.Random:
    generator = random.Random()
    generator.setstate((state[0], tuple(state[1]), state[2]))
    return generator
