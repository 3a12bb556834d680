"""MLflow's user interface, served on loopback."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import psutil

from equiroute.conf.errors import InputError
from equiroute.experiments.reporting.dashboard_app import START
from equiroute.experiments.reporting.mlflow_link import MLFLOW_GUARDS, SQLITE, experiment_names, public_error

HOST = "127.0.0.1"
USUAL_PORT = 5000
START_SECONDS = 120
SQLITE_HEADER = b"SQLite format 3\0"
API, APP, VIEW = "/api/2.0/mlflow", "equiroute", "equiroute"
METRICS = ("objective", "gap_percent", "best_known_gap_percent", "hypervolume", "feasible")  # the columns, if logged
INTERNAL_TAGS = ("mlflow.", "version.", "equiroute.", "instance")
RUNS_LOOKED_AT, SWEEPS_OPENED = 200, 10  # the latest
# The gateway calls language models, and the job runner starts a process for each kind of job.
UNUSED_SERVICES = {"MLFLOW_ENABLE_AI_GATEWAY": "false", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}


def require_store(uri: str) -> None:
    """Refuse a missing or invalid SQLite store. MLflow would create an empty one, and show that."""
    if uri.startswith(SQLITE):
        path = Path(uri.removeprefix(SQLITE))
        if not path.is_file():
            raise InputError(
                f"{path}: there is no store; name a run's folder or a store, or go to where the runs began"
            )
        with path.open("rb") as file:
            if file.read(len(SQLITE_HEADER)) != SQLITE_HEADER:
                raise InputError(f"{path}: this is not an MLflow store")


def free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [USUAL_PORT, 0]:
        with suppress(OSError), socket.create_server((HOST, port)) as probe:
            return int(probe.getsockname()[1])
    raise InputError(f"setting port: {wanted} is in use, or reserved")


def _has_app() -> bool:
    """An editable install gets the entry point only when it is made again."""
    return APP in entry_points(group="mlflow.app").names


@contextmanager
def serving(uri: str, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Start MLflow's server, and yield it once it answers.

    The store's address is passed in the environment, where other users cannot read its password.
    """
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
    variables = inherited | MLFLOW_GUARDS | UNUSED_SERVICES | {"MLFLOW_BACKEND_STORE_URI": uri}
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    command += ["--app-name", APP] * _has_app()
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w+b") as log:
        server = subprocess.Popen(command, cwd=folder, env=variables, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        processes = {psutil.Process(server.pid)}
        try:
            deadline = time.monotonic() + START_SECONDS
            while _get(port, "/health") is None:
                if server.poll() is not None or time.monotonic() > deadline:
                    output = Path(folder, "log").read_text(errors="replace").strip() or "it did not answer"
                    raise RuntimeError(public_error(f"MLflow did not start: {output.splitlines()[-1]}", uri))
                time.sleep(0.2)
            processes |= _descendants(server.pid)
            yield server
        finally:
            for process in processes | _descendants(server.pid):
                with suppress(psutil.Error):
                    process.kill()
            server.wait()


def runs_page(port: int, experiment: str) -> str:
    """The address of the experiment's runs, or else of all experiments. MLflow's start page is for language models."""
    address = f"http://{HOST}:{port}{START if _has_app() else '/'}#/experiments"
    for name in experiment_names(experiment):
        answer = _get(port, f"{API}/experiments/get-by-name?{urlencode({'experiment_name': name})}")
        if answer is None:
            break
        if (found := json.loads(answer)["experiment"])["lifecycle_stage"] == "active":
            view = f"&viewStateShareKey={VIEW}" * _store_view(port, found["experiment_id"])
            return f"{address}/{found['experiment_id']}/runs?workflowType=machine_learning{view}"
    return f"{address}?workflowType=machine_learning"


def _store_view(port: int, experiment: str) -> bool:
    """Choose the table's columns, as a saved view of the experiment. False if the store cannot be written."""
    answer = _get(port, f"{API}/runs/search", {"experiment_ids": [experiment], "max_results": RUNS_LOOKED_AT})
    runs = [run["data"] for run in json.loads(answer or "{}").get("runs", ())]
    tags = [tag for run in runs for tag in run.get("tags", ())]
    logged = {metric["key"] for run in runs for metric in run.get("metrics", ())}
    users_tags = sorted({tag["key"] for tag in tags if not tag["key"].startswith(INTERNAL_TAGS)})
    columns = ["attributes.`Dataset`", "params.`objectives`", *(f"tags.`{key}`" for key in users_tags)]
    columns += [f"metrics.`{name}`" for name in METRICS if name in logged]
    parents = {tag["value"]: True for tag in tags if tag["key"] == "mlflow.parentRunId"}
    view = {"selectedColumns": columns, "runsExpanded": dict(list(parents.items())[:SWEEPS_OPENED])}
    tag = {"experiment_id": experiment, "key": f"mlflow.sharedViewState.{VIEW}", "value": json.dumps(view)}
    return _get(port, f"{API}/experiments/set-experiment-tag", tag) is not None


def _descendants(pid: int) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return set(psutil.Process(pid).children(recursive=True))
    return set()


def _get(port: int, path: str, posted: Any = None) -> bytes | None:
    connection = HTTPConnection(HOST, port, timeout=30)
    try:
        body = None if posted is None else json.dumps(posted)
        connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json"})
        response = connection.getresponse()
        return response.read() if response.status == 200 else None
    except (OSError, HTTPException):
        return None
    finally:
        connection.close()
