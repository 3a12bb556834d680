"""What the references of the sets with linked visits ask of a benchmark. A fixed plan stands in for the search."""

import json
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.compose import load_settings
from equiroute.conf.settings import Bench
from equiroute.experiments.bench import runner, startup
from equiroute.experiments.bench.rows import FINE_TIE, TIE, Row
from equiroute.experiments.bench.trials import list_trials
from tests.instances.days import DATA, needs_reference_data
from tests.instances.linked_files import BREDSTROM, BREDSTROM_SOL, hhcrsp
from tests.instances.public_files import saved

HEADER = "instance,objective,value,proven_optimal,duration_factor\n"


@pytest.fixture
def bench(cli, monkeypatch):
    def solve(trial, stop):
        factor = load_settings("bench", Bench, trial.overrides).duration_factor
        problem = equiroute.read(trial.path, duration_factor=factor)
        equiroute.write(equiroute.read_plan("a.sol", problem), trial.out / "plan.json")

    def bench(rows, *overrides):
        saved(HEADER + rows, "bks.csv")
        return cli("bench", ".", "cluster=inline", "tracking=none", "out=out", *overrides)

    monkeypatch.setattr(runner, "_run_ours", solve)
    monkeypatch.setattr(runner, "_measured", lambda row, trial, usage: row)
    monkeypatch.setattr(startup, "warm_cache", lambda trial: None)
    for text, name in ((BREDSTROM, "a.dat"), (BREDSTROM, "b.dat"), (BREDSTROM_SOL, "a.sol")):
        saved(text, name)
    return bench


def _trials(folder, *overrides):
    return list(list_trials(Path(folder), load_settings("bench", Bench, overrides), [], Path("out"), lambda *_: None))


@pytest.mark.parametrize(
    ("objective", "value"),
    [("travel", 0.9), ("fairness", 0.22), ("preference", -8.75), ("travel+fairness", 1.12), ("ttt+2*swr", 1.34)],
)
def test_times_are_in_hours_and_preferences_as_they_are(bench, objective, value):
    done = bench(f"a,distance,1,no,1\na,{objective},{value},yes,1.4\n", f"reference={objective}")
    assert done.returncode == 0, done.stderr
    (row,) = pq.read_table("out/bench.parquet").to_pylist()
    assert (row["value"], row["gap_percent"]) == (value, 0)


def test_an_infeasible_instance_is_matched_by_finding_no_plan(bench):
    for _ in range(2):  # the second time from the stored table
        done = bench("a,travel,0.75,yes,\nb,travel,infeasible,yes,20\n")
        assert (done.returncode, "infeasible, as listed" in done.stdout) == (0, True), done.stderr
        summary = ["equiroute", "1/2", *["+20.00%"] * 3, "1/2", "1/1"]
        assert summary in [line.split()[1:8] for line in done.stdout.splitlines()]
    assert "2 of 2 trials are done" in done.stderr
    assert pq.read_table("out/bench.parquet")["gap_percent"][1].as_py() is None
    assert "a plan, though listed infeasible" in bench("b,travel,infeasible,yes,1\n").stdout


@pytest.mark.parametrize(
    ("value", "reference", "tie", "gap"),
    [(-90, -100, TIE, 10), (-110, -100, TIE, -10), (3.555, 3.55, TIE, 0), (100.004, 100, FINE_TIE, 0.004)],
)
def test_a_gap_has_the_right_sign_and_no_rounding_noise(value, reference, tie, gap):
    assert Row("a", "set", "us", ("ttt",), True, (value,), (reference,), tie=tie).gap_percent() == pytest.approx(gap)


def test_aliases_choose_and_group_files_in_a_subfolder(cli):
    Path("set/instances").mkdir(parents=True)
    saved(json.dumps(hhcrsp()), "set/instances/one.json")
    saved("instance,objective,value,alias\none,(distance+tardiness)/3,24.667,B12\ntwo,x,1,C1\n", "set/bks.csv")
    (trial,) = _trials("set", "instances=[B*]")
    assert (trial.group, trial.tie, trial.references) == ("B", FINE_TIE, {("distance+tta+mta",): (24.667,)})
    assert trial.key != replace(trial, duration_factor=2).key
    done = cli("bench", "set", "instances=[B*]", "against=[pyvrp]", "tracking=none")
    assert (done.returncode, "pyvrp cannot be run on links" in done.stderr) == (2, True)


@needs_reference_data
def test_the_published_lists_are_understood():
    (trial,) = _trials(DATA / "bredstrom-ronnqvist", "instances=[case_3_50_10_5_1]")
    assert (trial.duration_factor, trial.is_proven, trial.references) == (1.4, True, {("ttt",): (float("inf"),)})
    assert [trial.group for trial in _trials(DATA / "hhcrsp-mankowska", "instances=[A*,B*]")] == ["A"] * 10 + ["B"] * 10
    assert _trials(DATA / "hhcrsp-mankowska", "instances=[D1]")[0].tie == FINE_TIE  # listed as 1111.37
    assert _trials(DATA / "hhcrsp-italian", "instances=[*003*]")[0].group == "hhcrsp-italian"
