"""Compiling a user's function into the search, as a link of a chain.

Each version of a function gets a class, named after its fingerprint, so an edit is compiled anew. The classes are
attributes of this module, where numba's cache and snapshots look for them.
"""

import sys
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, NamedTuple

from equiroute.engine.extensions.accessors import DESTROYING, OUTSIDE, REPAIRING
from equiroute.engine.extensions.insertion import begin_insertions, end_insertions
from equiroute.engine.search.kernels.custom import custom_destroy, custom_repair, custom_threshold
from equiroute.operators.jit import Kernel, Record, inlined
from equiroute.operators.jit.fingerprint import outer_values
from equiroute.operators.routing.state import State

LIBRARIES = {"equiroute", "numba", "numpy", *sys.stdlib_module_names} - {"__main__"}

_declared: set[Kernel] = set()


class Variant(NamedTuple):
    number: int


def reached_functions(function: Kernel) -> Iterator[Kernel]:
    """The function, and the user's other functions and readers of data that it calls."""
    found = [function]
    for caller in found:
        yield caller
        for _, value in outer_values(caller):
            if isinstance(value, FunctionType) and value not in found and _is_users(value):
                found.append(value)


def _is_users(function: Kernel) -> bool:
    is_marked = hasattr(function, "column") or hasattr(function, "is_users")
    return is_marked or str(function.__module__).partition(".")[0] not in LIBRARIES


def declare_kernels(function: Kernel) -> None:
    """All are inlined, since two versions of one function in a process might otherwise share a symbol.

    numba's cache imports the module of each function, and a user's may not be there. So they count as this module's.
    """
    for reached in list(reached_functions(function)):
        if reached not in _declared:
            reached.__module__, vars(reached)["is_users"] = __name__, True
            _declared.add(inlined(reached))


def link_class(base: type, digest: str, implement: Callable[[type, Kernel], None], function: Kernel) -> Any:
    name = f"{base.__name__}_{digest}"
    if name not in globals():
        globals()[name] = type(name, (base,), {"__module__": __name__, "__slots__": ()})
        implement(globals()[name], function)
    return globals()[name]


def implement_destroy(kind: type, function: Kernel) -> None:
    @custom_destroy.implement(kind)
    def destroy(link: Variant, loop: Any, state: State, variant: int, size: int) -> None:
        if variant == link.number:
            state.scratch.work.custom_phase = DESTROYING
            function(state, size)
            state.scratch.work.custom_phase = OUTSIDE


def implement_repair(kind: type, function: Kernel) -> None:
    @custom_repair.implement(kind)
    def repair(link: Variant, loop: Any, state: State, variant: int) -> bool:
        if variant != link.number or not begin_insertions(state):
            return False
        state.scratch.work.custom_phase = REPAIRING
        function(state)
        state.scratch.work.custom_phase = OUTSIDE
        end_insertions(state)
        return True


def implement_accept(kind: type, function: Kernel) -> None:
    @custom_threshold.implement(kind)
    def threshold(link: Variant, loop: Any, step: Record) -> float:
        return float(function(step, loop.history))
