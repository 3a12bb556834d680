"""What the compiled search loop asks of a family. Each takes the family's state, a NamedTuple, first."""

from typing import Any

from equiroute.operators.jit import Hook

CUSTOM = -1  # the kind of an operator of a user's, which has already run when the hook is called
_COMPILED_ONLY = "a hook can only be called from compiled code"


def destroy(state: Any, kind: int, variant: int, size: int) -> None:
    """Take about `size` elements out of the current solution."""
    raise NotImplementedError(_COMPILED_ONLY)


def repair(state: Any, kind: int, variant: int, threshold: float) -> bool:
    """Put them back. May give up, returning False, once the score cannot end at or under `threshold`."""
    raise NotImplementedError(_COMPILED_ONLY)


def score(state: Any) -> float:
    """The figure that acceptance compares; lower is better."""
    raise NotImplementedError(_COMPILED_ONLY)


def differs(state: Any) -> bool:
    """Whether the repaired solution is another than the last one kept."""
    raise NotImplementedError(_COMPILED_ONLY)


def record_if_best(state: Any) -> bool:
    """Remember the solution if it keeps every rule and is lexicographically better than the one remembered.

    Where a front is kept, also offer it to that.
    """
    raise NotImplementedError(_COMPILED_ONLY)


def best_value(state: Any, level: int) -> int:
    """Of the remembered solution, on one level of its key."""
    raise NotImplementedError(_COMPILED_ONLY)


def settle(state: Any, keep: bool) -> None:
    """Keep the changes since the last call, or undo them."""
    raise NotImplementedError(_COMPILED_ONLY)


DESTROY = Hook(destroy)
REPAIR = Hook(repair)
SCORE = Hook(score)
DIFFERS = Hook(differs)
RECORD_IF_BEST = Hook(record_if_best)
BEST_VALUE = Hook(best_value)
SETTLE = Hook(settle)
