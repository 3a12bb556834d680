"""Every incremental change must equal a recomputation, by a fresh load and by the checker."""

import random

import numba
import numpy as np
import pytest

from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.alns import Alns
from equiroute.engine.families.routing.export import _route
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.families.routing.mip import routes_of
from equiroute.operators.reference import by_reference
from equiroute.operators.routing.insertion import cheapest_insertion
from equiroute.operators.routing.load import current_code, load_plan
from equiroute.operators.routing.moves import DESTROYS, REPAIRS
from equiroute.operators.routing.schedule import insert, remove
from equiroute.operators.routing.score import value_of
from equiroute.operators.routing.state import HOMEWARD, NUM_TERMS, OVERRUN, SUMS, TERMS, TTT, UNSERVED, new_state, units
from equiroute.operators.routing.tables import NONE
from equiroute.problems.routing.checker import check_plan
from equiroute.problems.routing.measures import MEASURES
from equiroute.problems.routing.plan import Plan
from tests.days import problem_of, random_day

# Each group of measures has its own path through the kernels.
ORDERINGS = {
    "all": tuple(MEASURES),
    "no timing": tuple(name for name in MEASURES if name not in ("vtw", "pwt")),
    "times only": ("ttt", "tta", "tlv", "ttw", "stw", "lst"),
}
MATRICES = ("metric", "asymmetric", "wild")


@numba.njit
def _remove(state, route, position):
    remove(by_reference(state), route, position, 1)


@numba.njit
def _insert(state, visit, route, position):
    insert(by_reference(state), visit, route, position)


@numba.njit
def _cheapest(state, visit):
    return cheapest_insertion(by_reference(state), visit, 0.0)


@numba.njit
def _values(state):
    reference = by_reference(state)
    return [value_of(reference, term) for term in range(NUM_TERMS)]


def _steer_at_random(state, ordering, rng):
    """Targets that cut through the values, so that some units are over them and some under."""
    values, steering = _values(state), state.steering
    for term in (*map(TERMS.index, ordering), OVERRUN):
        steering["target"][term] = 0 if term in SUMS else int(values[term] * rng.uniform(0.3, 1.1))
        steering["price"][term] = steering["pull"][term] = rng.uniform(0.1, 3) / steering["unit"][term]
    steering["price"][HOMEWARD] = steering["pull"][HOMEWARD] = -0.9 * steering["price"][TTT]
    steering["price"][UNSERVED] = 0  # the same wherever a visit goes
    load_plan(state, current_code(state))


def _assert_equals_recomputation(family, state):
    code, fresh = current_code(state), new_state(family.tables, family.objectives, 0)
    fresh.steering["target"] = state.steering["target"]
    load_plan(fresh, code)
    assert state.plan.totals["excess"].tolist() == fresh.plan.totals["excess"].tolist()
    assert state.plan.care.tolist() == fresh.plan.care.tolist()
    assert (current_code(fresh) == code).all()

    routes = [_route(family.problem, family.tables, code, *entry) for entry in routes_of(code).items()]
    verdict = check_plan(family.problem, Plan("", tuple(routes)))
    values = dict(zip(TERMS, np.array(_values(state)) / units(family.tables), strict=True))
    for name in family.objectives:
        assert values[name] == pytest.approx(verdict.measures[name], abs=1e-5), name
    broken = [violation.rule for violation in verdict.violations]
    assert broken.count("unserved") == values["unserved"]
    assert ("shift" in broken) == (values["overrun"] > 0)
    assert set(broken) <= {"unserved", "shift"}


def _searching(seed, matrix, group, shift, overrides=()):
    problem = problem_of(random_day(seed, 14, 3, matrix=matrix, waits=seed % 2 == 1, shift=shift))
    family = RoutingFamily(problem, ORDERINGS[group])
    settings = load_settings("solve", Settings, overrides).search
    search, start = family.search(family.objectives, settings, seed), family.start(seed)
    search.restart(start, start, 1, 0)
    search.steer(0)
    return family, search.state, Alns(family, family.objectives, settings, seed)


@pytest.mark.parametrize("group", ORDERINGS)
@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("seed", range(4))
def test_every_operator_keeps_the_totals_exact(seed, matrix, group):
    """All operators, accepted and undone, on roomy days and on overfull ones."""
    every = [f"search.destroy.operators.{name}=1" for name in DESTROYS]
    every += [f"search.repair.operators.{name}=1" for name in REPAIRS]
    family, state, alns = _searching(seed, matrix, group, 400 if seed < 2 else 110, every)
    rng = random.Random(seed)
    for iteration in range(150):
        if iteration % 30 == 0:
            _steer_at_random(state, family.objectives, rng)
        alns.run(state, 1, progress=0, typical_move=60)
        _assert_equals_recomputation(family, state)
    calls, accepted = (sum(getattr(row, name) for row in alns.statistics()) for name in ("calls", "accepted"))
    assert 0 < accepted < calls


@pytest.mark.parametrize("group", ORDERINGS)
@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_insertion_is_the_cheapest_and_costs_its_price(seed, matrix, group):
    """Pruning may skip no position that really is cheaper."""
    family, state, alns = _searching(seed, matrix, group, 400 if seed < 2 else 230)
    rng, slots = random.Random(seed), state.plan.slots

    def take_out(visit):
        _remove(state, int(slots["route"][visit]), int(slots["position"][visit]))

    def put_in(visit, route, position):
        before = state.plan.totals["excess"].copy()
        _insert(state, visit, route, position)
        return state.steering["price"] @ (state.plan.totals["excess"] - before)

    for _ in range(25):
        _steer_at_random(state, family.objectives, rng)
        alns.run(state, 3, progress=0, typical_move=60)
        visit = rng.choice(np.flatnonzero(slots["route"] != NONE).tolist())
        take_out(visit)
        _assert_equals_recomputation(family, state)
        costs = []
        for route, size in enumerate(state.plan.routes["size"].tolist()):
            for position in range(size + 1):
                costs.append(put_in(visit, route, position))
                take_out(visit)
        price, *where = _cheapest(state, visit)
        assert price == pytest.approx(min(costs), abs=1e-6)
        assert price == pytest.approx(put_in(visit, *where), abs=1e-6)
        _assert_equals_recomputation(family, state)
