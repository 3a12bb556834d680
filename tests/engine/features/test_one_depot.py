"""Clients who keep one depot over several days."""

import random
from dataclasses import replace

import pytest

import equiroute
from tests.engine.features.test_mixed_days import assert_equal_to_brute_force
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.oracles.mixed_brute_force import optimum


def _horizon(seed, one_depot=True):
    """Each depot has a client that only its van may serve, on one of two days. The others come on both."""
    rng = random.Random(seed)
    places = [{"id": f"p{index}", "x": rng.randrange(50), "y": rng.randrange(50)} for index in range(6)]
    vans = [{"id": f"van{index}", "start": f"p{index}", "end": f"p{index}", "capacity": [3]} for index in range(2)]
    visits = [
        {"id": f"v{index}", "client": f"c{index}", "duration": 1, "demand": [1]}
        | ({"vehicles": [f"van{index - 2}"], "calendar": {"patterns": [[index - 1]]}} if index < 4 else {})
        | (
            {"calendar": {"times": 2}}
            if index == 4
            else {"calendar": {"times": rng.choice([1, 2])}}
            if index == 5
            else {}
        )
        for index in range(2, 6)
    ]
    clients = [{"id": f"c{index}", "place": f"p{index}", "one_depot": one_depot} for index in range(2, 6)]
    clients[-1] |= {"max_carers": 1} if seed % 3 == 0 else {}
    travel = {"rounding": "nint"}
    day = {"format": "equiroute/1", "days": 2, "places": places, "vehicles": vans, "travel": travel}
    return problem_of(day | {"clients": clients, "visits": visits})


@pytest.mark.parametrize("seed", seeds(4, 100))
def test_the_search_and_the_mip_equal_brute_force(seed):
    problem = _horizon(seed)
    assert_equal_to_brute_force(problem, ["cost"])
    (row,) = equiroute.solve(problem, ["cost"], search="mathalns", iterations=5_000, workers=1).bounds.to_pylist()
    assert row["bound"] == optimum(problem, ["cost"])[1]


def test_the_rule_binds_and_the_checker_names_the_depots():
    free = next(
        day for seed in range(20) if optimum(day := _horizon(seed, False), ["cost"]) < optimum(_horizon(seed), ["cost"])
    )
    plan = equiroute.solve(free, ["cost"], iterations=2_000, workers=1).plan
    strict = replace(free, clients=tuple(replace(client, one_depot=True) for client in free.clients))
    assert "keeps one depot, but is served from 'p0' and 'p1'" in equiroute.check(strict, plan).violations[0].message
