"""Peers must be given the whole problem: on tiny days they then find the optimum that brute force finds."""

from pathlib import Path

import pytest

import equiroute
from equiroute.experiments.bench.peers.__main__ import main
from tests.instances.rich_days import RULES, rich_day
from tests.oracles.rich_brute_force import RichBruteForce


@pytest.mark.parametrize("peer", ["pyvrp", "ortools"])
@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "several windows"])
def test_a_peer_finds_the_optimum(save, peer, rule):
    path = save(rich_day(len(rule) + (rule == "windows"), 4, 2, [rule], matrix="asymmetric"))
    main(peer, str(path), "", "none", "cost", "0.2", "1", "plan.json")
    problem, plan = equiroute.read(path), equiroute.read_plan(Path("plan.json"))
    assert equiroute.check(problem, plan).feasible
    assert (0, plan.objectives["cost"]) == pytest.approx(RichBruteForce(problem).optimum(("cost",)))
