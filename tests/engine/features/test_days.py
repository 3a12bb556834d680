"""The search over several days, against brute force, the MILP and the checker."""

import numpy as np
import pytest

import equiroute
from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal
from equiroute.problems.model.registry import EVERY_MEASURE
from tests.instances.cases import seeds
from tests.instances.horizons import broken, brute_force, horizon, rank, solve
from tests.instances.mixed_days import day_with, mix_of
from tests.oracles.against_milp import milp_alone
from tests.oracles.running_values import assert_running_values_are_exact

ORDERINGS = (["cost"], ["ttw", "cost"], ["vehicles", "cost"], ["nac", "cost"], ["cost+2*stw"], ["routes", "cost"])
EVERY_OPERATOR = [f"search.destroy.operators.{name}=3" for name in ("route", "patterns", "sorted_worst", "sorted_shaw")]
EVERY_OPERATOR += [
    "search.repair.operators.regret=2",
    "search.repair.operators.sorted=4",
    "search.destroy.suited=false",
]


@pytest.mark.parametrize("seed", seeds(4, 80))
def test_the_search_and_the_milp_equal_brute_force(seed):
    problem, objectives = horizon(seed, 3, 2, 3, is_linear=True), ORDERINGS[seed % len(ORDERINGS)]
    best, plan = brute_force(problem, objectives), solve(problem, objectives, 10_000)
    assert rank(problem, plan) == pytest.approx(best, abs=1e-4)
    if plan.routes and all(
        entry.kind or not problem.is_required(problem.visit(entry.visit)) for entry in plan.unserved
    ):
        found, bound = milp_alone(problem, objectives[0], 60)
        assert (found.objectives[objectives[0]], bound) == pytest.approx((best[1], best[1]), abs=1e-3)


@pytest.mark.parametrize("seed", seeds(2, 40))
def test_the_search_finds_what_the_milp_proves(seed):
    problem = equiroute.generate(kind="periodic" if seed % 2 else "patients", visits=5, days=5, nurses=1, seed=seed)
    assert solve(problem, None, 20_000).objectives["cost"] == pytest.approx(
        milp_alone(problem, "cost", 200)[1], abs=1e-3
    )


def totals_of(state):
    return state.candidate.totals["excess"].tolist()


@pytest.mark.parametrize("seed", seeds(16, 600))
def test_every_operator_keeps_the_running_values_exact(seed):
    overrides = [*EVERY_OPERATOR, f"search.days.rerouting={2 * (seed % 3 == 0)}"]
    assert_running_values_are_exact(horizon(seed, 9, 3, 5), EVERY_MEASURE, overrides, seed, totals_of)


@pytest.mark.parametrize("seed", seeds(16, 640))
def test_so_it_is_with_each_mix_of_features(seed):
    problem, _ = day_with({"days", *mix_of(seed)}, seed, num_visits=7)
    assert_running_values_are_exact(problem, EVERY_MEASURE, EVERY_OPERATOR, seed, totals_of)


def test_a_solution_in_the_encoding_of_the_first_release_is_read():
    family = family_for(horizon(1, 9, 3, 5), ("cost",))
    solution = family.construct(1)
    routes, positions = solution.code[:, :1], solution.code[:, 1:2]
    read = family.evaluate(np.where(routes < 0, -1, routes * 2**20 + positions))
    assert positions.max() > 0
    assert (read.code.tolist(), read.values) == (solution.code.tolist(), solution.values)


def test_a_stop_on_the_route_of_another_day_is_no_solution():
    family = family_for(equiroute.generate("small", kind="periodic", visits=5, days=5), ("cost",))
    code = family.construct(1).code
    assert family.evaluate(code) is not None
    assert family.evaluate(np.roll(code, 5, axis=0)) is None


@pytest.mark.parametrize(
    ("features", "objective", "lack"),
    [(["ties"], "cost", "ties"), (["rides"], "cost", "rides, breaks"), ([], "tlv", "measure tlv")],
)
def test_the_milp_proves_nothing_about_what_it_does_not_model(features, objective, lack):
    problem = day_with(["days", *features], 1)[0] if features else horizon(1, 3, 2, 3, is_linear=True)
    assert f"the MIP has no {lack}" in family_for(problem, (objective,)).capabilities.exact_solver.beyond_proof()


@pytest.mark.parametrize(
    ("kind", "preset"),
    [("patients", "bonomi_days"), ("periodic", "gandra"), ("teams", "gandra_teams"), ("patients", "alns")],
)
def test_each_baseline_improves_on_the_first_plan(kind, preset):
    problem = equiroute.generate("small", kind=kind, visits=25)
    result = equiroute.solve(problem, iterations=400, search=preset, workers=1)
    assert result.feasible
    assert result.objectives["cost"] < result.history["cost"][0].as_py()


def test_the_polish_shares_the_days_out_and_changes_no_calendar():
    problem, lines = (
        equiroute.generate("small", kind="periodic"),
        ["search.exchange.region=1", "search.exchange.iterations=200"],
    )
    first = solve(problem, iterations=1)
    result = equiroute.solve(problem, iterations=3000, workers=2, overrides=[*lines, "search.days.polish=0.9"])
    assert min(result.workers["regions"].to_pylist()) > 5
    late = result.history.to_pylist()[-1]
    assert (late["iterations"] > 1000, late["cost"] < first.objectives["cost"], result.feasible) == (True, True, True)
    family = family_for(problem, ("cost",))
    search, start = load_settings("solve", Settings).search, family.construct(1)
    state, alns = family.new_search(("cost",), search, 1), Alns(family, ("cost",), search, 1)
    state.restart(start, Goal(("cost",), start, fixes_choices=True))
    alns.run(state.state, 500, 0.9, state.steer(0.9).typical_delta, stops_at_best=False)
    assert state.best().key(("cost",)) < start.key(("cost",))
    assert ((state.best().code < 0) == (start.code < 0)).all()


def test_fairness_counts_over_all_days():
    problem = equiroute.generate("small", kind="patients", rho=3, nurses=3)
    cheapest = solve(problem)
    limits = {"lost_prizes": cheapest.measures["lost_prizes"]}
    shares = [list(equiroute.check(problem, solve(problem, ["lmw"], 6000, limits=limits)).workloads.values())]
    assert max(shares[0]) - min(shares[0]) < 3
    assert max(shares[0]) / 100 * 7 * 480 < 0.8 * cheapest.measures["ttw"]


@pytest.mark.parametrize("kind", ["periodic", "teams"])
def test_a_front_over_several_days_has_valid_plans_that_trade(kind):
    problem = equiroute.generate("small", kind=kind, visits=15, days=5)
    front = equiroute.pareto(problem, ["cost", "ttw"], iterations=2000).front
    assert len(front.plans) > 1
    assert [broken(problem, plan) for plan in front.plans] == [[]] * len(front.plans)
