"""The process that writes one run to MLflow. It reads JSON lines from `tracking`, and answers with one."""

import gc
import hashlib
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, cast

from filelock import FileLock

from equiroute.experiments.tracking import MLFLOW_GUARDS

SQLITE = "sqlite:///"


def _open_experiment(uri: str, name: str) -> tuple[Any, str]:
    from mlflow import MlflowClient

    store = Path(uri.removeprefix(SQLITE)).absolute() if uri.startswith(SQLITE) else None
    # Two runs that both set up a new SQLite store would leave it half migrated.
    lock = Path(tempfile.gettempdir(), f"equiroute-{hashlib.sha256(bytes(store or Path())).hexdigest()[:16]}.lock")
    with FileLock(lock, mode=0o666) if store else nullcontext():
        client = MlflowClient(uri, registry_uri=uri)
        if experiment := client.get_experiment_by_name(name):
            return client, experiment.experiment_id
        return client, client.create_experiment(name, store and (store.parent / "mlruns").as_uri())


def _record(messages: Iterator[dict[str, Any]]) -> str:
    from mlflow.entities import Metric, Param, RunTag

    opening = next(messages)
    client, experiment = _open_experiment(opening["uri"], opening["experiment"])
    run = client.create_run(experiment, run_name=opening["name"][:200]).info.run_id
    client.log_batch(run, params=[Param(*item) for item in opening["params"].items()])
    status = "KILLED"  # if the driver dies without a word
    for message in messages:
        metrics = [Metric(*point) for point in message.get("metrics", ())]
        client.log_batch(run, metrics, tags=[RunTag(*item) for item in message.get("tags", {}).items()])
        if "artifacts" in message:
            client.log_artifacts(run, message["artifacts"])
        if "status" in message:
            status = message["status"]
            break
    client.set_terminated(run, status)
    return run


def main() -> None:
    os.environ.update(MLFLOW_GUARDS)  # before MLflow is imported, which is when it reads them
    # Both shorten that import, whose processor time the search loses. MLflow's client does without pandas.
    gc.set_threshold(1_000_000)
    cast(dict[str, Any], sys.modules)["pandas"] = None
    try:
        answer = {"run": _record(map(json.loads, sys.stdin))}
    except Exception as error:
        answer = {"error": (str(error).splitlines() or [type(error).__name__])[0][:300]}
    print(json.dumps(answer), flush=True)
    os._exit(0)  # all is committed, and the driver is waiting: unloading MLflow takes half a second


if __name__ == "__main__":
    main()
