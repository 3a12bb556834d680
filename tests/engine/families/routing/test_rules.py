"""The rules of classic routing, alone and together: search and MIP against brute force, and whole runs."""

import functools
import random

import numpy as np
import pytest

import equiroute
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.protocols import SolveLimit
from equiroute.problems.model.measures import MEASURES, missing_data
from equiroute.problems.model.plan import missed
from tests.instances.cases import case, seeds
from tests.instances.days import problem_of
from tests.instances.rich_days import RULES, any_rich_day, rich_day
from tests.oracles.brute_force import GAIN_FROM_WAITING
from tests.oracles.rich_brute_force import WANT_EARLY, WANT_SHORT, RichBruteForce

PRESETS = ("default", "sisr", "alns", "ils")


@functools.cache
def _brute_force(day):
    document = any_rich_day(day, 5, 2) if isinstance(day, int) else rich_day(len(day), 5, 2, [day], matrix="asymmetric")
    return RichBruteForce(problem_of(document))


def _orderings(day, without=()):
    problem, rng = _brute_force(day).problem, random.Random(str(day))
    names = [name for name in MEASURES if not missing_data(problem, name) and name not in (*GAIN_FROM_WAITING, "lmw")]
    names = [name for name in names if name not in without]
    lead = ("lost_prizes",) if "lost_prizes" in names else ()
    early, short = ([name for name in names if name not in (*other, *lead)] for other in (WANT_SHORT, WANT_EARLY))
    drawn = ("vehicles", "distance"), ("duration",), tuple(rng.sample(early, 3)), tuple(rng.sample(short, 2))
    return [("cost",), *(lead + ordering for ordering in drawn)]


def _key(problem, plan):
    return len(missed(problem, plan)), *plan.objectives.values()


@pytest.mark.parametrize(
    "day", [*(case(rule, is_quick=index % 6 == 0) for index, rule in enumerate(RULES)), *seeds(2, 16)]
)
def test_search_equals_brute_force(day):
    oracle, alone = _brute_force(day), ["search.mip.enabled=false"]
    for ordering in _orderings(day):
        plan = equiroute.solve(
            oracle.problem, ordering, iterations=15_000 * len(ordering), workers=1, overrides=alone
        ).plan
        assert _key(oracle.problem, plan) == pytest.approx(oracle.optimum(ordering), abs=1e-3), ordering


@pytest.mark.parametrize(
    "day", [case(day, is_quick=index % 4 == 0) for index, day in enumerate(RULES) if day != "prizes"]
)
def test_mip_on_all_arcs_equals_brute_force(day):
    oracle = _brute_force(day)
    network = np.flatnonzero(~np.eye(len(oracle.problem.visits) + len(oracle.problem.places), dtype=bool))
    for ordering in _orderings(day, without=("gini", "sdw", "mad", "jain")):  # which the MIP lacks
        family = RoutingFamily(oracle.problem, ordering)
        start = next(start for seed in range(1_000) if (start := family.construct(seed)).shortfall == 0)
        plan = family.exporter.checked_plan(
            family.capabilities.mip_improver.improve(start, ordering, network, SolveLimit(), seed=0), ordering
        )
        assert _key(oracle.problem, plan) == pytest.approx(oracle.optimum(ordering), abs=1e-3), ordering


@pytest.mark.parametrize("seed", seeds(12, 40))
def test_any_rules_with_any_measures_give_a_plan_whose_values_the_checker_confirms(seed):
    problem, rng = problem_of(any_rich_day(100 + seed, 24, 5)), random.Random(seed)
    ordering = rng.sample([name for name in MEASURES if not missing_data(problem, name)], rng.randint(1, 4))
    result = equiroute.solve(problem, ordering, iterations=3_000, workers=1, search=PRESETS[seed % len(PRESETS)])
    assert {fault.rule for fault in equiroute.check(problem, result.plan).violations} <= {"unserved"}
    last = result.history.to_pylist()[-1]
    assert _key(problem, result.plan) == pytest.approx([last[name] for name in ("unserved", *ordering)], abs=1e-3)
