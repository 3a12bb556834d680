"""How far all workloads lie apart: the Gini coefficient, two deviations and Jain's index."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.features.balance import DISPERSION_STEPS
from equiroute.operators.jit import Records, inlined, kernel, record_type
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import term_of

GINI, SDW, MAD, JAIN = map(term_of, ("gini", "sdw", "mad", "jain"))

MOMENTS = record_type(mean=np.float64, squares=np.float64)  # of the work, and the sum of its squared deviations


@kernel
def take_moments(loads: Records, moments: Records) -> None:
    total, squares = 0.0, 0.0
    for person in range(len(loads)):
        total += loads[person].work
    mean = total / max(1, len(loads))
    for person in range(len(loads)):
        squares += (loads[person].work - mean) ** 2
    moments[0].mean, moments[0].squares = mean, squares


@inlined
def _sort_by_work(loads: Records, order: NDArray[np.int64]) -> None:
    for index in range(1, len(order)):  # an iteration leaves them all but sorted
        person, place = order[index], index
        while place > 0 and loads[order[place - 1]].work > loads[person].work:
            order[place], place = order[place - 1], place - 1
        order[place] = person


@kernel
def update_dispersions(state: State, loads: Records, moments: Records, order: NDArray[np.int64]) -> None:
    take_moments(loads, moments)
    _sort_by_work(loads, order)
    count, mean, squares = max(1, len(loads)), moments[0].mean, moments[0].squares
    differences, deviations = 0.0, 0.0  # between all pairs, and from the mean
    for rank in range(len(order)):
        differences += (2 * rank + 1 - count) * float(loads[order[rank]].work)
        deviations += abs(loads[rank].work - mean)
    excess, per_tick = state.candidate.totals.excess, DISPERSION_STEPS / state.tables.scale
    excess[SDW] = int(per_tick * math.sqrt(squares / count) + 0.5)
    excess[MAD] = int(per_tick * deviations / count + 0.5)
    excess[GINI] = int(DISPERSION_STEPS * differences / (count * count * mean) + 0.5) if mean > 0 else 0
    excess[JAIN] = int(DISPERSION_STEPS * squares / (squares + count * mean * mean) + 0.5) if mean > 0 else 0


@inlined
def dispersion_cost(state: State, moments: Records, old: int, new: int) -> float:
    """An estimate: Jain's index grows with the squared deviations, and the others with their root."""
    price, excess, mean = state.steering.price, state.accepted.totals.excess, moments[0].mean
    roots = price[GINI] * excess[GINI] + price[SDW] * excess[SDW] + price[MAD] * excess[MAD]
    slope = (roots / 2 + price[JAIN] * excess[JAIN]) / max(1.0, moments[0].squares)
    return slope * ((new - mean) ** 2 - (old - mean) ** 2)
