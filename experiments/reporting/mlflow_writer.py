"""The process that writes runs to MLflow. It exchanges JSON lines with `mlflow_link`."""

import gc
import hashlib
import itertools
import json
import os
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any, cast

from filelock import FileLock

from equiroute.experiments.reporting.mlflow_link import MLFLOW_GUARDS, SQLITE, STORE, experiment_names, public_error

# Without it, the dashboard opens an experiment on its page for language models.
EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
RUN_TAG = "equiroute.run"
PAUSES = (1, 2, 4)  # in seconds between attempts, of which the last repeats
REFUSALS = ("INVALID_PARAMETER_VALUE", "BAD_REQUEST")  # of one message, which no further attempt would change

Message = dict[str, Any]


class _Store:
    """Writing a message again does no harm, so one that has failed halfway can be repeated."""

    def __init__(self, uri: str, experiment: str) -> None:
        self._uri, self._name = uri, experiment
        self._experiment: str | None = None
        self.running: dict[str, str] = {}  # MLflow's ids by ours

    def write(self, message: Message) -> None:
        from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag

        run = message["run"]
        if run not in self.running:
            self.running[run] = self._open_run(message)
        client, its_id = self._client, self.running[run]
        client.log_batch(
            its_id,
            [Metric(*point) for point in message.get("metrics", ())],
            [Param(*item) for item in message.get("params", {}).items()],
            [RunTag(*item) for item in message.get("tags", {}).items()],
        )
        if (digest := message.get("tags", {}).get("instance.sha256")) is not None:
            name = message["tags"]["instance"][:500]
            dataset = Dataset(name, digest[:12], "code", json.dumps({"tags": {"instance": name}}))
            client.log_inputs(its_id, [DatasetInput(dataset)])
        if os.path.isdir(message.get("artifacts", "")):  # else its run has stopped waiting, and keeps its records
            client.log_artifacts(its_id, message["artifacts"])
        if "status" in message:
            client.set_terminated(its_id, message["status"], message.get("ended"))

    def end_all(self) -> None:
        """For a driver that has died without ending its runs."""
        for left in self.running.values():
            self._client.set_terminated(left, "KILLED")

    def _open_experiment(self) -> str:
        """One that has been deleted takes no runs but keeps its name, so its successor gets a number."""
        from mlflow import MlflowClient

        store = Path(self._uri.removeprefix(SQLITE)).absolute() if self._uri.startswith(SQLITE) else None
        # Two runs that both set up a new SQLite store would leave it half migrated.
        lock = Path(tempfile.gettempdir(), f"equiroute-{hashlib.sha256(bytes(store or Path())).hexdigest()[:16]}.lock")
        with FileLock(lock, mode=0o666) if store else nullcontext():
            self._client = client = MlflowClient(self._uri, registry_uri=self._uri)
            found = ((name, client.get_experiment_by_name(name)) for name in experiment_names(self._name))
            name, experiment = next(pair for pair in found if pair[1] is None or pair[1].lifecycle_stage == "active")
            if name != self._name:
                _answer({"notice": f"The experiment {self._name!r} is deleted in MLflow, so runs go to {name!r}."})
            if experiment is not None:
                return experiment.experiment_id
            return client.create_experiment(name, store and (store.parent / "mlruns").as_uri(), EXPERIMENT_TAGS)

    def _open_run(self, message: Message) -> str:
        self._experiment = self._experiment or self._open_experiment()
        may_exist, message["may_exist"] = message.get("may_exist", True), True  # if this attempt fails halfway
        if may_exist and (earlier := self._find(message["run"])):
            if "name" in message:
                self._client.update_run(earlier.info.run_id, status="RUNNING")
            # MLflow refuses to change a parameter, so only new ones are sent.
            params = message.get("params", {})
            message["params"] = {key: value for key, value in params.items() if key not in earlier.data.params}
            return earlier.info.run_id
        tags, parent = {RUN_TAG: message["run"], "mlflow.user": message.get("user", "")}, message.get("parent") or ""
        if parent in self.running:
            tags["mlflow.parentRunId"] = self.running[parent]
        elif parent and (found := self._find(parent)):
            tags["mlflow.parentRunId"] = found.info.run_id
        name = str(message.get("name", message["run"]))[:200]
        return self._client.create_run(self._experiment, message.get("started"), tags, name).info.run_id

    def _find(self, run: str) -> Any:
        found = self._client.search_runs([self._experiment], f"tags.`{RUN_TAG}` = '{uuid.UUID(run).hex}'")
        return next(iter(found), None)


def _persist(write: Callable[[], None], uri: str, is_closed: Event) -> str | None:
    """Try until the store takes it. Returns the cause if the store refuses it, or the driver is done meanwhile."""
    for attempt in itertools.count():
        try:
            write()
            break
        except Exception as error:
            cause = (public_error(str(error), uri).splitlines() or [type(error).__name__])[0][:200]
            if getattr(error, "error_code", None) in REFUSALS:
                return cause
            _answer({"error": cause})
        if is_closed.wait(PAUSES[min(attempt, len(PAUSES) - 1)]):
            os._exit(0)
    if attempt:
        _answer({"error": None})
    return None


def _record(address: dict[str, str], messages: Iterator[Message], is_closed: Event) -> None:
    store, refusals = _Store(address["uri"], address["experiment"]), dict[str, str]()
    for number, message in enumerate(messages):
        run = message["run"]
        if cause := _persist(lambda: store.write(message), address["uri"], is_closed):  # noqa: B023
            refusals[run] = cause
        if number == 0:
            _answer({"run": STORE})
        if message.get("is_last"):
            its_id = store.running.pop(run, None)
            _answer({"run": run, **({"error": refusals.pop(run)} if run in refusals else {"id": its_id})})
    with suppress(Exception):
        store.end_all()


def _answer(answer: dict[str, Any]) -> None:
    with suppress(OSError):
        print(json.dumps(answer), flush=True)


def _read(inbox: "SimpleQueue[Message | None]", is_closed: Event) -> None:
    """In a thread, so that the end of the driver shows even while the store is down."""
    with suppress(ValueError):  # a line that the driver's death has cut short
        for line in sys.stdin:
            inbox.put(json.loads(line))
    is_closed.set()
    inbox.put(None)


def main() -> None:
    os.environ.update(MLFLOW_GUARDS)  # before MLflow is imported, which is when it reads them
    # The run waits for that import. Rarer garbage collection speeds it up, as does skipping pandas.
    gc.set_threshold(1_000_000)
    cast(dict[str, Any], sys.modules)["pandas"] = None
    inbox, is_closed = SimpleQueue[Message | None](), Event()
    Thread(target=_read, args=(inbox, is_closed), daemon=True).start()
    messages = iter(inbox.get, None)
    _record(next(messages), messages, is_closed)
    os._exit(0)  # all is committed, and the driver is waiting: unloading MLflow takes half a second


if __name__ == "__main__":
    main()
