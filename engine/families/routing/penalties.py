"""What `search=vns` adds to the loop: rules that may be broken, at a price."""

import math
from collections.abc import Sequence

from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import BARRED, OVERLOAD, OVERRUN
from equiroute.operators.routing.timing.line.state import BARRED_STOPS, LOAD

FIRST_FACTOR, PATH_FACTOR = 1, 10  # Parragh 2009


def set_penalties(state: State, typical_deltas: Sequence[float], factor: float) -> None:
    """With a factor of 0, the rules are kept."""
    vns = state.scheduler.vns
    vns["is_on"], vns["factor"], vns["turn"], vns["least_score"] = factor > 0, factor, 0, math.inf
    vns["unit"] = 1 / typical_deltas[OVERRUN]
    vns["unit"][[LOAD, BARRED_STOPS]] = 1 / typical_deltas[OVERLOAD], 1 / typical_deltas[BARRED]
