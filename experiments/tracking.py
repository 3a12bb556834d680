"""Tracking, as a run sees it."""

import logging
import platform
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Tracking
from equiroute.experiments.mlflow_link import SQLITE, Link

DEFAULT_URI = "sqlite:///mlflow.db"
SCHEMES = ("sqlite", "http", "https", "postgresql", "mysql", "mssql")
PACKAGES = ("equiroute", "ray", "numba", "numpy", "highspy", "pyarrow", "hydra-core", "mlflow")
FLUSH_SECONDS = 2  # a batch costs the store much the same, whatever its size

log = logging.getLogger("equiroute")


def resolved_tracking(tracking: Tracking) -> Tracking:
    """A store's path is made absolute, so that a run's settings say where its records are."""
    uri = tracking.uri or DEFAULT_URI
    if tracking.kind == "none":
        return tracking
    if not re.match(rf"({'|'.join(SCHEMES)})(\+\w+)?://.", uri):
        raise InputError(
            f"setting tracking.uri: {shown(without_password(uri))} is no store or server; "
            "write sqlite:///path/to/mlflow.db or http://host:port"
        )
    return replace(
        tracking, uri=f"{SQLITE}{Path(uri.removeprefix(SQLITE)).absolute()}" if uri.startswith(SQLITE) else uri
    )


def without_password(text: str) -> str:
    return re.sub(r"(://[^:/@\s]*):\S*@", r"\1:***@", text)


class Tracker:
    """Records nothing."""

    def wait_until_open(self) -> None:
        """Until the store is ready, but only for some seconds."""

    def child(self, name: str, settings: Mapping[str, Any]) -> "Tracker":
        return self

    def tag(self, tags: Mapping[str, str]) -> None: ...

    def log(self, points: Iterable[tuple[str, Mapping[str, float], float]]) -> None:
        """Each point is a prefix for the metrics' names, their values, and the seconds of search."""

    def finish(self, status: str, artifacts: Path) -> None: ...

    def close(self) -> None: ...


class MlflowTracker(Tracker):
    def __init__(self, link: Link, name: str, settings: Mapping[str, Any], parent: int | None = None) -> None:
        self._link, self._is_child, self._is_open = link, parent is not None, True
        self._run = link.open({"name": name, "params": dict(_flatten(settings)), "parent": parent})
        self._steps: dict[str, int] = {}
        self._metrics: list[tuple[str, float, int, int]] = []
        self._flushed = 0.0
        versions = {package: version(package) for package in PACKAGES} | {"python": platform.python_version()}
        self.tag({f"version.{package}": number for package, number in versions.items()})

    def wait_until_open(self) -> None:
        self._link.wait_until_open()

    def child(self, name: str, settings: Mapping[str, Any]) -> Tracker:
        return MlflowTracker(self._link, name, settings, self._run)

    def tag(self, tags: Mapping[str, str]) -> None:
        self._link.send(self._run, {"tags": tags})

    def log(self, points: Iterable[tuple[str, Mapping[str, float], float]]) -> None:
        now = int(time.time() * 1000)
        for prefix, values, seconds in points:
            for name, value in ((f"{prefix}/{name}", value) for name, value in values.items()):
                # MLflow would take the largest of the values at one step for the latest.
                step = self._steps[name] = max(int(seconds * 1000), self._steps.get(name, -1) + 1)
                self._metrics.append((name, value, now, step))
        if self._metrics and time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self._link.send(self._run, {"metrics": self._metrics})
            self._metrics, self._flushed = [], time.monotonic()

    def finish(self, status: str, artifacts: Path) -> None:
        answer, uri = self._end({"status": status, "artifacts": str(artifacts)}), without_password(self._link.uri)
        if self._is_child:  # its parent speaks for it
            return
        if "id" in answer:
            log.info("MLflow run %s is in %s", answer["id"], uri)
        else:
            cause = answer.get("error", "it did not answer")
            log.warning("%s", without_password(f"The run was not recorded in MLflow at {uri} ({cause})"))

    def close(self) -> None:
        if self._is_open and self._link.is_open:
            self._end({"status": "FAILED"})
        if not self._is_child:
            self._link.close()

    def _end(self, last_message: dict[str, Any]) -> dict[str, str]:
        self._is_open = False
        return self._link.end(self._run, {"metrics": self._metrics, **last_message})


def new_tracker(tracking: Tracking, name: str, settings: Mapping[str, Any]) -> Tracker:
    if tracking.kind == "none":
        return Tracker()
    return MlflowTracker(Link(tracking.uri or DEFAULT_URI, tracking.experiment), name, settings)


def metric_name(text: str) -> str:
    """A user's text as a part of one."""
    return re.sub(r"[^\w-]", "_", text, flags=re.ASCII)[:100] or "_"


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, f"[{','.join(map(str, value))}]" if isinstance(value, list) else str(value)
