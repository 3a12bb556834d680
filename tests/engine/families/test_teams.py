"""The search with teams, against brute force and the checker."""

import numpy as np
import pytest

import equiroute
from equiroute.engine.families.teams.kernels import tabulate
from equiroute.problems.model.measures import TEAM_MEASURES
from equiroute.problems.model.profiles import covers
from tests.instances.cases import seeds
from tests.instances.horizons import brute_force, rank, solve, teams
from tests.oracles.running_values import assert_running_values_are_exact


def totals_of(state):
    return [state.objectives.totals["sums"].tolist(), state.objectives.loads.tolist()]


@pytest.mark.parametrize("seed", seeds(9, 600))
def test_every_operator_keeps_the_running_values_exact(seed):
    method = ("matrix", "no_waste", "constructive")[seed % 3]
    overrides = ["search.destroy.operators.route=1", f"search.days.teams={method}"]
    assert_running_values_are_exact(teams(seed, 14, 5, 3), TEAM_MEASURES, overrides, seed, totals_of)


@pytest.mark.parametrize("seed", seeds(4, 80))
def test_teams_equal_brute_force(seed):
    problem, objectives = teams(seed, 3 + (seed > 40), 3, 2), ["ttw", "cost"] if seed % 4 == 3 else ["cost"]
    assert rank(problem, solve(problem, objectives, 10_000)) == pytest.approx(
        brute_force(problem, objectives), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_team_matrix_agrees_with_a_matching(seed):
    problem = teams(seed, 10, 6, 1)
    tables, people = tabulate.tabulate_teams(problem, ()), problem.teams.technicians
    for visit, need in zip(problem.visits, tables.tasks["need"], strict=True):
        listed = np.unpackbits(tables.matrix.covering[need].view(np.uint8), bitorder="little")
        expected = [covers([people[at] for at in team if at >= 0], visit.profiles) for team in tables.matrix.teams]
        assert listed[: len(expected)].tolist() == expected


def test_too_many_teams_for_a_matrix_are_built_one_member_at_a_time():
    problem = equiroute.generate("small", kind="teams", visits=30, nurses=60)
    assert len(tabulate.tabulate_teams(problem, ()).matrix.teams) == 0
    assert solve(problem, iterations=200).feasible


def test_without_waste_every_task_takes_the_whole_team():
    problem = equiroute.generate("small", kind="teams", visits=40)
    wastes = [
        solve(problem, iterations=300, overrides=[f"search.days.teams={method}"]).measures["waste"]
        for method in ("no_waste", "matrix")
    ]
    assert wastes[0] == 0 < wastes[1]
