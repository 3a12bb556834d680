"""A window for each pair of visit and place, in the search, the MIP, the tree and the checker."""

import random

import pytest

import equiroute
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop
from tests.engine.features.test_mixed_days import assert_equal_to_brute_force
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.tied_days import tied_day
from tests.oracles.mixed_brute_force import optimum
from tests.support.proving import prove


def _day(seed, has_breaks=False):
    rng = random.Random(seed)
    ties = ["choices", *rng.sample(["rooms", "follows", "people", "together"], rng.randint(0, 2))]
    day = tied_day(seed, 4, 2, ties, rng.sample(["windows", "several windows", "prizes"], rng.randint(0, 1)))
    for visit in day["visits"]:
        for place in visit.get("places", ()):
            opens = rng.choice(visit.get("windows", [[rng.randrange(200), 0]]))[0] + rng.randrange(6)
            visit.setdefault("place_windows", {})[place] = [opens, opens + rng.choice([0, 15, 80])]
    for vehicle in day["vehicles"] if has_breaks else ():
        vehicle |= {"break": {"duration": 20, "window": [60, 120]}, "latest_departure": 200}
    return day


@pytest.mark.parametrize("seed", seeds(8, 200))
def test_the_search_equals_brute_force(seed):
    assert_equal_to_brute_force(problem_of(_day(seed, has_breaks=seed % 4 == 3)), ["cost"])


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_both_proofs_equal_brute_force(seed):
    problem = problem_of(_day(seed))
    missed, cost = optimum(problem, ["cost"])
    (row,) = equiroute.solve(problem, ["cost"], search="mathalns", iterations=5_000, workers=1).bounds.to_pylist()
    assert row["bound"] <= cost + 1e-6
    if not missed:
        assert row["bound"] == pytest.approx(cost) == prove(problem, ["cost"]).bounds["cost"]


def _one_visit(**visit):
    return {
        "format": "equiroute/1",
        "places": [{"id": name, "x": x, "y": 0} for name, x in (("base", 0), ("ward", 10), ("centre", 20))],
        "vehicles": [{"id": "ann", "start": "base", "end": "base", "shift": [0, 200]}],
        "clients": [{"id": "bo"}],
        "visits": [{"id": "walk", "client": "bo", "duration": 10, "places": ["ward", "centre"], **visit}],
    }


def test_a_place_that_is_closed_sends_the_visit_elsewhere_and_the_checker_says_so():
    problem = problem_of(_one_visit(place_windows={"ward": [0, 5], "centre": [50, 60]}))
    assert equiroute.solve(problem, iterations=10, workers=1).plan.routes[0].stops == (Stop("walk", 50, "centre"),)
    (fault,) = equiroute.check(problem, Plan("", (Route("ann", (Stop("walk", 10, "ward"),)),))).violations
    assert fault.message == "'ann' starts 'walk' at 10, outside 0 to 5, its window at 'ward'"


@pytest.mark.parametrize(
    ("visit", "message"),
    [
        ({"place_windows": {"base": [0, 5]}}, "place_windows: 'base' is not among the 'places' of 'walk'"),
        (
            {"place_windows": {"ward": [0, 5]}, "windows": [[9, 20]]},
            "that of 'ward' lies outside the windows of 'walk'",
        ),
        ({"place_windows": {"wart": [0, 5]}}, "did you mean 'ward'"),
    ],
)
def test_a_window_that_cannot_apply_is_refused(visit, message):
    with pytest.raises(equiroute.InputError, match=message):
        problem_of(_one_visit(**visit))
