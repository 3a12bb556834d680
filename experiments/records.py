"""A run's records that MLflow has not got, `equiroute-records/1`, and sending them later."""

import json
import shutil
import tempfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from equiroute.conf.errors import InputError
from equiroute.experiments.mlflow_link import Link
from equiroute.problems.documents import parse_json
from equiroute.problems.files import read_filled, write_whole

FORMAT = "equiroute-records/1"
UNSENT = "mlflow-unsent-{}.json"


@dataclass
class Records:
    run: str  # our own id, which MLflow holds as a tag
    uri: str  # without its password
    experiment: str
    name: str
    params: dict[str, str]
    parent: str | None = None
    tags: dict[str, str] = field(default_factory=dict)
    metrics: list[tuple[str, float, int, int]] = field(default_factory=list)  # name, value, milliseconds of clock, step
    status: str = "KILLED"
    artifacts: list[str] = field(default_factory=list)  # in the run's folder

    def opening(self, may_exist: bool) -> dict[str, Any]:
        return {"name": self.name, "params": self.params, "parent": self.parent, "may_exist": may_exist}


def unsent_path(folder: Path, run: str) -> Path:
    return folder / UNSENT.format(run[:8])


def write_records(records: Records, folder: Path) -> None:
    write_whole(unsent_path(folder, records.run), json.dumps({"format": FORMAT, **asdict(records)}))


def read_records(path: Path) -> Records:
    text = read_filled(path)
    parse_json(text, str(path))  # for its messages
    try:
        document = json.loads(text)
        records = Records(**{key: value for key, value in document.items() if key != "format"})
        records.metrics = [(str(name), float(value), int(at), int(step)) for name, value, at, step in records.metrics]
        texts = [records.run, records.uri, records.experiment, records.name, records.status, *records.artifacts]
        if document["format"] == FORMAT and all(isinstance(text, str) for text in texts):
            return records
    except (AttributeError, LookupError, TypeError, ValueError):
        pass
    raise InputError(f"{path}: these are no records of the format {FORMAT!r}")


def unsent_below(folder: Path) -> dict[Path, Records]:
    """A sweep's come before its jobs'."""
    paths = sorted(folder.rglob(UNSENT.format("*")), key=lambda path: (len(path.parts), path))
    return {path: read_records(path) for path in paths}


def send(path: Path, records: Records, link: Link) -> str | None:
    """Returns what went wrong, if anything; else the file is removed. What MLflow already has is not doubled."""
    with tempfile.TemporaryDirectory() as artifacts:
        for source in (own for own in path.parent.iterdir() if own.name in records.artifacts):
            (shutil.copytree if source.is_dir() else shutil.copy)(source, Path(artifacts, source.name))
        link.send(records.run, records.opening(may_exist=True))
        last = {"tags": records.tags, "metrics": records.metrics, "status": records.status, "artifacts": artifacts}
        answer = link.end(records.run, last)
    if "id" not in answer:
        return answer.get("error", "it did not answer")
    path.unlink()
    return None
