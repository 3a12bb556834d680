"""The search over several days, against brute force, the MILP and the checker."""

import random

import numpy as np
import pytest

import equiroute
from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.families.choice import family_for
from equiroute.engine.families.teams.kernels import tabulate
from equiroute.engine.families.teams.kernels.objectives import DELAY, LOST_PRIZES
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal
from equiroute.problems.model.measures import OVER_DAYS, missing_data
from equiroute.problems.model.profiles import covers
from tests.instances.cases import seeds
from tests.instances.horizons import broken, brute_force, horizon, rank, solve, teams
from tests.oracles.against_milp import milp_alone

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


@pytest.mark.parametrize("seed", seeds(4, 80))
def test_teams_equal_brute_force(seed):
    problem, objectives = teams(seed, 3 + (seed > 40), 3, 2), ["ttw", "cost"] if seed % 4 == 3 else ["cost"]
    assert rank(problem, solve(problem, objectives, 10_000)) == pytest.approx(
        brute_force(problem, objectives), abs=1e-3
    )


def assert_books_are_exact(problem, lines, seed):
    """After every few iterations, the running values are those of the plan loaded anew, and those of the checker."""
    rng, known = random.Random(seed), [own for own in OVER_DAYS if not missing_data(problem, own)]
    names = tuple(rng.sample(known, rng.choice([1, 2, 5])))
    family, search = family_for(problem, names), load_settings("solve", Settings, lines).search
    ordering, start = family.objectives.levels(names), family.construct(seed)
    if not family.size:
        return
    state, alns = family.new_search(ordering, search, seed), Alns(family, ordering, search, seed)
    state.restart(start, Goal(ordering, start, rng.randint(0, len(names))))
    alns.reset()
    for _ in range(12):
        alns.run(state.state, 25, 0, state.steer(0).typical_delta, stops_at_best=False)
        card = state.state.card
        running, loads = card.tally["sums"][[LOST_PRIZES, DELAY]], card.loads.copy()
        for found in filter(None, (state.best(), state.current())):
            assert family.evaluate(found.code).key(ordering) == found.key(ordering)
            plan = family.exporter.checked_plan(found, names)
            assert rank(problem, plan) == pytest.approx(
                (found.shortfall, *family.objectives.in_user_units(found).values()), abs=2e-3
            )
        assert (running == card.tally["sums"][[LOST_PRIZES, DELAY]]).all()
        assert (loads == card.loads).all()


@pytest.mark.parametrize("seed", seeds(12, 600))
def test_every_operator_on_calendars_keeps_the_books_exact(seed):
    lines = [*EVERY_OPERATOR, f"search.days.rerouting={2 * (seed % 3 == 0)}"]
    assert_books_are_exact(horizon(seed, 9, 3, 5), lines, seed)


@pytest.mark.parametrize("seed", seeds(9, 600))
def test_every_operator_on_teams_keeps_the_books_exact(seed):
    lines = [
        "search.destroy.operators.route=1",
        f"search.days.teams={('matrix', 'no_waste', 'constructive')[seed % 3]}",
    ]
    assert_books_are_exact(teams(seed, 14, 5, 3), lines, seed)


@pytest.mark.parametrize("seed", range(5))
def test_the_team_matrix_agrees_with_a_matching(seed):
    problem = teams(seed, 10, 6, 1)
    tables, people = tabulate.tabulate_teams(problem, ()), problem.teams.technicians
    for visit, need in zip(problem.visits, tables.tasks["need"], strict=True):
        listed = np.unpackbits(tables.matrix.covering[need].view(np.uint8), bitorder="little")
        expected = [covers([people[own] for own in team if own >= 0], visit.profiles) for team in tables.matrix.teams]
        assert listed[: len(expected)].tolist() == expected


def test_too_many_teams_for_a_matrix_are_built_one_member_at_a_time():
    problem = equiroute.generate("small", kind="teams", visits=30, nurses=60)
    assert len(tabulate.tabulate_teams(problem, ()).matrix.teams) == 0
    assert solve(problem, iterations=200).feasible


def test_without_waste_every_task_takes_the_whole_team():
    problem = equiroute.generate("small", kind="teams", visits=40)
    wastes = [
        solve(problem, iterations=300, overrides=[f"search.days.teams={own}"]).measures["waste"]
        for own in ("no_waste", "matrix")
    ]
    assert wastes[0] == 0 < wastes[1]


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
