"""Every incremental change must equal a recomputation, by a fresh load and by the checker."""

import random

import numba
import numpy as np
import pytest

from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.families.routing.export import routes_in
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.features.balance.kernels import LMW, Balance
from equiroute.engine.features.care.kernels import Care
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal
from equiroute.operators.chain import Chain
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.allocation import new_state
from equiroute.operators.routing.edits import insert, remove
from equiroute.operators.routing.features import link_in
from equiroute.operators.routing.load import current_code, load_solution
from equiroute.operators.routing.moves import DESTROYS, REPAIRS
from equiroute.operators.routing.repair.insertion import cheapest_insertion
from equiroute.operators.routing.score import value_of
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import (
    AUXILIARY,
    COST,
    HOMEWARD,
    NUM_TERMS,
    RULES,
    TTT,
    UNSERVED,
    declarations,
    term_of,
    units,
)
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.measures import CARE_MEASURES
from equiroute.problems.model.plan import Plan
from tests.instances.cases import case
from tests.instances.days import problem_of, random_day
from tests.instances.rich_days import any_rich_day

# Each group of measures has its own path through the kernels.
ORDERINGS = {
    "all": tuple(CARE_MEASURES),
    "no timing": tuple(name for name in CARE_MEASURES if name not in ("vtw", "pwt")),
    "times only": ("ttt", "tta", "tlv", "ttw", "stw", "lst"),
    "shares": ("lmw", "lst", "ttt"),
}
RICH_ORDERINGS = (
    ("distance",),
    ("cost", "vehicles"),
    ("duration", "ttt"),
    ("tlv", "ttw", "stw", "nac", "distance"),
    ("lst", "tta", "cost"),
    ("vtw", "pwt", "duration"),
    ("lmw", "distance"),
)
DAYS = [
    *(  # seed 1 is a roomy day with waits, and 2 a tight one without
        case(seed, matrix, group, is_quick=seed == 1 + (matrix == "asymmetric"))
        for seed in range(4)
        for matrix in ("metric", "asymmetric", "wild")
        for group in ORDERINGS
    ),
    *(case(seed, "rules", seed % 6, is_quick=seed < 24) for seed in range(90)),
    *((seed, "rules", 6) for seed in range(16) if "shift" in any_rich_day(seed, 14, 3)["vehicles"][0]),
]
BREACHES = {
    "overrun": {"shift", "window", "too_early", "waiting", "max_duration"},
    "overload": {"capacity"},
    "overdistance": {"max_distance"},
    "barred": {"skills", "not_allowed", "forbidden"},
}
TIMED = ("tta", "tlv", "lst", "vtw", "pwt", "duration", "cost")


@numba.njit
def _remove(state, route, position):
    remove(by_reference(state), route, position, 1)


@numba.njit
def _insert(state, visit, route, position):
    insert(by_reference(state), visit, route, position)


@numba.njit
def _cheapest(state, visit):
    return cheapest_insertion(by_reference(state), visit, np.inf, 0.0, NONE)


@numba.njit
def _values(state):
    reference = by_reference(state)
    return [value_of(reference, term) for term in range(NUM_TERMS)]


def _steer_at_random(state, ordering, rng):
    """Targets that cut through the values, so that some units are over them and some under."""
    values, steering = _values(state), state.steering
    for term in (*map(term_of, ordering), *RULES):
        steering["target"][term] = 0 if declarations()[term].is_sum else int(values[term] * rng.uniform(0.3, 1.1))
        steering["price"][term] = steering["pull"][term] = rng.uniform(0.1, 3) / steering["unit"][term]
    for quota in link_in(state.features, Balance).quotas if "lmw" in ordering else ():
        quota["work"], quota["weight"] = rng.randint(30, 200) * state.tables.scale, rng.choice([1, 4])
        steering["price"][LMW] = steering["pull"][LMW] = 1 / state.tables.scale
    if "tlv" in ordering:
        steering["price"][HOMEWARD] = steering["pull"][HOMEWARD] = -0.9 * steering["price"][TTT]
    steering["price"][UNSERVED] = 0  # the same wherever a visit goes
    active = np.flatnonzero(steering["price"])
    steering["pull"], steering["weight"], steering["prices_are_exact"] = steering["price"], 0, False
    steering["active"][: len(active)], steering["num_active"] = active, len(active)
    load_solution(state, current_code(state))


