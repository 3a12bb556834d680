"""The incremental schedule of tied routes must equal one found from nothing, and its totals the checker's."""

import random

import numpy as np
import pytest

from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.families.routing.export import routes_in
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.families.routing.search import current_solution, ordered_state
from equiroute.engine.features.ties.kernels import DESTROYS, REPAIRS
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal
from equiroute.operators.routing.load import current_code, load_solution
from equiroute.operators.routing.state import empty_code
from equiroute.operators.routing.tables import NONE
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.measures import missing_data, short_names
from equiroute.problems.model.plan import Plan
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.rich_days import RULES
from tests.instances.ride_days import any_break
from tests.instances.tied_days import any_tied_day, tied_day
from tests.oracles.earliest_starts import earliest_starts

ORDERINGS = (  # a range needs the kernels for tied routes, even on a day without ties
    ("distance+tta+mta", "twr"),
    ("cost", "place_cost", "vehicles", "swr"),
    ("preference", "swr", "ttt"),
    ("twr", "3*ttt+0.5*preference"),
    ("tlv", "ttw", "stw", "nac", "twr"),
    ("lst", "tta", "lmw", "swr"),
    ("vtw", "pwt", "duration", "twr"),
)
EVERY_OPERATOR = [
    *(f"search.destroy.operators.{name}=1" for name in DESTROYS),
    *(f"search.repair.operators.{name}=1" for name in REPAIRS),
]


def routes_of(family, code):
    problem, ties, routes = family.problem, family.tables.ties, {}
    for row in sorted(np.flatnonzero(code[:, 0] != NONE), key=lambda row: code[row, 1]):
        place = ties.choices["place"][code[row, 3] if family.tables.has.choices else row]
        stop = problem.visits[ties.visits["lead"][row]], problem.places[place].id
        routes.setdefault(int(family.tables.vehicles["index"][code[row, 0]]), []).append(stop)
    return routes


def assert_starts_are(expected, family, state):
    for row, node in enumerate(state.scheduler.nodes):
        if node["route"] != NONE:
            name = family.problem.visits[family.tables.ties.visits["lead"][row]].id
            assert node["start"] / family.tables.scale == pytest.approx(expected[name], abs=1e-3), name


def assert_equals_recomputation(family, state):
    problem, tables, code, releases = family.problem, family.tables, current_code(state), {}
    for row in np.flatnonzero(code[:, 0] != NONE):
        name = problem.visits[tables.ties.visits["lead"][row]].id
        releases[name] = max(releases.get(name, 0), state.scheduler.nodes["release"][row] / tables.scale)
    assert tables.has.rooms or tables.has.tied_breaks or state.tracks.timing or not any(releases.values())
    assert_starts_are(earliest_starts(problem, routes_of(family, code), releases), family, state)

    found, loaded = current_solution(state, family.objectives.ordering), family.evaluate(code)
    assert (loaded.values, loaded.code.tolist()) == (found.values, code.tolist())
    verdict = check_plan(
        problem, Plan("", routes_in(problem, state), objectives=dict.fromkeys(family.objectives.names, 0))
    )
    assert [fault.message for fault in verdict.violations if fault.rule != "unserved"] == []
    for name, value in family.objectives.in_user_units(found).items():
        assert value == pytest.approx(verdict.measures[name], abs=1e-3), name


@pytest.mark.parametrize("seed", seeds(70, 1500))
def test_every_operator_keeps_the_earliest_starts_and_exact_totals(seed):
    assert_operators_are_exact(problem_of(any_tied_day(seed, 12, 4)), seed)


@pytest.mark.parametrize("seed", seeds(28, 700))
def test_so_it_does_with_breaks(seed):
    day = any_tied_day(seed, 12, 3) | {"waiting": "anywhere"}
    day["visits"][0]["people"], rng = 2, random.Random(seed)
    for vehicle in day["vehicles"]:
        vehicle["break"] = any_break(rng)
    assert_operators_are_exact(problem_of(day), seed)


def assert_operators_are_exact(problem, seed):
    names = short_names(ORDERINGS[seed % len(ORDERINGS)], "objectives")
    objectives = tuple(name for name in names if missing_data(problem, name) is None)
    family = RoutingFamily(problem, objectives)
    settings, levels = load_settings("solve", Settings, EVERY_OPERATOR).search, family.objectives.levels(objectives)
    search, start = family.new_search(levels, settings, seed), family.construct(seed)
    alns = Alns(family, levels, settings, seed)
    for level in range(1, len(objectives) + 1):
        search.restart(start, Goal(levels, start, level))
        for _ in range(24 // len(objectives)):
            search.steer(0)
            alns.run(search.state, 6, progress=0, typical_delta=30, stops_at_best=False)
            assert_equals_recomputation(family, search.state)
        assert family.evaluate(search.best().code).values == search.best().values


def random_code(family, rng):
    """A few visits, in any order on any vehicles."""
    code, sizes = empty_code(family.tables), [0] * len(family.tables.vehicles)
    for row in rng.sample(range(len(code)), rng.randint(2, len(code))):
        route = rng.randrange(len(sizes))
        if sizes[route] < family.tables.max_stops:
            code[row, :3], sizes[route] = (route, sizes[route], 0), sizes[route] + 1
    return code


def test_any_routes_have_a_schedule_exactly_if_one_is_found_from_nothing():
    """Most that have none are deadlocked, or late for a window."""
    outcomes = []
    for seed in range(60):
        rules = random.Random(seed).sample(list(RULES), seed % 4)
        day = tied_day(seed, 6, 3, ("together", "gaps", "follows")[seed % 3 :], rules, waits=seed % 5 > 0)
        day["links"] = [{**link, "all_or_none": False} for link in day.get("links", [])]
        family, rng = RoutingFamily(problem_of(day), ("twr",)), random.Random(seed)
        state = ordered_state(family.tables, ("twr",), seed)
        for _ in range(20):
            code = random_code(family, rng)
            expected = earliest_starts(family.problem, routes_of(family, code))
            outcomes.append(load_solution(state, code))
            assert outcomes[-1] == (expected is not None), (seed, code)
            if expected:
                assert_starts_are(expected, family, state)
    assert 0.2 < np.mean(outcomes) < 0.8
