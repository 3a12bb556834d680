"""The process that writes runs to MLflow. It exchanges JSON lines with `mlflow_link`."""

import gc
import hashlib
import json
import os
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, cast

from filelock import FileLock

from equiroute.experiments.reporting.mlflow_link import MLFLOW_GUARDS, SQLITE, STORE, public_error

# Without it, the dashboard opens an experiment on its page for language models.
EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
RUN_TAG = "equiroute.run"


def _open_experiment(uri: str, name: str) -> tuple[Any, str]:
    from mlflow import MlflowClient

    store = Path(uri.removeprefix(SQLITE)).absolute() if uri.startswith(SQLITE) else None
    # Two runs that both set up a new SQLite store would leave it half migrated.
    lock = Path(tempfile.gettempdir(), f"equiroute-{hashlib.sha256(bytes(store or Path())).hexdigest()[:16]}.lock")
    with FileLock(lock, mode=0o666) if store else nullcontext():
        client = MlflowClient(uri, registry_uri=uri)
        if experiment := client.get_experiment_by_name(name):
            return client, experiment.experiment_id
        return client, client.create_experiment(name, store and (store.parent / "mlruns").as_uri(), EXPERIMENT_TAGS)


def _open_run(client: Any, experiment: str, opening: dict[str, Any], running: dict[str, str]) -> str:
    def find(run: str) -> Any:
        return next(iter(client.search_runs([experiment], f"tags.`{RUN_TAG}` = '{uuid.UUID(run).hex}'")), None)

    if opening["may_exist"] and (earlier := find(opening["run"])):
        client.update_run(earlier.info.run_id, status="RUNNING")
        # MLflow refuses to change a parameter, so only new ones are sent.
        opening["params"] = {key: value for key, value in opening["params"].items() if key not in earlier.data.params}
        return earlier.info.run_id
    tags, parent = {RUN_TAG: opening["run"]}, opening["parent"]
    if parent in running:
        tags["mlflow.parentRunId"] = running[parent]
    elif parent and (found := find(parent)):
        tags["mlflow.parentRunId"] = found.info.run_id
    return client.create_run(experiment, tags=tags, run_name=opening["name"][:200]).info.run_id


def _record(store: dict[str, str], messages: Iterator[dict[str, Any]]) -> None:
    from mlflow.entities import Metric, Param, RunTag

    client, experiment = _open_experiment(store["uri"], store["experiment"])
    running: dict[str, str] = {}
    for message in messages:
        run, is_first = message["run"], not running
        if "name" in message:
            running[run] = _open_run(client, experiment, message, running)
        client.log_batch(
            running[run],
            [Metric(*point) for point in message.get("metrics", ())],
            [Param(*item) for item in message.get("params", {}).items()],
            [RunTag(*item) for item in message.get("tags", {}).items()],
        )
        if is_first:
            _answer({"run": STORE})
        if "artifacts" in message:
            client.log_artifacts(running[run], message["artifacts"])
        if "status" in message:
            client.set_terminated(running[run], message["status"])
            _answer({"run": run, "id": running.pop(run)})
    for left in running.values():  # the driver has died without ending them
        client.set_terminated(left, "KILLED")


def _answer(answer: dict[str, Any]) -> None:
    with suppress(OSError):
        print(json.dumps(answer), flush=True)


def main() -> None:
    os.environ.update(MLFLOW_GUARDS)  # before MLflow is imported, which is when it reads them
    # The run waits for that import. Rarer garbage collection speeds it up, as does skipping pandas.
    gc.set_threshold(1_000_000)
    cast(dict[str, Any], sys.modules)["pandas"] = None
    messages = map(json.loads, sys.stdin)
    store = next(messages)
    try:
        _record(store, messages)
    except Exception as error:
        _answer({"error": (public_error(str(error), store["uri"]).splitlines() or [type(error).__name__])[0][:200]})
    os._exit(0)  # all is committed, and the driver is waiting: unloading MLflow takes half a second


if __name__ == "__main__":
    main()