def _assert_equals_recomputation(family, state):
    if state.tracks.timing and family.tables.has.windows and state.candidate.routes["warp"].any():
        return  # a plan's code cannot hold a wait that makes a stop late
    code, fresh = current_code(state), new_state(family.tables, family.objectives.names, 0)
    fresh.steering["target"], has_features = state.steering["target"], isinstance(state.features, Chain)
    if has_features:
        link_in(fresh.features, Balance).quotas[:] = link_in(state.features, Balance).quotas
    load_solution(fresh, code)
    assert state.candidate.totals["excess"].tolist() == fresh.candidate.totals["excess"].tolist()
    if has_features:
        assert link_in(state.features, Care).clients.tolist() == link_in(fresh.features, Care).clients.tolist()
        assert link_in(state.features, Balance).loads.tolist() == link_in(fresh.features, Balance).loads.tolist()
    assert (current_code(fresh) == code).all()

    timed = new_state(family.tables, family.objectives.names, 0, for_export=True)
    load_solution(timed, code)
    plan = Plan("", routes_in(family.problem, timed), objectives=dict.fromkeys(family.objectives.names, 0))
    verdict = check_plan(family.problem, plan)
    by_term = np.array(_values(state)) / units(family.tables)
    values = {name: by_term[term_of(name)] for name in (*family.objectives.names, *AUXILIARY)}
    for name in family.objectives.names:
        if not (name in TIMED and values["overrun"] and family.tables.has.windows):  # kernels go back in time then
            assert values[name] == pytest.approx(verdict.measures[name], abs=1e-5), name
    broken = [violation.rule for violation in verdict.violations]
    assert broken.count("unserved") == values["unserved"]
    for term, rules in BREACHES.items():
        assert rules.isdisjoint(broken) == (values[term] == 0), term
    assert set(broken) <= {"unserved"}.union(*BREACHES.values())


def _searching(seed, matrix, group, shift, overrides=()):
    if matrix == "rules":
        family = RoutingFamily(problem_of(any_rich_day(seed, 14, 3)), RICH_ORDERINGS[group])
    else:
        day = random_day(seed, 14, 3, matrix=matrix, waits=seed % 2 == 1, shift=shift)
        family = RoutingFamily(problem_of(day), ORDERINGS[group])
    settings = load_settings("solve", Settings, overrides).search
    search, start = family.new_search(family.objectives.ordering, settings, seed), family.construct(seed)
    search.restart(start, Goal(family.objectives.ordering, start))
    search.steer(0)
    return family, search.state, Alns(family, family.objectives.names, settings, seed)


@pytest.mark.parametrize(("seed", "matrix", "group"), DAYS)
def test_every_operator_keeps_the_totals_exact(seed, matrix, group):
    """All operators, accepted and undone, on roomy days and on overfull ones."""
    every = [f"search.destroy.operators.{name}=1" for name in DESTROYS]
    every += [f"search.repair.operators.{name}=1" for name in REPAIRS] + ["search.repair.local_search=0.3"]
    family, state, alns = _searching(seed, matrix, group, 400 if seed < 2 else 110, every)
    rng = random.Random(seed)
    for iteration in range(60):
        if iteration % 15 == 0:
            _steer_at_random(state, family.objectives.names, rng)
        alns.run(state, 3, progress=0, typical_delta=60)
        _assert_equals_recomputation(family, state)
    calls, accepted = (sum(getattr(row, name) for row in alns.statistics()) for name in ("calls", "accepted"))
    assert 0 < accepted < calls


@pytest.mark.parametrize(("seed", "matrix", "group"), DAYS)
def test_the_cheapest_insertion_is_the_cheapest_and_costs_its_price(seed, matrix, group):
    """Pruning may skip no position that really is cheaper. With windows, a late route's price is an estimate."""
    family, state, alns = _searching(seed, matrix, group, 400 if seed < 2 else 230)
    rng, slots, tables = random.Random(seed), state.candidate.slots, family.tables
    state.scratch.work["screens_by_load"] = False

    def take_out(visit):
        _remove(state, int(slots["route"][visit]), int(slots["position"][visit]))

    def put_in(visit, route, position):
        before, was_late = state.candidate.totals["excess"].copy(), state.candidate.routes["warp"][route]
        _insert(state, visit, route, position)
        if tables.has.windows and (was_late or state.candidate.routes["warp"][route]):
            return np.inf
        prize = state.steering["price"][COST] * tables.visits["prize"][visit]  # the same wherever it goes
        return state.steering["price"] @ (state.candidate.totals["excess"] - before) + prize

    for _ in range(25):
        _steer_at_random(state, family.objectives.names, rng)
        alns.run(state, 3, progress=0, typical_delta=60)
        visit = rng.choice(np.flatnonzero(slots["route"] != NONE).tolist())
        take_out(visit)
        _assert_equals_recomputation(family, state)
        costs = []
        for route, size in enumerate(state.candidate.routes["size"].tolist()):
            is_closed = tables.barred[tables.vehicles["kind"][route], visit] or size == tables.max_stops
            for position in range(0 if is_closed else size + 1):
                costs.append(put_in(visit, route, position))
                take_out(visit)
        price, *where = _cheapest(state, visit)
        assert price <= min(costs) + 1e-6
        assert put_in(visit, *where) in (pytest.approx(price, abs=1e-6), np.inf)
        _assert_equals_recomputation(family, state)
