"""The search and its reasons against brute force, on small days with any mix of features."""

import pytest

import equiroute
from equiroute.problems.model.plan import missed
from tests.instances.cases import seeds
from tests.instances.mixed_days import day_with, mix_of, mixed_day
from tests.oracles.mixed_brute_force import outcomes


def assert_equal_to_brute_force(problem, objectives):
    try:
        plan = equiroute.solve(problem, objectives, iterations=4000, workers=1).plan
    except equiroute.InputError as refusal:
        pytest.xfail(str(refusal))
    possible = outcomes(problem, objectives)
    rank = len(missed(problem, plan)), *plan.objectives.values()
    assert rank == pytest.approx(min(outcome.rank for outcome in possible), abs=2e-3)
    for entry in plan.unserved:
        can_be_served = any(entry.visit in outcome.served for outcome in possible)
        assert entry.kind is None or can_be_served == (entry.kind != "impossible"), entry.reason


@pytest.mark.parametrize("seed", seeds(40, 1000, faulted=[70, 87, 112, 130, 153, 168, 200, 288]))
def test_the_search_equals_brute_force_and_every_reason_is_true(seed):
    assert_equal_to_brute_force(*mixed_day(seed))


@pytest.mark.parametrize("seed", seeds(0, 1024, faulted=[*range(0, 128, 5), 112]))
def test_so_it_is_with_each_mix_of_features(seed):
    assert_equal_to_brute_force(*day_with(mix_of(seed), seed))
