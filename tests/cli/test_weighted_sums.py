"""Weighted sums and negative values, from the settings to every result."""

import os
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.experiments.reporting.indicators import Scale
from equiroute.experiments.reporting.records import read_records
from equiroute.experiments.storage.tables import plan_file
from equiroute.problems.model.problem import Client, Place, Problem, Vehicle, Visit

QUICK = ("cluster=inline", "tracking=none", "workers=1", "budget.iterations=300", "out=out")
WITH_SUMS = ("objectives=[0.5*ttt+ttw,preference]", "orderings=all", "limits.ttt+ttw=99")


def two_wishes(prize=None):
    """One nurse for both has ttt 30 and preference -50; each client's favourite, 40 and -80."""
    places = tuple(map(Place, ("base", "a", "b")))
    vehicles = tuple(Vehicle(name, "base", "base", (0, 200)) for name in "ab")
    wishes = {"a": {"a": -40, "b": -10}, "b": {"a": -10, "b": -40}}
    visits = tuple(Visit(name, name, 5, prize=prize, preferences=costs) for name, costs in wishes.items())
    return Problem("day", places, vehicles, (Client("a", "a"), Client("b", "b")), visits, 10 - 10 * np.eye(3))


@pytest.fixture(autouse=True)
def day_file(in_empty_folder):
    equiroute.write(two_wishes(), "day.json")


@pytest.mark.parametrize("limits", [{"preference": -60}, {"travel_time + 0.5 * preference": 1}])
def test_a_limit_may_be_negative_or_on_a_sum(limits):
    problem = two_wishes()
    shortest, limited = (equiroute.solve(problem, ["ttt"], iterations=300, limits=given) for given in (None, limits))
    assert (shortest.objectives, limited.objectives, limited.feasible) == ({"ttt": 30}, {"ttt": 40}, True)
    assert [violation.rule for violation in equiroute.check(problem, shortest.plan, limits=limits).violations] == [
        "limit"
    ]


def test_a_tolerance_on_a_negative_sum_is_a_share_of_its_size(cli):
    done = cli("solve", "day.json", "objectives=[2*preference,ttt]", "tolerance.2*preference=40%", *QUICK)
    assert equiroute.read_plan(Path("out/plan.json")).objectives == {"2*preference": -100, "ttt": 30}
    assert "gives way by 60 (37.50%) from its least, -160" in done.stdout


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["objectives=[2*ttt,3*ttt,4*ttt]", "limits={5*ttt:9,6*ttt:9}"], "at most 4 weighted sums, found 5"),
        (["objectives=[ttt+-2*ttw]"], "is no weighted sum"),
        (["limits.ttt+ttw=-1"], "limits.ttt+ttw: expected a number from 0"),
        (["limits.ttt+preferense=-1"], "did you mean 'preference'?"),
        (["objectives=[preference,ttt]", "tolerance.preference=-1"], "expected a number from 0"),
    ],
)
def test_a_faulty_sum_or_sign_gets_exit_2(cli, settings, message):
    done = cli("solve", "day.json", *settings, *QUICK)
    assert done.returncode == 2
    assert message in done.stderr


def test_a_sweep_compares_negative_sums_and_keeps_their_columns(cli):
    sweep = ("-m", "objectives=[ttt+preference]", "limits.2*ttt=80,60")
    done = cli("solve", "day.json", *sweep, *QUICK[:3], "budget.iterations=6000", "out=out")
    assert done.returncode == 0, done.stderr
    table = pq.read_table("out/sweep.parquet").to_pydict()
    assert (table["ttt+preference"], table["gap_percent"]) == ([-40, -20], [0, 50])


def test_sums_have_plain_names_in_files_and_records(cli):
    assert cli("solve", "day.json", *QUICK, *WITH_SUMS, "tracking=later").returncode == 0
    assert sorted(os.listdir("out/plans")) == ["0.5xttt+ttw-preference.json", "preference-0.5xttt+ttw.json"]
    records = read_records(next(Path("out").glob("mlflow-unsent-*.json")))
    assert records.params["limits.ttt_ttw"] == "99.0"
    assert "preference-0.5xttt_ttw/0.5xttt_ttw" in {name for name, *_ in records.metrics}
    assert cli("report", "day.json", "out").returncode == 0


def test_mlflow_takes_the_names_of_sums(cli, mlflow_store):
    assert cli("solve", "day.json", *QUICK, *WITH_SUMS, "tracking=mlflow", "budget.iterations=6000").returncode == 0
    store = mlflow_store("mlflow.db")
    (run,) = store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    assert (run.info.status, run.data.params["limits.ttt_ttw"]) == ("FINISHED", "99.0")
    assert run.data.metrics["preference-0.5xttt_ttw/0.5xttt_ttw"] == run.data.metrics["final/0.5xttt_ttw"] == 45


def test_long_orderings_get_file_names_that_fit_and_differ():
    sums = [f"0.{'3' * 16}*ttt+0.{'7' * 16}*ttw+0.{'1' * 16}*{name}" for name in ("tlv", "stw", "twr", "swr")]
    names = {Path(plan_file((*sums, *rest))).name for rest in (("ttt", "ttw"), ("ttw", "ttt"))}
    assert len(names) == 2
    assert max(map(len, names)) < 255


def test_a_front_may_have_a_sum_and_a_negative_axis():
    front = equiroute.pareto(two_wishes(), ["2*ttt", "preference"], iterations=300).front
    assert [tuple(plan.objectives.values()) for plan in front.plans] == [(60, -50), (80, -80)]


def test_a_single_negative_point_is_scaled_by_its_size():
    assert Scale([np.array([[-50.0, 20.0]])])(np.array([[-45.0, 22.0]])).tolist() == [[0.1, 0.1]]


@pytest.mark.parametrize(("objective", "warns"), [("ttt+2*lost_prizes", False), ("ttt+ttw", True)])
def test_prizes_count_inside_a_sum(cli, objective, warns):
    equiroute.write(two_wishes(prize=50), "day.json")
    done = cli("solve", "day.json", f"objectives=[{objective}]", *QUICK)
    assert ("No objective counts prizes" in done.stderr) == warns
