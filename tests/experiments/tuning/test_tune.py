import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute

POOR_START = ("search.accept.start_temperature=300", "search.accept.end_temperature=300")
SPACE = [f"space.search.accept.{end}_temperature=tag(log,interval(0.01,300))" for end in ("start", "end")]
TUNE = ("tune", "days", *POOR_START, *SPACE, "budget.iterations=300", "seeds=[1,2,3]", "workers=2", "out=out")
INLINE = ("cluster=inline", "tracking=none")


@pytest.fixture(autouse=True)
def days(in_empty_folder):
    Path("days").mkdir()
    for seed in range(4):
        equiroute.write(equiroute.generate(visits=80, nurses=7, seed=seed, name=f"day-{seed}"), f"days/day-{seed}.json")


def rows(name, folder="out"):
    return pq.read_table(f"{folder}/{name}.parquet").to_pylist()


def test_a_tuning_gains_on_other_instances_and_its_preset_repeats_that(cli):
    done = cli(*TUNE, *INLINE, "trials=16", "test_seeds=[11,12,13,14,15,16,17,18,19,20]")
    assert done.returncode == 0, done.stderr
    assert "testing on day-1." in done.stdout
    assert ": significant at 5%" in done.stdout
    assert {row["state"] for row in rows("trials")} == {"complete", "pruned"}
    tested = rows("test")[0]
    assert tested["tuned"] < tested["start"]
    options = {"search": "tuned", "config_dir": "out", "iterations": 300, "workers": 1, "seed": tested["seed"]}
    assert equiroute.solve(equiroute.read("days/day-1.json"), **options).objectives["ttt"] < tested["start"]


def test_a_tuning_goes_on_but_not_with_other_settings(cli):
    cli(*TUNE, *INLINE, "trials=3")
    first = rows("trials")
    assert cli(*TUNE, *INLINE, "trials=5").returncode == 0
    assert (rows("trials")[:3], len(rows("trials"))) == (first, 5)
    assert "resume=false" in cli(*TUNE, *INLINE, "budget.iterations=200").stderr
    assert len(rows("trials")) == 5


def test_trials_on_ray_are_the_same_and_each_is_in_mlflow(cli, program, mlflow_store):
    done = subprocess.run([*program, *TUNE, "trials=4"], capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    cli(*TUNE, *INLINE, "trials=4", "out=inline")
    assert rows("trials") == rows("trials", "inline")
    store = mlflow_store("mlflow.db")
    runs = {
        run.info.run_name: run for run in store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    }
    for row in rows("trials"):
        assert runs[f"trial {row['trial']}"].data.metrics["gap_percent"] == pytest.approx(row["gap_percent"])
    assert "p" in {key.split("/")[-1] for key in runs["tuning"].data.metrics}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("space.search.destroy.sise=1,2", "search.destroy.size"),
        ("space.search.destroy.size=range(-5,5)", "search.destroy.size"),
        ("space.search.destroy.size=7", "expected a,b,c"),
        ("space.seed=1,2", "under search"),
        ("test=[*]", "at least one instance to train on"),
        ("test=[dya-1]", "day-1"),
        ("name=default", "name no preset"),
    ],
)
def test_bad_settings_are_refused_before_the_first_trial(cli, line, message):
    done = cli(*TUNE, *INLINE, line)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert not Path("out/optuna.db").exists()
