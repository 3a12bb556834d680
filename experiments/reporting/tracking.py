"""The trackers through which a run records its settings, metrics and files."""

import getpass
import logging
import os
import re
import shlex
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from equiroute.conf.addresses import public_address, require_secret
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Tracking
from equiroute.experiments.reporting.mlflow_link import SQLITE, MlflowLink
from equiroute.experiments.reporting.records import (
    Records,
    read_records,
    send,
    unsent_below,
    unsent_path,
    write_records,
)
from equiroute.experiments.storage.provenance import versions
from equiroute.experiments.storage.tables import plain_name

DEFAULT_URI = "sqlite:///mlflow.db"
SCHEMES = ("sqlite", "http", "https", "postgresql", "mysql", "mssql")
SWEEP = "sweep"  # the name of a sweep's parent run
FLUSH_SECONDS = 2  # a batch costs the store much the same, whatever its size
STORE_SECONDS = 5

log = logging.getLogger("equiroute")


def resolved_tracking(tracking: Tracking) -> Tracking:
    """Check the address, and make a SQLite path absolute, so that the stored settings say where the records are."""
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
    """The base class, which records nothing."""

    def __init__(self, run: str | None = None) -> None:
        self.run = run or uuid.uuid4().hex  # it stays the same when the run is resumed
        self.children: dict[Path | None, str] = {}  # the runs that have been recorded below it, by their folders

    def wait_until_open(self) -> None:
        """Wait a few seconds at most for the store to be ready."""

    def child(self, name: str, settings: Mapping[str, Any], folder: Path | None, run: str | None) -> "Tracker":
        return Tracker(run)

    def tag(self, tags: Mapping[str, str]) -> None: ...

    def set_zero_time(self, moment: float) -> None:
        """The Unix time from which the seconds of search count."""

    def annotate(self, run: str, metrics: Mapping[str, float]) -> None:
        """Add metrics to a child run that has ended."""

    def log(self, points: Iterable[tuple[str, Mapping[str, float], float]]) -> None:
        """Each point is a prefix for the metrics' names, their values, and the seconds of search."""

    def finish(self, status: str, write_files: Callable[[Path], object] = lambda folder: None) -> None:
        """End the run. `write_files` puts its artifacts into an empty folder."""

    def close(self) -> None: ...


class MlflowTracker(Tracker):
    """Keeps a copy of all that it sends. If the link fails, or there is none, the copy goes into the run's folder."""

    def __init__(
        self, link: MlflowLink | None, records: Records, folder: Path | None, is_resumed: bool, owns_link: bool = True
    ) -> None:
        super().__init__(records.run)
        records.started, records.user, self._owns_link = _now(), _user(), owns_link
        self._zero_time: float | None = None
        self._untimed: list[tuple[str, float, float]] = []  # the metrics from before the search, with their seconds
        self._link, self._records, self._folder, self._is_open = link, records, folder, True
        self._steps: dict[str, int] = {}
        self._sent, self._flushed, self._stored = 0, 0.0, time.monotonic()
        if is_resumed and folder is not None and unsent_path(folder, self.run).exists():
            earlier = read_records(unsent_path(folder, self.run))
            records.metrics, records.started = earlier.metrics, earlier.started or records.started
        self._send(records.opening(may_exist=is_resumed))
        self.tag({f"version.{package}": number for package, number in versions().items()})

    def wait_until_open(self) -> None:
        if self._link is not None:
            self._link.wait_until_open()

    def child(self, name: str, settings: Mapping[str, Any], folder: Path | None, run: str | None) -> Tracker:
        parent = self._records
        records = Records(Tracker(run).run, parent.uri, parent.experiment, name, _params(settings), parent.run)
        self.children[folder] = records.run
        return MlflowTracker(self._link, records, folder, run is not None, owns_link=False)

    def tag(self, tags: Mapping[str, str]) -> None:
        self._records.tags |= tags
        self._send({"tags": tags})

    def set_zero_time(self, moment: float) -> None:
        self._zero_time = moment

    def annotate(self, run: str, metrics: Mapping[str, float]) -> None:
        points = [(_key(name), value, _now(), 0) for name, value in metrics.items()]
        if self._link is not None and self._link.failure is None:
            self._link.send(run, {"metrics": points, "is_last": True})

    def log(self, points: Iterable[tuple[str, Mapping[str, float], float]]) -> None:
        """A metric's time is that of its seconds of search. Start-up, which differs between runs, does not count."""
        for prefix, values, seconds in points:
            self._untimed += ((_key(f"{prefix}/{name}".lstrip("/")), value, seconds) for name, value in values.items())
        if self._zero_time is not None:
            self._stamp(self._zero_time)
        if len(self._records.metrics) > self._sent and time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self._send({"metrics": self._unsent_metrics()})
            if self._link is not None and self._link.failure is not None:
                self._warn(self._link, self._link.failure)
            if (self._link is None or self._link.failure) and time.monotonic() - self._stored > STORE_SECONDS:
                self._store()

    def finish(self, status: str, write_files: Callable[[Path], object] = lambda folder: None) -> None:
        with tempfile.TemporaryDirectory() as artifacts:
            write_files(Path(artifacts))
            self._records.status, self._records.artifacts = status, sorted(os.listdir(artifacts))
            self._records.ended = _now()
            answer = self._end({"status": status, "artifacts": artifacts, "ended": self._records.ended})
        if "id" not in answer:
            self._store()
            if self._link is not None:
                self._warn(self._link, answer.get("error", "it did not answer"))
            elif self._records.parent is None and self._folder is not None:
                log.info("The records for MLflow wait for `equiroute send %s`.", shlex.quote(str(self._folder)))
            return
        if self._folder is not None:
            unsent_path(self._folder, self.run).unlink(missing_ok=True)
        if self._records.parent is None:  # a sweep prints only its parent run
            self._send_missed_children()
            log.info("MLflow run %s is in %s", answer["id"], self._records.uri)

    def close(self) -> None:
        if self._link is not None and self._is_open and self._link.is_open:
            self._end({"status": "KILLED" if isinstance(sys.exception(), KeyboardInterrupt) else "FAILED"})
        if self._link is not None and self._owns_link:
            self._link.close()

    def _send(self, message: dict[str, Any]) -> None:
        if self._link is not None:
            self._link.send(self.run, message)

    def _end(self, last_message: dict[str, Any]) -> dict[str, str]:
        self._is_open = False
        self._stamp(self._zero_time or time.time())
        return self._link.end(self.run, {"metrics": self._unsent_metrics(), **last_message}) if self._link else {}

    def _stamp(self, zero_time: float) -> None:
        for name, value, seconds in self._untimed:
            # Steps must differ: of several values at one step, MLflow shows the largest as the latest.
            step = self._steps[name] = max(int(seconds * 1000), self._steps.get(name, -1) + 1)
            self._records.metrics.append((name, value, int((zero_time + seconds) * 1000), step))
        self._untimed = []

    def _send_missed_children(self) -> None:
        """Those that ended while the store was down."""
        with suppress(InputError):
            for path, records in (
                unsent_below(self._folder).items() if self._folder and self._records.name == SWEEP else ()
            ):
                if records.parent == self.run and self._link is not None:
                    send(path, records, self._link)

    def _unsent_metrics(self) -> list[tuple[str, float, int, int]]:
        metrics = self._records.metrics[self._sent :]
        self._sent, self._flushed = len(self._records.metrics), time.monotonic()
        return metrics

    def _store(self) -> None:
        self._stored = time.monotonic()
        if self._folder is not None:
            with suppress(OSError):  # the run itself reports a folder that cannot be written
                write_records(self._records, self._folder)

    def _warn(self, link: MlflowLink, cause: str) -> None:
        if not link.has_warned:
            link.has_warned = True
            folder = self._folder and (self._folder.parent if self._records.parent else self._folder)
            hint = f". Its records are kept for `equiroute send {shlex.quote(str(folder))}`" if folder else ""
            hint += ", unless the store comes back in time" * self._is_open
            log.warning("The run is not recorded in MLflow at %s (%s)%s.", link.address, cause, hint)


