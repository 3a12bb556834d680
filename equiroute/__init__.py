"""Equiroute: vehicle routing where fairness matters as much as cost.

The names in `__all__` are the public interface. Every submodule but `extend` and `family` is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from equiroute.api import (
        Front,
        InputError,
        NewBest,
        Plan,
        Problem,
        Result,
        Verdict,
        build,
        check,
        generate,
        make_plan,
        pareto,
        read,
        read_plan,
        resume,
        rounds,
        solve,
        write,
    )
    from equiroute.api_experiments import SweepResult, compare, report, sweep

__all__ = [
    "Front",
    "InputError",
    "NewBest",
    "Plan",
    "Problem",
    "Result",
    "SweepResult",
    "Verdict",
    "build",
    "check",
    "compare",
    "generate",
    "make_plan",
    "pareto",
    "read",
    "read_plan",
    "report",
    "resume",
    "rounds",
    "solve",
    "sweep",
    "write",
]
_OF_EXPERIMENTS = ("SweepResult", "compare", "report", "sweep")


def __getattr__(name: str) -> Any:
    """Imported on first use, so that actors, which import this package too, load only what they need."""
    if name in __all__:
        return getattr(import_module("equiroute.api_experiments" if name in _OF_EXPERIMENTS else "equiroute.api"), name)
    raise AttributeError(f"module 'equiroute' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
