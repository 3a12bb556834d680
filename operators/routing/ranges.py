"""The ranges of the routes' workloads and service times, as terms of the score."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.score import extreme_loads, load_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import SWR, TWR


@inlined
def outside_band(state: State, term: int, load: int) -> int:
    """How far a route's load is outside the band of the target's width, in half ticks."""
    return max(0, abs(2 * load - state.scratch.work.centre[term - TWR]) - state.steering.target[term])


@kernel
def update_ranges(state: State) -> None:
    """The excess of a range is that of all routes over a band midway between the extremes."""
    for term in range(TWR, SWR + 1):
        least, largest = extreme_loads(state.candidate.routes, term)
        state.scratch.work.centre[term - TWR], excess = least + largest, 1
        for route in range(len(state.candidate.routes)):
            excess += outside_band(state, term, load_of(state.candidate.routes[route], term))
        state.candidate.totals.excess[term] = excess // 2


@kernel
def aim_at_ranges(state: State) -> None:
    """A repair prices by the band of the last plan kept."""
    for term in range(TWR, SWR + 1):
        least, largest = extreme_loads(state.accepted.routes, term)
        state.scratch.work.centre[term - TWR] = least + largest