def new_tracker(
    tracking: Tracking,
    name: str,
    settings: Mapping[str, Any],
    folder: Path | None,
    run: str | None = None,
    parent: str | None = None,
) -> Tracker:
    """`folder` receives the records that MLflow does not. `run` is the id of a run that is being resumed."""
    if tracking.kind == "none":
        return Tracker(run)
    uri = str(resolved_tracking(tracking).uri)
    records = Records(Tracker(run).run, public_address(uri), tracking.experiment, name, _params(settings), parent)
    link = MlflowLink(uri, tracking.experiment) if tracking.kind == "mlflow" else None
    return MlflowTracker(link, records, folder, run is not None)


class DistantParent(Tracker):
    """A sweep's run as a job in another process sees it."""

    def __init__(self, run: str, tracking: Tracking) -> None:
        super().__init__(run)
        self._tracking = tracking

    def child(self, name: str, settings: Mapping[str, Any], folder: Path | None, run: str | None) -> Tracker:
        tracker = new_tracker(self._tracking, name, settings, folder, run, self.run)
        self.children[folder] = tracker.run
        return tracker


def send_unsent(folder: Path, uri: str | None) -> tuple[int, str | None]:
    """Send the records below `folder` to `uri`, or else to the stores that they name.

    Returns the number of runs sent, and the failure that stopped the rest, if any.
    """
    unsent, links = unsent_below(folder), dict[tuple[str, str], MlflowLink]()
    with ExitStack() as stack:
        for count, (path, records) in enumerate(unsent.items()):
            tracking = resolved_tracking(Tracking(uri or records.uri, records.experiment, "mlflow"))
            require_password(tracking)
            if (store := (str(tracking.uri), tracking.experiment)) not in links:
                links[store] = stack.enter_context(closing(MlflowLink(*store, is_live=False)))
            if cause := send(path, records, links[store]):
                return count, f"MLflow at {links[store].address} did not take {path} ({cause}); it is kept"
    return len(unsent), None


def metric_name(text: str) -> str:
    """Make a user's text safe for use in the name of a metric."""
    return re.sub(r"[^\w-]", "_", plain_name(text), flags=re.ASCII)[:100] or "_"


def _now() -> int:
    return int(time.time() * 1000)


def _user() -> str:
    with suppress(KeyError, OSError):  # a container's user may have no name
        return getpass.getuser()
    return "unknown"


def _key(name: str) -> str:
    """A valid name for a metric or parameter. MLflow refuses a whole batch if one name has a `+` or `*`."""
    return plain_name(name).replace("+", "_")


def _params(settings: Mapping[str, Any]) -> dict[str, str]:
    return {_key(key): value for key, value in _flatten(settings)}


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, f"[{','.join(map(str, value))}]" if isinstance(value, list) else str(value)
