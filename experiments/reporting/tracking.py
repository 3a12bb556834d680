"""Tracking, as a run sees it."""

import logging
import platform
import re
import shlex
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from equiroute.conf.addresses import public_address, require_secret
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Tracking
from equiroute.experiments.reporting.mlflow_link import SQLITE, Link
from equiroute.experiments.reporting.records import Records, read_records, unsent_path, write_records
from equiroute.experiments.storage.tables import plain_name

DEFAULT_URI = "sqlite:///mlflow.db"
SCHEMES = ("sqlite", "http", "https", "postgresql", "mysql", "mssql")
PACKAGES = ("equiroute", "ray", "numba", "numpy", "highspy", "pyarrow", "hydra-core", "mlflow")
FLUSH_SECONDS = 2  # a batch costs the store much the same, whatever its size
STORE_SECONDS = 5

log = logging.getLogger("equiroute")


def resolved_tracking(tracking: Tracking) -> Tracking:
    """A store's path is made absolute, so that a run's settings say where its records are."""
    uri = tracking.uri or DEFAULT_URI
    if tracking.kind == "none":
        return tracking
    if not re.match(rf"({'|'.join(SCHEMES)})(\+\w+)?://.", uri):
        raise InputError(
            f"setting tracking.uri: {shown(public_address(uri))} is no store or server; "
            "write sqlite:///path/to/mlflow.db or http://host:port"
        )
    return replace(
        tracking, uri=f"{SQLITE}{Path(uri.removeprefix(SQLITE)).absolute()}" if uri.startswith(SQLITE) else uri
    )


def require_password(tracking: Tracking) -> None:
    if tracking.kind == "mlflow":
        require_secret("tracking.uri", str(tracking.uri))


class Tracker:
    """Records nothing."""

    def __init__(self, run: str | None = None) -> None:
        self.run = run or uuid.uuid4().hex  # it stays the same when the run is resumed

    def wait_until_open(self) -> None:
        """Until the store is ready, but only for some seconds."""

    def child(self, name: str, settings: Mapping[str, Any], folder: Path | None, run: str | None) -> "Tracker":
        return Tracker(run)

    def tag(self, tags: Mapping[str, str]) -> None: ...

    def log(self, points: Iterable[tuple[str, Mapping[str, float], float]]) -> None:
        """Each point is a prefix for the metrics' names, their values, and the seconds of search."""

    def finish(self, status: str, artifacts: Path) -> None: ...

    def close(self) -> None: ...


