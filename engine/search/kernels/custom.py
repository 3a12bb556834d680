"""The hooks through which the loop calls users' operators and acceptance rules. They are the links of `loop.custom`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from equiroute.conf.settings import Search
from equiroute.operators.chain import ANY, EACH, SUM, ChainHook
from equiroute.operators.jit import Kernel, Record, record_type

STEP = record_type(  # what an acceptance rule knows; the scores are without the drift of steering
    current=np.float64,
    best=np.float64,
    progress=np.float64,
    temperature=np.float64,
    random=np.float64,
    iteration=np.int64,
)

LINK_CLASSES: dict[tuple[str, str], Callable[[int], Any]] = {}  # by role and name; a link holds its variant


def _hook(join: str) -> Callable[[Kernel], ChainHook]:
    return lambda declaration: ChainHook(declaration, "custom", join)


@_hook(EACH)
def custom_destroy(loop: Any, state: Any, variant: int, size: int) -> None:
    """It runs before the family's hook, which gets the kind CUSTOM."""


@_hook(ANY)
def custom_repair(loop: Any, state: Any, variant: int) -> bool:
    """Likewise. False if the iteration must be undone."""
    return False


@_hook(SUM)
def custom_threshold(loop: Any, step: Record) -> float:
    return 0.0


def custom_in(search: Search) -> list[tuple[str, str]]:
    """The role and name of each operator or rule of a user's that these settings use."""
    weights = {"destroy": search.destroy.operators, "repair": search.repair.operators}
    named = [(role, name) for role, operators in weights.items() for name, weight in operators.items() if weight > 0]
    return [key for key in (*named, ("accept", search.accept.rule)) if key in LINK_CLASSES]
