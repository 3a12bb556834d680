"""On tiny days the search and the MIP, each alone, must find what brute force finds."""

import functools
import itertools
import random

import numpy as np
import pytest

import equiroute
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.protocols import SolveLimit
from equiroute.problems.model.measures import CARE_MEASURES
from tests.instances.days import problem_of, random_day
from tests.oracles.brute_force import GAIN_FROM_WAITING, BruteForce

# Brute force solves a timing problem for each plan where waits matter, so those days are the smallest.
DAYS = {
    "8 visits, tight": {"seed": 2, "num_visits": 8, "num_vehicles": 2, "shift": 205},
    "7 visits, asymmetric": {"seed": 5, "num_visits": 7, "num_vehicles": 2, "matrix": "asymmetric", "shift": 230},
    "6 visits, wild": {"seed": 3, "num_visits": 6, "num_vehicles": 3, "matrix": "wild", "shift": 160},
    "5 visits, late starts": {"seed": 4, "num_visits": 5, "num_vehicles": 2, "shift": 260},
    "5 visits, wild, waits": {
        "seed": 6,
        "num_visits": 5,
        "num_vehicles": 2,
        "matrix": "wild",
        "waits": True,
        "shift": 180,
    },
}


def _cases(turns):
    rng, turns = random.Random(0), itertools.cycle(turns)
    for day, recipe in DAYS.items():
        names = [name for name in CARE_MEASURES if recipe["num_visits"] <= 5 or name not in GAIN_FROM_WAITING]
        orderings = [(name,) for name in names] + [tuple(rng.sample(names, size)) for size in (2, 3, 3, 4, len(names))]
        if recipe["num_visits"] <= 5:
            orderings += [("vtw", "pwt", "ttt"), ("pwt", "lst", "vtw")]
        for ordering in orderings:
            marks = [pytest.mark.thorough] * max(next(turns), recipe["num_visits"] > 7)
            yield pytest.param(day, ordering, id=f"{day}: {'-'.join(ordering)}", marks=marks)


@functools.cache
def _brute_force(day):
    return BruteForce(problem_of(random_day(**DAYS[day])))


@functools.cache
def _optimum(day, ordering):
    return _brute_force(day).optimum(ordering)


def _search(problem, ordering, iterations):
    settings = {"iterations": iterations, "workers": 1, "overrides": ["search.mip.enabled=false"]}
    return equiroute.solve(problem, ordering, **settings)


@pytest.mark.parametrize(("day", "ordering"), list(_cases([0, 1, 1, 1, 1, 1, 1])))
def test_search_equals_brute_force(day, ordering):
    # Start times that tie across routes take longer to find: at 20,000 a level, about one seed in twelve misses.
    per_level = 20_000 if set(ordering).isdisjoint(GAIN_FROM_WAITING) else 50_000
    result = _search(_brute_force(day).problem, ordering, per_level * min(4, len(ordering)))
    assert result.feasible
    assert tuple(result.objectives.values()) == pytest.approx(_optimum(day, ordering), abs=1e-3)


@pytest.mark.parametrize(("day", "ordering"), list(_cases([1, 0, 1, 1, 1, 1, 1])))
def test_mip_on_all_arcs_equals_brute_force(day, ordering):
    problem = _brute_force(day).problem
    family = RoutingFamily(problem, ordering)
    start = next(start for seed in range(10_000) if (start := family.construct(seed)).shortfall == 0)
    nodes = len(problem.visits) + len(problem.places)
    network = np.flatnonzero(~np.eye(nodes, dtype=bool))
    plan = family.exporter.checked_plan(
        family.capabilities.mip_improver.improve(start, ordering, network, SolveLimit(), seed=0), ordering
    )
    assert tuple(plan.objectives.values()) == pytest.approx(_optimum(day, ordering), abs=1e-3)
