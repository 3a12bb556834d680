"""The search and its reasons against brute force, on small days with any mix of features."""

import math

import pytest

import equiroute
from equiroute.problems.model.plan import missed
from equiroute.problems.replanning.commitments import is_tangled
from tests.instances.cases import seeds
from tests.instances.mixed_days import mixed_day
from tests.oracles.mixed_brute_force import outcomes


def has_named_limit(problem):
    """The manual says that rides beside ties are direct trips, and that the handover is never a shortcut."""
    return is_tangled(problem) or (problem.crew is not None and _is_shortcut(problem, problem.crew.handover.place))


def _is_shortcut(problem, place):
    legs, via = problem.travel, problem.place_index[place]
    for origin, destination in problem.forbidden:
        legs[problem.place_index[origin], problem.place_index[destination]] = math.inf
    return (legs[:, [via]] + legs[via] < legs).any()


@pytest.mark.parametrize("seed", seeds(60, 1000, faulted=[70, 87, 112, 130, 153, 168, 200, 288]))
def test_the_search_equals_brute_force_and_every_reason_is_true(seed):
    problem, objectives = mixed_day(seed)
    possible = outcomes(problem, objectives)
    plan = equiroute.solve(problem, objectives, iterations=4000, workers=1).plan
    rank, best = (len(missed(problem, plan)), *plan.objectives.values()), min(outcome.rank for outcome in possible)
    if has_named_limit(problem):
        assert tuple(round(value, 4) for value in rank) >= best
    else:
        assert rank == pytest.approx(best, abs=2e-3)
    for entry in plan.unserved:
        can_be_served = any(entry.visit in outcome.served for outcome in possible)
        assert entry.kind is None or can_be_served == (entry.kind != "impossible"), entry.reason
