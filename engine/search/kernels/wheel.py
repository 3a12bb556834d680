"""Roulette choice of operators with adaptive weights (Ropke and Pisinger 2006), and their statistics."""

import numpy as np

from equiroute.operators.jit import Record, Records, inlined, record_type
from equiroute.operators.rng import Rng, uniform

OPERATOR = record_type(
    kind=np.int64,  # what the family's hook is called with
    variant=np.int64,
    prior=np.float64,  # the weight given in the settings
    merit=np.float64,  # the learned factor on it
    segment_calls=np.int64,
    segment_reward=np.float64,
    calls=np.int64,
    accepted=np.int64,
    improved=np.int64,  # the score of the current solution
    new_best=np.int64,
    gain=np.float64,  # total fall of the score
    sampled_time=np.int64,  # processor ticks over the timed iterations
)

REJECTED, ACCEPTED, IMPROVED, NEW_BEST = range(4)
LEAST_MERIT = 0.02  # no operator dies out


@inlined
def spin(wheel: Records, rng: Rng) -> Record:
    total = 0.0
    for index in range(len(wheel)):
        total += wheel[index].prior * wheel[index].merit
    mark, index = uniform(rng) * total, 0
    while index < len(wheel) - 1:
        mark -= wheel[index].prior * wheel[index].merit
        if mark < 0:
            break
        index += 1
    return wheel[index]


@inlined
def credit(operator: Record, outcome: int, reward: float, gain: float) -> None:
    operator.calls += 1
    operator.accepted += outcome >= ACCEPTED
    operator.improved += outcome >= IMPROVED
    operator.new_best += outcome == NEW_BEST
    operator.gain += gain
    operator.segment_calls += 1
    operator.segment_reward += reward


@inlined
def adapt(wheel: Records, reaction: float) -> None:
    for index in range(len(wheel)):
        operator = wheel[index]
        if operator.segment_calls > 0:
            earned = operator.segment_reward / operator.segment_calls
            operator.merit = max(LEAST_MERIT, (1 - reaction) * operator.merit + reaction * earned)
        operator.segment_calls, operator.segment_reward = 0, 0.0