class MlflowTracker(Tracker):
    """It keeps all that it sends. If the link fails, or there is none, that goes into the run's folder."""

    def __init__(self, link: Link | None, records: Records, folder: Path | None, is_resumed: bool) -> None:
        super().__init__(records.run)
        self._link, self._records, self._folder, self._is_open = link, records, folder, True
        self._steps: dict[str, int] = {}
        self._sent, self._flushed, self._stored = 0, 0.0, time.monotonic()
        if is_resumed and folder is not None and unsent_path(folder, self.run).exists():
            records.metrics = read_records(unsent_path(folder, self.run)).metrics
        self._send(records.opening(may_exist=is_resumed))
        versions = {package: version(package) for package in PACKAGES} | {"python": platform.python_version()}
        self.tag({f"version.{package}": number for package, number in versions.items()})

    def wait_until_open(self) -> None:
        if self._link is not None:
            self._link.wait_until_open()

    def child(self, name: str, settings: Mapping[str, Any], folder: Path | None, run: str | None) -> Tracker:
        own = self._records
        records = Records(Tracker(run).run, own.uri, own.experiment, name, _params(settings), own.run)
        return MlflowTracker(self._link, records, folder, run is not None)

    def tag(self, tags: Mapping[str, str]) -> None:
        self._records.tags |= tags
        self._send({"tags": tags})

    def log(self, points: Iterable[tuple[str, Mapping[str, float], float]]) -> None:
        now = int(time.time() * 1000)
        for prefix, values, seconds in points:
            for name, value in ((_key(f"{prefix}/{name}"), value) for name, value in values.items()):
                # MLflow would take the largest of the values at one step for the latest.
                step = self._steps[name] = max(int(seconds * 1000), self._steps.get(name, -1) + 1)
                self._records.metrics.append((name, value, now, step))
        if len(self._records.metrics) > self._sent and time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self._send({"metrics": self._unsent_metrics()})
            if self._link is not None and self._link.failure is not None:
                self._warn(self._link, self._link.failure)
            if (self._link is None or self._link.failure) and time.monotonic() - self._stored > STORE_SECONDS:
                self._store()

    def finish(self, status: str, artifacts: Path) -> None:
        self._records.status, self._records.artifacts = status, sorted(path.name for path in artifacts.iterdir())
        answer = self._end({"status": status, "artifacts": str(artifacts)})
        if "id" not in answer:
            self._store()
            if self._link is not None:
                self._warn(self._link, answer.get("error", "it did not answer"))
            elif self._records.parent is None and self._folder is not None:
                log.info("The records for MLflow wait for `equiroute send %s`.", shlex.quote(str(self._folder)))
            return
        if self._folder is not None:
            unsent_path(self._folder, self.run).unlink(missing_ok=True)
        if self._records.parent is None:  # else its parent speaks for it
            log.info("MLflow run %s is in %s", answer["id"], self._records.uri)

    def close(self) -> None:
        if self._link is not None and self._is_open and self._link.is_open:
            self._end({"status": "KILLED" if isinstance(sys.exception(), KeyboardInterrupt) else "FAILED"})
        if self._link is not None and self._records.parent is None:
            self._link.close()

    def _send(self, message: dict[str, Any]) -> None:
        if self._link is not None:
            self._link.send(self.run, message)

    def _end(self, last_message: dict[str, Any]) -> dict[str, str]:
        self._is_open = False
        return self._link.end(self.run, {"metrics": self._unsent_metrics(), **last_message}) if self._link else {}

    def _unsent_metrics(self) -> list[tuple[str, float, int, int]]:
        metrics = self._records.metrics[self._sent :]
        self._sent, self._flushed = len(self._records.metrics), time.monotonic()
        return metrics

    def _store(self) -> None:
        self._stored = time.monotonic()
        if self._folder is not None:
            with suppress(OSError):  # the run tells of a folder that it cannot write to
                write_records(self._records, self._folder)

    def _warn(self, link: Link, cause: str) -> None:
        if not link.has_warned:
            link.has_warned, folder = (
                True,
                self._folder and (self._folder.parent if self._records.parent else self._folder),
            )
            advice = f". Its records are kept for `equiroute send {shlex.quote(str(folder))}`" if folder else ""
            log.warning("The run is not recorded in MLflow at %s (%s)%s.", link.address, cause, advice)


def new_tracker(
    tracking: Tracking, name: str, settings: Mapping[str, Any], folder: Path | None, run: str | None = None
) -> Tracker:
    """`folder` is for the records that MLflow does not take. `run` is that of a tracker to go on from."""
    if tracking.kind == "none":
        return Tracker(run)
    uri = str(resolved_tracking(tracking).uri)
    records = Records(Tracker(run).run, public_address(uri), tracking.experiment, name, _params(settings))
    link = Link(uri, tracking.experiment) if tracking.kind == "mlflow" else None
    return MlflowTracker(link, records, folder, run is not None)


def metric_name(text: str) -> str:
    """A user's text as a part of one."""
    return re.sub(r"[^\w-]", "_", plain_name(text), flags=re.ASCII)[:100] or "_"


def _key(name: str) -> str:
    """MLflow refuses a whole batch for one `+` or `*`."""
    return plain_name(name).replace("+", "_")


def _params(settings: Mapping[str, Any]) -> dict[str, str]:
    return {_key(key): value for key, value in _flatten(settings)}


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, f"[{','.join(map(str, value))}]" if isinstance(value, list) else str(value)
