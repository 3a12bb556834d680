import subprocess
import threading
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from equiroute.experiments.sweeps import launcher
from tests.instances.days import EXAMPLES, by_hand, random_day

SMALL = EXAMPLES / "small-01.json"
QUICK = ("cluster=inline", "tracking=none", "budget.iterations=2000", "out=out")


def rows():
    return pq.read_table("out/sweep.parquet").to_pylist()


def test_a_sweep_on_ray_is_one_parent_run_with_a_child_for_each_job(program, save, mlflow_store):
    files = [SMALL, save(random_day(1, 12, 3), "a,b=c.json")]
    command = [*program, "solve", *files, "-m", "search=default,bonomi", "seed=1,2", "objectives=[ttw,ttt]"]
    done = subprocess.run([*command, "budget.iterations=2000", "out=out"], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert [(row["instance"], row["settings"], row["seed"]) for row in rows()] == [
        (name, f"search={search}", seed)
        for name in ("small-01", "a,b=c")
        for search in ("default", "bonomi")
        for seed in (1, 2)
    ]
    least = min((row["ttw"], row["ttt"]) for row in rows()[:4])
    assert [row["best"] for row in rows()[:4]] == [(row["ttw"], row["ttt"]) == least for row in rows()[:4]]

    store = mlflow_store("mlflow.db")
    runs = store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    children = {run.info.run_name: run for run in runs if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id}
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert len(children) == 8
    assert children["small-01 search=bonomi seed=2"].data.metrics["final/ttw"] == rows()[3]["ttw"]
    assert parent.data.metrics["sweep/search_default/valid"] == 4
    assert {file.path for file in store.list_artifacts(parent.info.run_id)} == {"sweep.parquet", "report.html"}


@pytest.mark.parametrize(("settings", "most"), [([], 2), (["workers=2"], 1), (["workers=2", "jobs=3"], 3)])
def test_jobs_run_side_by_side_as_far_as_they_find_cores(cli, monkeypatch, settings, most):
    monkeypatch.setattr(launcher, "num_cores", lambda: 2)
    together, running, counts, run = threading.Barrier(most, timeout=60), set(), [], launcher.run

    def counted(job, *arguments, **options):
        running.add(id(job))
        counts.append(len(running))
        together.wait()
        result = run(job, *arguments, **options)
        running.remove(id(job))
        return result

    monkeypatch.setattr(launcher, "run", counted)
    assert cli("solve", SMALL, "-m", "seed=range(6)", *settings, *QUICK).returncode == 0
    assert max(counts) == most


def test_a_job_that_fails_does_not_end_the_others(cli, monkeypatch):
    run = launcher.run
    monkeypatch.setattr(
        launcher, "run", lambda job, *rest, **more: 1 / (job.settings.seed - 2) and run(job, *rest, **more)
    )
    done = cli("solve", SMALL, "-m", "seed=1,2,3", *QUICK)
    assert done.returncode == 1
    assert "run 2: division by zero" in done.stderr
    assert [(row["feasible"], row["error"]) for row in rows()] == [
        (True, None),
        (False, "division by zero"),
        (True, None),
    ]


def test_a_sweep_over_a_limit_marks_the_job_that_cannot_keep_it(cli, save):
    assert cli("solve", save(by_hand()), "-m", "limits.ttw=10,100,200", *QUICK).returncode == 3
    assert [(row["feasible"], row["ttt"]) for row in rows()] == [(False, 80), (True, 80), (True, 60)]


def test_fronts_are_measured_against_each_other(cli):
    assert cli("pareto", SMALL, "-m", "objectives=[ttt,lst]", *QUICK, "budget.iterations=300,20000").returncode == 0
    brief, long = rows()
    assert (brief["best"], long["best"]) == (False, True)
    assert brief["hypervolume"] < long["hypervolume"]
    assert brief["epsilon"] > long["epsilon"] >= 1
    assert long["points"] == len(list(Path("out/1/front").iterdir()))
