"""Each move of the local search mends a plan that it alone can mend in one step."""

import numba
import numpy as np
import pytest

from equiroute.engine.exact.routing.model import routes_of
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.families.routing.search import replace_solution
from equiroute.engine.families.routing.steering import steer_construction
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.allocation import new_state
from equiroute.operators.routing.load import current_code
from equiroute.operators.routing.repair.descent import try_exchange, try_reversal, try_swap_star, try_within
from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.terms import NUM_TERMS
from tests.instances.public_files import read

# Two arcs of four visits, east and west of the depot.
POINTS = [(0, 0), (50, 30), (70, 10), (70, -10), (50, -30), (-50, 30), (-70, 10), (-70, -10), (-50, -30)]
BEST = [[0, 1, 2, 3], [4, 5, 6, 7]]
EXCHANGE, REVERSAL, WITHIN, SWAP_STAR = range(4)


@numba.njit
def _try(state, move, at):
    reference = by_reference(state)
    if move == EXCHANGE:
        return try_exchange(reference, 0, at[0], at[1], 1, at[2], at[3], 0.0)
    if move == WITHIN:
        return try_within(reference, 0, at[0], at[1], at[2], at[3], 0.0)
    if move == REVERSAL:
        return try_reversal(reference, 0, at[0], at[1], 0.0)
    return try_swap_star(reference, at[0], at[1], 0.0)


def _state(routes):
    nodes = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(POINTS, 1))
    demands = "".join(f"{number} 0\n" for number in range(1, 10))
    head = "DIMENSION: 9\nVEHICLES: 2\nCAPACITY: 1\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    family = RoutingFamily(read(f"{head}NODE_COORD_SECTION\n{nodes}DEMAND_SECTION\n{demands}EOF\n"), ("distance",))
    state, code = new_state(family.tables, ("distance",), 0), empty_code(family.tables)
    for route, visits in enumerate(routes):
        code[visits, 0], code[visits, 1] = route, range(len(visits))
    steer_construction(state, [1.0] * NUM_TERMS)
    replace_solution(state, code)
    return state


@pytest.mark.parametrize(
    ("routes", "move", "at"),
    [
        pytest.param([[0, 1, 6, 2, 3], [4, 5, 7]], EXCHANGE, (2, 1, 2, 0), id="relocate"),
        pytest.param([[0, 5, 6, 1, 2, 3], [4, 7]], EXCHANGE, (1, 2, 1, 0), id="or-opt"),
        pytest.param([[0, 5, 2, 3], [4, 1, 6, 7]], EXCHANGE, (1, 1, 1, 1), id="swap"),
        pytest.param([[0, 1, 5, 6, 7], [4, 2, 3]], EXCHANGE, (2, 3, 1, 2), id="2-opt*"),
        pytest.param([[0, 3, 2, 1], [4, 5, 6, 7]], REVERSAL, (1, 4), id="2-opt"),
        pytest.param([[1, 2, 0, 3], [4, 5, 6, 7]], WITHIN, (0, 0, 2, 1), id="relocate within"),
        pytest.param([[6, 0, 2, 3], [4, 5, 7, 1]], SWAP_STAR, (6, 1), id="SWAP*"),
    ],
)
def test_a_move_is_made_if_it_gains_and_not_otherwise(routes, move, at):
    for start, gains in ((routes, True), (BEST, False)):
        state = _state(start)
        assert _try(state, move, np.array(at)) == gains
        assert list(routes_of(current_code(state)).values()) == BEST
