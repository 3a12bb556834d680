import getpass
import json
import socket
import subprocess
import time
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.experiments.reporting.dashboard import serving
from equiroute.problems.catalogue import adapter
from tests.instances.days import EXAMPLES
from tests.support.clusters import free_port, kill_all, wait_for
from tests.support.processes import searching

SMALL = EXAMPLES / "small-01.json"
QUICK = ("cluster=inline", "budget.iterations=5000", "out=out")


def test_a_run_is_recorded_in_the_default_store(cli, mlflow_store, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///elsewhere.db")
    Path("out").mkdir()
    Path("out/private.txt").write_text("not the run's")
    assert cli("solve", SMALL, "objectives=[tlv,lst]", "orderings=all", "seed=4", *QUICK).returncode == 0
    assert not Path("elsewhere.db").exists()

    store = mlflow_store("mlflow.db")
    (run,) = store.search_runs([store.get_experiment_by_name("equiroute").experiment_id])
    assert (run.info.status, run.info.run_name) == ("FINISHED", "small-01 search=default seed=4")
    assert {
        "seed": "4",
        "objectives": "[tlv,lst]",
        "search.accept.rule": "annealing",
    }.items() <= run.data.params.items()
    assert run.data.tags["instance.sha256"] == adapter(equiroute.read(SMALL)).digest()
    assert {"version.equiroute", "version.ray", "version.numba", "version.python"} <= set(run.data.tags)
    for ordering in ("tlv-lst", "lst-tlv"):
        for name, value in json.loads(Path(f"out/plans/{ordering}.json").read_text())["objectives"].items():
            assert len(store.get_metric_history(run.info.run_id, f"{ordering}/{name}")) > 1
            assert run.data.metrics[f"{ordering}/{name}"] == value
    artifacts = Path(store.download_artifacts(run.info.run_id, ""))
    assert (artifacts / "plans/lst-tlv.json").read_text() == Path("out/plans/lst-tlv.json").read_text()
    assert not (artifacts / "private.txt").exists()


def test_a_run_that_is_sent_later_keeps_its_times_user_tags_and_dataset(cli, mlflow_store, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "paper")
    begun = time.time() * 1000
    cli("solve", SMALL, "tracking=later", "name=first try", "tags.note=a,b", "workers=1", *QUICK)
    ended = time.time() * 1000
    assert cli("send", "out").returncode == 0

    store = mlflow_store("mlflow.db")
    (run,) = store.search_runs([store.get_experiment_by_name("paper").experiment_id])
    assert begun <= run.info.start_time <= run.info.end_time <= ended
    assert (run.info.run_name, run.data.tags["note"], run.info.user_id) == ("first try", "a,b", getpass.getuser())
    assert [each.dataset.name for each in run.inputs.dataset_inputs] == ["small-01"]
    history = pq.read_table("out/history.parquet").to_pylist()
    points = sorted(store.get_metric_history(run.info.run_id, "ttt/ttt"), key=lambda point: point.step)
    assert [point.value for point in points] == [row["ttt"] for row in history]
    offsets = [point.timestamp - 1000 * row["seconds"] for point, row in zip(points, history, strict=True)]
    assert offsets == pytest.approx([offsets[0]] * len(offsets), abs=2)
    assert run.data.metrics["objective"] == history[-1]["ttt"]


def test_runs_go_to_a_successor_of_a_deleted_experiment(cli, mlflow_store):
    cli("solve", SMALL, *QUICK)
    store = mlflow_store("mlflow.db")
    store.delete_experiment(store.get_experiment_by_name("equiroute").experiment_id)
    assert "runs go to 'equiroute (2)'" in cli("solve", SMALL, *QUICK).stderr
    (run,) = store.search_runs([store.get_experiment_by_name("equiroute (2)").experiment_id])
    assert run.info.status == "FINISHED"


def test_tracking_goes_on_once_a_server_is_up(program, mlflow_store):
    port, uri = free_port(), f"sqlite:///{Path('server.db').absolute()}"
    command = [*program, "solve", SMALL, "cluster=inline", "workers=1", "budget.seconds=500", "out=out"]
    with Path("log").open("w") as log:
        driver = subprocess.Popen([*command, f"tracking.uri=http://127.0.0.1:{port}"], stdout=log, stderr=log)
        try:
            wait_for(lambda: "MLflow" in Path("log").read_text())
            with serving(uri, port):
                store = mlflow_store("server.db")
                experiment = wait_for(lambda: store.get_experiment_by_name("equiroute")).experiment_id
                wait_for(lambda: any("curves/adopted" in run.data.metrics for run in store.search_runs([experiment])))
                driver.terminate()
                assert driver.wait(60) == 0
        finally:
            driver.kill()
    assert "final/ttt" in store.search_runs([experiment])[0].data.metrics
    assert list(Path("out").glob("mlflow-unsent-*")) == []


def test_a_server_that_is_down_costs_one_warning_and_no_plan(cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        done = cli("solve", SMALL, f"tracking.uri=http://me:secret@127.0.0.1:{not_listening.getsockname()[1]}", *QUICK)
    assert done.returncode == 0
    assert done.stderr.count("not recorded in MLflow") == 1
    assert "secret" not in done.stderr
    assert not any(b"secret" in path.read_bytes() for path in Path("out").iterdir() if path.suffix != ".html")
    assert equiroute.read_plan("out/plan.json").feasible
    assert "give tracking.uri again" in cli("send", "out").stderr


def test_records_that_a_dying_server_missed_are_sent_later(program, cli, mlflow_store, monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    port, uri = free_port(), f"sqlite:///{Path('server.db').absolute()}"
    command = [*program, "solve", SMALL, "cluster=inline", "workers=1", "budget.seconds=500", "out=out"]
    with serving(uri, port) as server, Path("log").open("w") as log:
        driver = subprocess.Popen([*command, f"tracking.uri=http://127.0.0.1:{port}"], stdout=log, stderr=log)
        try:
            store = mlflow_store("server.db")
            experiment = wait_for(lambda: store.get_experiment_by_name("equiroute")).experiment_id
            wait_for(lambda: any("curves/adopted" in run.data.metrics for run in store.search_runs([experiment])))
            kill_all([psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)])
            wait_for(lambda: "not recorded in MLflow" in Path("log").read_text())
            assert driver.poll() is None
        finally:
            driver.terminate()
        assert driver.wait(60) == 0
    assert Path("log").read_text().count("MLflow") == 1
    (unsent,) = Path("out").glob("mlflow-unsent-*.json")
    samples = [point for point in json.loads(unsent.read_text())["metrics"] if point[0] == "curves/adopted"]

    with serving(uri, port):
        assert cli("send", "out").returncode == 0
    (run,) = store.search_runs([experiment])
    assert (run.info.status, run.data.metrics["final/ttt"]) == (
        "KILLED",
        equiroute.read_plan("out/plan.json").objectives["ttt"],
    )
    assert len(store.get_metric_history(run.info.run_id, "curves/adopted")) == len(samples)
    assert "holds no records" in cli("send", "out").stdout


def test_the_curves_of_a_front_move_while_it_runs(program, mlflow_store):
    command = [*program, "pareto", SMALL, "objectives=[ttt,lst]", "cluster=inline", "budget.seconds=500", "out=out"]
    with searching(command) as (run, _):
        store, deadline = mlflow_store("mlflow.db"), time.monotonic() + 60
        experiment = store.get_experiment_by_name("equiroute").experiment_id
        (running,) = store.search_runs([experiment])
        while len(store.get_metric_history(running.info.run_id, "curves/points")) < 3:
            assert time.monotonic() < deadline
            time.sleep(0.3)
        assert store.get_run(running.info.run_id).info.status == "RUNNING"
        run.terminate()
        run.communicate(timeout=60)
    ended = store.get_run(running.info.run_id)
    assert ended.info.status == "KILLED"
    assert ended.data.metrics["front/points"] == len(list(Path("out/front").iterdir()))
    for name in (
        "curves/hypervolume",
        "front/hypervolume",
        "curves/adopted",
        "curves/iterations_per_second",
        "operators/destroy/strings/new_best",
    ):
        assert ended.data.metrics[name] > 0
    assert "report.html" in {file.path for file in store.list_artifacts(running.info.run_id)}
