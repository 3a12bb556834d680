"""A chain of NamedTuples, and hooks that run the implementation of every link that has one.

The links are known at compile time, so a hook becomes direct calls, and a link that is absent is never compiled.
"""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

from equiroute.operators.jit import Kernel, inlined
from equiroute.operators.jit.fingerprint import register
from equiroute.operators.jit.linking import link_calls
from equiroute.operators.jit.reference import field_type

# How a hook joins two calls.
EACH, SUM, MAX, ANY = "{}; {}", "{} + {}", "max({}, {})", "{} | {}"


class End(NamedTuple):
    """The last `rest` of a chain."""


class Chain(NamedTuple):
    first: Any
    rest: "Chain | End"


def chain_of(links: Iterable[Any]) -> Chain | End:
    return functools.reduce(lambda rest, link: Chain(link, rest), reversed(list(links)), End())  # type: ignore[arg-type,return-value]


def links_of(chain: Chain | End) -> Iterator[Any]:
    while isinstance(chain, Chain):
        yield chain.first
        chain = chain.rest


class ChainHook:
    """A kernel `hook(state, ...)` that calls `implementation(link, state, ...)` for the links of a chain in `state`.

    `path` names the chain, as in "tables.features". If no link has an implementation, the declaration's body runs.
    """

    def __init__(self, declaration: Kernel, path: str, join: str, inline: bool = True) -> None:
        self._declaration, self._path, self._join = declaration, path, join
        self._by_class = dict[type, Kernel]()
        self._joined = functools.cache(self._generate)
        link_calls(self, lambda arguments: self._joined(self._classes_in(arguments[0])), inline)
        register(self, self._reached)

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"the hook {self._declaration.__name__} can only be called from compiled code")

    def implement(self, kind: type) -> Callable[[Kernel], Kernel]:
        return lambda function: self._by_class.setdefault(kind, inlined(function))

    def _classes_in(self, state: Any) -> tuple[type, ...]:
        """Of the links, given numba's type of the state."""
        chain, classes = functools.reduce(field_type, self._path.split("."), state), []
        while chain.instance_class is Chain:
            classes.append(field_type(chain, "first").instance_class)
            chain = field_type(chain, "rest")
        return tuple(classes)

    def _reached(self, classes: Collection[type]) -> list[Kernel]:
        """For the fingerprint, which covers the links' positions by itself."""
        return [self._joined(tuple(kind for kind in classes if kind in self._by_class))]

    def _generate(self, classes: tuple[type, ...]) -> Kernel:
        """One flat function. Recursing through the chain would have numba compile one for each link."""
        name, parameters = self._declaration.__name__, list(inspect.signature(self._declaration).parameters)
        namespace: dict[str, Any] = {"__name__": self._declaration.__module__}
        calls, arguments = [], ", ".join(parameters)
        for depth, kind in enumerate(classes):
            if kind in self._by_class:
                namespace[f"link{depth}"] = self._by_class[kind]
                calls.append(f"link{depth}({parameters[0]}.{self._path}{'.rest' * depth}.first, {arguments})")
        if not calls:
            return self._declaration
        body = "return " * (self._join != EACH) + functools.reduce(self._join.format, calls)
        exec(f"def {name}({arguments}): {body}", namespace)
        generated: Kernel = namespace[name]
        return generated
