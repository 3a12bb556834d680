"""`cluster=job`. Ray's dashboard is only ever started where it can reach nothing, and is traced there."""

import ipaddress
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pyarrow.parquet as pq

import equiroute
from equiroute.experiments.remote.jobs_api import unpack
from tests.instances.days import EXAMPLES, ROOT
from tests.support.tracing import ISOLATED, TRACED, addresses, outside, tracing_variables


def test_jobs_bring_their_results_back_and_all_stays_on_loopback(mlflow_store):
    problem = equiroute.read(EXAMPLES / "small-01.json")
    inline = equiroute.solve(problem, iterations=2000, workers=1, seed=2)
    command, variables = [*ISOLATED, *TRACED, sys.executable, "-m", "tests.support.job_visit"], tracing_variables()
    done = subprocess.run(
        command, env=variables | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stderr
    trace, seen = Path("trace").read_text(), json.loads(done.stdout)
    assert len(addresses(trace)) > 100
    assert outside(trace) == []
    assert all(ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback for host in seen["listening"])

    assert seen["no token"][0] == 2
    assert "it needs a token" in seen["no token"][1]
    assert (seen["detached"][0], seen["at first"]) == (0, ["ray-job.json"])
    assert seen["rejoined"][0] == 0, seen["rejoined"][1]
    assert "Run 2 of 2" in seen["rejoined"][1]
    assert pq.read_table("sweep/sweep.parquet")["feasible"].to_pylist() == [True, True]
    assert equiroute.read_plan("sweep/1/plan.json").routes == inline.plan.routes
    assert sorted(path.name for path in Path("sweep").iterdir()) == ["0", "1", "report.html", "sweep.parquet"]
    store = mlflow_store("mlflow.db")
    runs = store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    assert sorted("mlflow.parentRunId" in run.data.tags for run in runs) == [False, True, True]

    assert seen["stopped"][0] == 0, seen["stopped"][1]
    assert "Interrupted after" in seen["stopped"][1]
    assert equiroute.check(problem, equiroute.read_plan("long/plan.json")).feasible
    assert Path("long/checkpoint.zip").exists()


def test_only_a_runs_own_files_are_unpacked():
    with zipfile.ZipFile("package.zip", "w") as package:
        for name in ("plan.json", "3/front/0001.json", "../plan.json", "plans/../../x", "/plan.json", ".bashrc", "7"):
            package.writestr(name, "x")
    with zipfile.ZipFile("package.zip") as package:
        unpack(package, Path("out"))
    files = sorted(path.as_posix() for path in Path().rglob("*") if path.is_file())
    assert files == ["out/3/front/0001.json", "out/plan.json", "package.zip"]
