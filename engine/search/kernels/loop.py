"""The iteration: choose operators, destroy, repair, accept or undo."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from equiroute.engine.search.kernels.custom import custom_destroy, custom_repair, custom_threshold
from equiroute.engine.search.kernels.wheel import ACCEPTED, IMPROVED, NEW_BEST, REJECTED, adapt, credit, spin
from equiroute.operators.chain import Chain, End
from equiroute.operators.hooks import CUSTOM, best_value, destroy, differs, record_if_best, repair, score, settle
from equiroute.operators.jit import Record, Records, entry, inlined, record_type
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import Rng, uniform

ANNEALING, LATE, RECORD, BEST, CUSTOM_RULE = range(5)
CONTROL = record_type(
    rule=np.int64,
    score=np.float64,  # of the current solution, when it was last looked at
    drift=np.float64,  # what steering has added to that score; remembered scores are kept without it
    record=np.float64,  # the lowest score of the round; under BEST, that of its best solution
    stops_at_best=np.bool_,
    iterations=np.int64,
    temperature=np.float64,  # 0 accepts no worse solution
    cooling=np.float64,  # factor on the temperature after each `cooling_period` iterations
    cooling_period=np.int64,
    size=np.int64,  # of a removal
    min_size=np.int64,
    max_size=np.int64,
    patience=np.int64,  # iterations without an accepted solution before the size grows
    rejections=np.int64,
    reward=(np.float64, 4),  # by outcome
    reaction=np.float64,
    segment=np.int64,
    notes_bests=np.bool_,
    num_bests=np.int64,  # the filled rows of `bests`
)

RECORD_DEVIATION = 5  # temperatures above the record

# Reading the processor clock can cost as much as an iteration, so it is read on a sample of them.
TIMED_EVERY = 251
_clock = types.ExternalFunction("clock", types.long_())


class Loop(NamedTuple):
    control: Record
    destroys: Records
    repairs: Records
    history: NDArray[np.float64]  # the last scores, for late acceptance; or the memory of a user's rule
    bests: NDArray[np.int64]  # for each new best solution, its iteration and then its value on each level
    step: Record  # for a user's rule
    custom: Chain | End
    rng: Rng


@entry
def iterate(state: Any, loop: Loop, count: int) -> int:
    """Run `count` iterations, or until a new best solution if the caller must then move targets or make room.

    Returns the number done.
    """
    state, control = by_reference(state), loop.control
    for done in range(1, count + 1):
        current = score(state)
        control.drift += current - control.score
        remover, inserter = spin(loop.destroys, loop.rng), spin(loop.repairs, loop.rng)
        threshold = _threshold(loop, current)  # known before the repair, so that a hopeless one can stop early

        timed = control.iterations % TIMED_EVERY == 0
        began = _clock() if timed else 0
        if remover.kind == CUSTOM:
            custom_destroy(loop, state, remover.variant, control.size)
        destroy(state, remover.kind, remover.variant, control.size)
        destroyed = _clock() if timed else 0
        complete = inserter.kind != CUSTOM or custom_repair(loop, state, inserter.variant)
        complete = complete and repair(state, inserter.kind, inserter.variant, threshold)
        if timed:
            remover.sampled_time += destroyed - began
            inserter.sampled_time += _clock() - destroyed

        outcome, gain = REJECTED, 0.0
        if complete and differs(state):
            candidate = score(state)
            if record_if_best(state):
                outcome = NEW_BEST
            elif candidate <= threshold:
                outcome = IMPROVED if candidate < current else ACCEPTED
            if outcome != REJECTED:
                gain, current = max(0.0, current - candidate), candidate
        settle(state, outcome != REJECTED)

        credit(remover, outcome, control.reward[outcome], gain)
        credit(inserter, outcome, control.reward[outcome], gain)
        if control.rule == BEST and outcome != REJECTED:  # penalties may have moved, which is no drift
            current = score(state)
        _remember(loop, current, outcome)
        _advance(loop, outcome)
        if outcome == NEW_BEST and control.notes_bests:
            _note_best(loop, state)
        if outcome == NEW_BEST and (control.stops_at_best or control.num_bests == len(loop.bests)):
            return done
    return count


@inlined
def _note_best(loop: Loop, state: Any) -> None:
    row = loop.control.num_bests
    loop.bests[row, 0] = loop.control.iterations
    for level in range(loop.bests.shape[1] - 1):
        loop.bests[row, 1 + level] = best_value(state, level)
    loop.control.num_bests += 1


@inlined
def _users_threshold(loop: Loop, current: float) -> float:
    control, step = loop.control, loop.step
    step.current, step.temperature, step.random = current - control.drift, control.temperature, uniform(loop.rng)
    step.best = min(control.record, step.current)
    threshold = custom_threshold(loop, step) + control.drift
    step.iteration += 1
    return threshold


@inlined
def _threshold(loop: Loop, current: float) -> float:
    """The highest score that is accepted."""
    control = loop.control
    if control.rule == CUSTOM_RULE:
        return _users_threshold(loop, current)
    if control.rule == LATE:  # Burke and Bykov 2017
        earlier = loop.history[control.iterations % len(loop.history)]
        return current if earlier == math.inf else max(current, earlier + control.drift)
    if control.rule == RECORD:  # Dueck 1993
        return max(current, min(control.record + control.drift, current) + RECORD_DEVIATION * control.temperature)
    allowed = -control.temperature * math.log(1 - uniform(loop.rng))
    if control.rule == BEST:  # Parragh 2009
        best = current if control.record == math.inf else control.record + control.drift
        return max(current, best + allowed * abs(best))
    return current + allowed


@inlined
def _remember(loop: Loop, current: float, outcome: int) -> None:
    control = loop.control
    control.score = current
    if control.rule != BEST:
        control.record = min(control.record, current - control.drift)
    elif outcome == NEW_BEST or control.record == math.inf:
        control.record = current - control.drift
    if control.rule == LATE:
        slot = control.iterations % len(loop.history)
        loop.history[slot] = min(loop.history[slot], current - control.drift)


@inlined
def _advance(loop: Loop, outcome: int) -> None:
    control = loop.control
    control.iterations += 1
    control.rejections += 1
    if outcome != REJECTED:
        control.size, control.rejections = control.min_size, 0
    elif control.rejections >= control.patience:
        control.size, control.rejections = min(control.size + 1, control.max_size), 0
    if control.iterations % control.cooling_period == 0:
        control.temperature *= control.cooling
    if control.iterations % control.segment == 0:
        adapt(loop.destroys, control.reaction)
        adapt(loop.repairs, control.reaction)
