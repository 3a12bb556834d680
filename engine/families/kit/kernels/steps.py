"""The search loop's hooks for any state with a `card` and an `rng`, in terms of five kernels of its family.

A move on a decision above the routes is re-routed before it is judged (Gandra Martins Santos 2023, chapter 6).
"""

import math
from typing import Any

from equiroute.engine.families.kit.kernels.scorecard import clear_card, row_in_front, score_of, settle_card, takes_lead
from equiroute.operators import hooks
from equiroute.operators.front import COVERED
from equiroute.operators.jit import Hook, Kernel, entry, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import uniform

PLAIN = 0  # the move by which a plan is re-routed
LOAD, FILL, STORE = range(3)
PATIENCE = 8  # a re-routing may be given up after an eighth of its steps, and each time that they double


def ruin(state: Any, move: int, size: int) -> bool:
    """Take about `size` elements out of the plan, or change a decision. False if the move does not apply."""
    raise NotImplementedError


def recreate(state: Any, threshold: float) -> bool:
    """Put back what is out. False if the plan breaks a rule, or its score cannot end at or under `threshold`."""
    raise NotImplementedError


def encode(state: Any, code: Any) -> None:
    raise NotImplementedError


def decode(state: Any, code: Any) -> bool:
    """Replace the plan, and add its measures to the cleared card. False if it breaks a rule."""
    raise NotImplementedError


def conclude(state: Any, keep: bool) -> None:
    """Keep the changes since the last call, or undo them. The card looks after itself."""
    raise NotImplementedError


_HOOKS = [Hook(declared) for declared in (ruin, recreate, encode, decode, conclude)]


def implement(
    state: type, ruin: Kernel, recreate: Kernel, encode: Kernel, decode: Kernel, conclude: Kernel | None = None
) -> None:
    """Make the search loop run on a class of state. Without `conclude`, a plan is restored from its code."""
    for hook, own in zip(_HOOKS, (ruin, recreate, encode, decode, conclude or _conclude_by_code), strict=True):
        hook.implement(state)(own)
    hooks.DESTROY.implement(state)(_destroy)
    hooks.REPAIR.implement(state)(_repair)
    hooks.SCORE.implement(state)(_score)
    hooks.DIFFERS.implement(state)(_differs)
    hooks.RECORD_IF_BEST.implement(state)(_record_if_best)
    hooks.SETTLE.implement(state)(_settle)


@entry
def transfer(state: Any, action: int) -> bool:
    """Between the state and the card's `code`. To `FILL` is to add what a loaded plan lacks."""
    state = by_reference(state)
    if action == STORE:
        encode(state, state.card.code)
        return True
    is_valid = _reload(state, state.card.code) if action == LOAD else recreate(state, math.inf)
    _conclude_step(state, is_valid or action == LOAD)
    if is_valid:
        _record_if_best(state)
    return is_valid


@kernel
def _reload(state: Any, code: Any) -> bool:
    clear_card(state.card)
    return decode(state, code)


def _conclude_by_code(state: Any, keep: bool) -> None:
    if keep:
        encode(state, state.card.code)
    else:
        _reload(state, state.card.code)


@kernel
def _conclude_step(state: Any, keep: bool) -> None:
    conclude(state, keep)
    settle_card(state.card, keep)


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
        _conclude_step(state, True)
        _reroute(state, threshold)
    return True


@kernel
def _reroute(state: Any, threshold: float) -> None:
    """Plain moves that cool to a descent, until the plan is acceptable or what it has gained gives no hope of that."""
    card = state.card
    first = current = score_of(card)
    steps, review = card.aim.rerouting, max(1, card.aim.rerouting // PATIENCE)
    for step in range(steps):
        if current <= threshold:
            return
        if step == review:
            if current - threshold > (first - current) * (steps / step - 1) / PATIENCE:
                return
            review *= 2
        bound = current - card.aim.heat * (1 - step / steps) * math.log(1 - uniform(state.rng))
        is_kept = ruin(state, PLAIN, card.aim.size) and recreate(state, bound) and score_of(card) <= bound
        _conclude_step(state, is_kept)
        current = score_of(card)


def _score(state: Any) -> float:
    return score_of(state.card)


def _differs(state: Any) -> bool:
    return True


@kernel
def _record_if_best(state: Any) -> bool:
    card = state.card
    if card.tally.breach > 0:
        return False
    row, is_best = row_in_front(card), takes_lead(card)
    if row != COVERED:
        encode(state, row_of(card.front.codes, row))
    if is_best:
        encode(state, card.best)
    return is_best


def _settle(state: Any, keep: bool) -> None:
    has_gone_on = state.card.aim.rerouting > 0
    state.card.aim.rerouting = 0
    if has_gone_on and not keep:
        _reload(state, state.card.before)
    _conclude_step(state, keep or has_gone_on)
