"""Tracking, as a run sees it. MLflow itself runs in a process of its own, `mlflow_writer`.

That keeps its slow import and its writes off the search's path, and its global state out of the caller's process.
"""

import json
import logging
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any

from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Tracking

DEFAULT_URI = "sqlite:///mlflow.db"
SCHEMES = ("sqlite", "http", "https", "postgresql", "mysql", "mssql")
PACKAGES = ("equiroute", "ray", "numba", "numpy", "highspy", "pyarrow", "hydra-core", "mlflow")
FINISH_SECONDS = 30
MLFLOW_GUARDS = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}

log = logging.getLogger("equiroute")


def require_valid_uri(uri: str | None) -> None:
    if uri is not None and not re.match(rf"({'|'.join(SCHEMES)})(\+\w+)?://.", uri):
        raise InputError(
            f"setting tracking.uri: {shown(without_password(uri))} is no store or server; "
            "write sqlite:///path/to/mlflow.db or http://host:port"
        )


def without_password(text: str) -> str:
    return re.sub(r"(://[^:/@\s]*):\S*@", r"\1:***@", text)


class Tracker:
    """Records nothing."""

    def start(self) -> None:
        """Begin to write. What was logged before is kept until then."""

    def tag(self, tags: Mapping[str, str]) -> None: ...

    def log(self, points: Iterable[tuple[str, Mapping[str, float], float]]) -> None:
        """Each point is a prefix for the metrics' names, their values, and the seconds of search."""

    def finish(self, status: str, artifacts: Path) -> None: ...

    def close(self) -> None: ...


class MlflowTracker(Tracker):
    def __init__(self, tracking: Tracking, name: str, settings: Mapping[str, Any]) -> None:
        self._uri = tracking.uri or DEFAULT_URI
        self._writer: subprocess.Popen[bytes] | None = None
        self._outbox: SimpleQueue[dict[str, Any]] = SimpleQueue()
        self._sender = Thread(target=self._forward, daemon=True)  # a full pipe must not hold up the run
        self._steps: dict[str, int] = {}
        params = dict(_flatten(settings))
        self._outbox.put({"uri": self._uri, "experiment": tracking.experiment, "name": name, "params": params})
        versions = {package: version(package) for package in PACKAGES} | {"python": platform.python_version()}
        self.tag({f"version.{package}": number for package, number in versions.items()})

    def start(self) -> None:
        if self._writer is None:
            self._writer = subprocess.Popen(
                [sys.executable, "-P", "-m", "equiroute.experiments.mlflow_writer"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2", **os.environ, **MLFLOW_GUARDS},
                start_new_session=True,  # Ctrl-C must not reach it before it has the last plans
            )
            self._sender.start()

    def tag(self, tags: Mapping[str, str]) -> None:
        self._outbox.put({"tags": tags})

    def log(self, points: Iterable[tuple[str, Mapping[str, float], float]]) -> None:
        now, metrics = int(time.time() * 1000), []
        for prefix, values, seconds in points:
            # MLflow would take the largest of the values at one step for the latest.
            step = self._steps[prefix] = max(int(seconds * 1000), self._steps.get(prefix, -1) + 1)
            metrics += [(f"{prefix}/{name}", value, now, step) for name, value in values.items()]
        if metrics:
            self._outbox.put({"metrics": metrics})

    def finish(self, status: str, artifacts: Path) -> None:
        self.start()
        answer = self._end({"status": status, "artifacts": str(artifacts)})
        if "run" in answer:
            log.info("MLflow run %s is in %s", answer["run"], without_password(self._uri))
        else:
            cause = answer.get("error", "it did not answer")
            log.warning("%s", without_password(f"The run was not recorded in MLflow at {self._uri} ({cause})"))

    def close(self) -> None:
        if self._writer is not None and self._writer.returncode is None:
            self._end({"status": "FAILED"})

    def _end(self, last_message: dict[str, Any]) -> dict[str, str]:
        assert self._writer is not None
        assert self._writer.stdout is not None
        self._outbox.put(last_message)
        with suppress(subprocess.TimeoutExpired):
            self._writer.wait(FINISH_SECONDS)
        self._writer.kill()
        self._sender.join()
        with suppress(OSError), self._writer:
            lines = self._writer.stdout.read().splitlines()
        return json.loads(lines[-1]) if lines and lines[-1].startswith(b"{") else {}

    def _forward(self) -> None:
        assert self._writer is not None
        assert self._writer.stdin is not None
        message: dict[str, Any] = {}
        with suppress(OSError):  # the writer has died, and `finish` will say why
            while "status" not in message:
                message = self._outbox.get()
                self._writer.stdin.write(json.dumps(message).encode() + b"\n")
                self._writer.stdin.flush()


def new_tracker(tracking: Tracking, name: str, settings: Mapping[str, Any]) -> Tracker:
    return MlflowTracker(tracking, name, settings) if tracking.kind == "mlflow" else Tracker()


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, f"[{','.join(map(str, value))}]" if isinstance(value, list) else str(value)
