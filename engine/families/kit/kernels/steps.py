"""The search loop's hooks for any state with a `card` and an `rng`, in terms of five kernels of its family.

A move that opens a facility or adds a transfer seldom pays at once, so its routes are improved before it is judged
(re-routing; Gandra Martins Santos 2023, chapter 6).
"""

import math
from typing import Any

from equiroute.engine.families.kit.kernels import scorecard
from equiroute.engine.families.kit.kernels.scorecard import score_of
from equiroute.operators import hooks
from equiroute.operators.front import COVERED
from equiroute.operators.jit import Hook, Kernel, entry, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import uniform

FIRST_MOVE = 0  # the move by which a solution is re-routed
LOAD, FILL, STORE = range(3)
PATIENCE = 8  # a re-routing may be given up after an eighth of its steps, and each time that they double


def ruin(state: Any, move: int, size: int) -> bool:
    """Take about `size` elements out of the solution, or change a decision. False if the move does not apply."""
    raise NotImplementedError


def recreate(state: Any, threshold: float) -> bool:
    """Insert what was removed. False if the solution breaks a rule, or its score cannot end at or under `threshold`."""
    raise NotImplementedError


def encode(state: Any, code: Any) -> None:
    raise NotImplementedError


def decode(state: Any, code: Any) -> bool:
    """Replace the solution, and add its measures to the cleared card. False if it breaks a rule."""
    raise NotImplementedError


def conclude(state: Any, keep: bool) -> None:
    """Keep the changes since the last call, or undo them. The caller does that for the card."""
    raise NotImplementedError


_HOOKS = [Hook(declared) for declared in (ruin, recreate, encode, decode, conclude)]


def implement(
    state: type, ruin: Kernel, recreate: Kernel, encode: Kernel, decode: Kernel, conclude: Kernel | None = None
) -> None:
    """Make the search loop run on a class of state. Without `conclude`, a solution is restored from its code."""
    for hook, function in zip(_HOOKS, (ruin, recreate, encode, decode, conclude or _conclude_by_code), strict=True):
        hook.implement(state)(function)
    hooks.DESTROY.implement(state)(_destroy)
    hooks.REPAIR.implement(state)(_repair)
    hooks.SCORE.implement(state)(_score)
    hooks.DIFFERS.implement(state)(_differs)
    hooks.RECORD_IF_BEST.implement(state)(_record_if_best)
    hooks.BEST_VALUE.implement(state)(_best_value)
    hooks.SETTLE.implement(state)(_settle)


@entry
def perform(state: Any, action: int) -> bool:
    """`LOAD` the card's `code`, `STORE` the solution there, or `FILL` in what it lacks. False if it breaks a rule."""
    state = by_reference(state)
    if action == STORE:
        encode(state, state.card.code)
        return True
    is_valid = _reload(state, state.card.code) if action == LOAD else recreate(state, math.inf)
    _keep_or_undo(state, is_valid or action == LOAD)
    if is_valid:
        _record_if_best(state)
    return is_valid


@kernel
def _reload(state: Any, code: Any) -> bool:
    scorecard.clear_card(state.card)
    return decode(state, code)


def _conclude_by_code(state: Any, keep: bool) -> None:
    if keep:
        encode(state, state.card.code)
    else:
        _reload(state, state.card.code)


@kernel
def _keep_or_undo(state: Any, keep: bool) -> None:
    conclude(state, keep)
    scorecard.keep_or_undo_card(state.card, keep)


def _destroy(state: Any, move: int, rerouting: int, size: int) -> None:
    aim = state.card.aim
    if rerouting:
        encode(state, state.card.before)
    aim.rerouting, aim.size = 0, size
    aim.is_void = not ruin(state, move, size)
    aim.rerouting = rerouting


def _repair(state: Any, kind: int, variant: int, threshold: float) -> bool:
    aim = state.card.aim
    if aim.is_void or not recreate(state, math.inf if aim.rerouting else threshold):
        aim.rerouting = 0
        return False
    if aim.rerouting:
        _keep_or_undo(state, True)
        _reroute(state, threshold)
    return True


@kernel
def _reroute(state: Any, threshold: float) -> None:
    """A short annealing with the first move, until the score meets the threshold or falls too slowly for that.

    A routing phase, whose number of steps is negated, never ends early.
    """
    card, aim = state.card, state.card.aim
    initial = current = score_of(card)
    is_phase, steps = aim.rerouting < 0, abs(aim.rerouting)
    next_check = steps if is_phase else max(1, steps // PATIENCE)
    for step in range(steps):
        if current <= threshold and not is_phase:
            return
        if step == next_check:
            if current - threshold > (initial - current) * (steps / step - 1) / PATIENCE:
                return
            next_check *= 2
        bound = current - aim.heat * (1 - step / steps) * math.log(1 - uniform(state.rng))
        is_kept = ruin(state, FIRST_MOVE, aim.size) and recreate(state, bound) and score_of(card) <= bound
        _keep_or_undo(state, is_kept)
        current = score_of(card)


def _score(state: Any) -> float:
    return score_of(state.card)


def _best_value(state: Any, level: int) -> int:
    return state.card.levels[level].best


def _differs(state: Any) -> bool:
    return True


@kernel
def _record_if_best(state: Any) -> bool:
    card = state.card
    if card.tally.breach > 0:
        return False
    row, is_best = scorecard.add_to_front(card), scorecard.beats_best(card)
    if row != COVERED:
        encode(state, row_of(card.front.codes, row))
    if is_best:
        for level in range(card.aim.num_levels):
            card.levels[level].best = scorecard.level_value(card, level)
        encode(state, card.best)
    return is_best


def _settle(state: Any, keep: bool) -> None:
    was_rerouted = state.card.aim.rerouting != 0
    state.card.aim.rerouting = 0
    if was_rerouted and not keep:
        _reload(state, state.card.before)
    _keep_or_undo(state, keep or was_rerouted)
