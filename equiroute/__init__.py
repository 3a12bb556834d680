"""Equiroute: vehicle routing where fairness matters as much as cost.

The names in `__all__` are the public interface. Every submodule but `equiroute.family` is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from equiroute.api import (
        Front,
        InputError,
        Plan,
        Problem,
        Result,
        Verdict,
        check,
        generate,
        pareto,
        read,
        read_plan,
        resume,
        rounds,
        solve,
        write,
    )

__all__ = [
    "Front",
    "InputError",
    "Plan",
    "Problem",
    "Result",
    "Verdict",
    "check",
    "generate",
    "pareto",
    "read",
    "read_plan",
    "resume",
    "rounds",
    "solve",
    "write",
]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that actors, which import this package too, load only what they need."""
    if name in __all__:
        return getattr(import_module("equiroute.api"), name)
    raise AttributeError(f"module 'equiroute' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
