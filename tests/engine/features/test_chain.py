"""Which features a state is compiled with, and a measure that is added from outside."""

import numba
import pytest

import equiroute
from equiroute.engine.families.routing.earlier_routes import code_of
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.operators.chain import links_of
from equiroute.operators.routing.allocation import new_state
from equiroute.problems.model.measures import MEASURES, missing_data
from equiroute.problems.model.registry import registered
from tests.engine.features import latency
from tests.instances.cases import case
from tests.instances.days import problem_of, random_day
from tests.instances.rich_days import any_rich_day, rich_day
from tests.instances.ride_days import any_ride_day, ride_day
from tests.instances.tied_days import any_tied_day, tied_day
from tests.oracles.mixed_brute_force import optimum, outcomes

MOST_KERNEL_SETS = 6
DAYS = {
    "segments": lambda seed: random_day(seed, 5, 2),
    "segments with windows": lambda seed: rich_day(seed, 5, 2, ["windows", "load"]),
    "network": lambda seed: tied_day(seed, 4, 2, ["people"]),
    "line": lambda seed: ride_day(seed, 2, 2, ["windows"]),
}


def state_of(problem, measure):
    return new_state(RoutingFamily(problem, (measure,)).tables, [measure], 0)


def test_few_compilations_serve_all_problems_and_measures():
    days = [make(seed, 6, 3) for make in (any_rich_day, any_tied_day, any_ride_day) for seed in range(4)]
    compiled = {
        numba.typeof(state_of(problem, measure))
        for problem in map(problem_of, days)
        for measure in MEASURES
        if not missing_data(problem, measure)
    }
    assert 1 < len(compiled) <= MOST_KERNEL_SETS


def test_a_classic_problem_compiles_no_feature():
    problem = problem_of(rich_day(0, 6, 3, ["load", "windows", "prizes"]))
    assert not list(links_of(state_of(problem, "cost").features))
    assert list(links_of(state_of(problem, "ttw").features))


@pytest.mark.parametrize(
    ("day", "seed"), [case(day, seed, is_quick="segments" in day) for day in DAYS for seed in range(3)]
)
def test_a_measure_from_outside_is_optimised(day, seed):
    """Each scheduler costs a compilation."""
    with registered(latency.FEATURE):
        problem = problem_of(DAYS[day](seed))
        plan = equiroute.solve(problem, ["total_start"], iterations=1500, workers=1).plan
        assert plan.objectives["latency"] == pytest.approx(optimum(problem, ["latency"])[1], abs=1e-3)


@pytest.mark.parametrize("day", [case("line", is_quick=True), case("network", is_quick=False)])
def test_a_measure_from_outside_gets_the_earliest_starts(day):
    """Left to itself, the line scheduler puts off a departure to shorten the route."""
    with registered(latency.FEATURE):
        problem = problem_of(DAYS[day](0))
        family = RoutingFamily(problem, ("latency",))
        for outcome in outcomes(problem, ["latency"])[:25]:
            solution = family.evaluate(code_of(family.problem, family.tables, outcome.routes))
            assert solution.values["latency"] / family.tables.scale == pytest.approx(outcome.rank[1], abs=1e-3)
