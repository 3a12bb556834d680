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
from urllib.parse import urlencode

import psutil

from equiroute.conf.errors import InputError
from equiroute.experiments.reporting.dashboard_app import START
from equiroute.experiments.reporting.mlflow_link import MLFLOW_GUARDS, SQLITE, experiment_names, public_error

HOST = "127.0.0.1"
USUAL_PORT = 5000
START_SECONDS = 120
SQLITE_HEADER = b"SQLite format 3\0"
API, APP = "/api/2.0/mlflow", "equiroute"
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
            return f"{address}/{found['experiment_id']}/runs?workflowType=machine_learning"
    return f"{address}?workflowType=machine_learning"


def _descendants(pid: int) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return set(psutil.Process(pid).children(recursive=True))
    return set()


def _get(port: int, path: str) -> bytes | None:
    connection = HTTPConnection(HOST, port, timeout=30)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.read() if response.status == 200 else None
    except (OSError, HTTPException):
        return None
    finally:
        connection.close()
