"""The records of a run that have not reached MLflow (`equiroute-records/1`), and sending them later."""

import json
import math
import shutil
import tempfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from equiroute.experiments.reporting.mlflow_link import MlflowLink
from equiroute.problems.documents import Node, parse_json, require_format
from equiroute.problems.files import read_filled, write_whole

FORMAT = "equiroute-records/1"
UNSENT = "mlflow-unsent-{}.json"


@dataclass
class Records:
    run: str  # Equiroute's id of the run, which MLflow stores as a tag
    uri: str  # without its password
    experiment: str
    name: str
    params: dict[str, str]
    parent: str | None = None
    tags: dict[str, str] = field(default_factory=dict)
    metrics: list[tuple[str, float, int, int]] = field(default_factory=list)  # name, value, Unix time in ms, step
    status: str = "KILLED"
    artifacts: list[str] = field(default_factory=list)  # in the run's folder
    started: int | None = None  # this and `ended` are Unix times in ms
    ended: int | None = None
    user: str = ""

    def opening(self, may_exist: bool) -> dict[str, Any]:
        facts = {"name": self.name, "params": self.params, "parent": self.parent}
        return facts | {"started": self.started, "user": self.user, "may_exist": may_exist}


def unsent_path(folder: Path, run: str) -> Path:
    return folder / UNSENT.format(run[:8])


def write_records(records: Records, folder: Path) -> None:
    write_whole(unsent_path(folder, records.run), json.dumps({"format": FORMAT, **asdict(records)}))


def read_records(path: Path) -> Records:
    document = parse_json(read_filled(path), str(path))
    require_format(document, FORMAT)
    texts, tables = ("run", "uri", "experiment", "name", "status"), ("params", "tags")
    times = ("started", "ended")  # the first records have neither these nor a user
    members = document.fields(("format", *texts, *tables, "metrics", "artifacts"), ("parent", *times, "user"))
    values: dict[str, Any] = {key: members[key].text() for key in texts}
    values |= {key: {name: str(node.value) for name, node in members[key].entries().items()} for key in tables}
    values |= {key: members[key].integer(0, 2**53) for key in times if key in members}
    return Records(
        **values,
        user=str(members["user"].value) if "user" in members else "",
        parent=members["parent"].text() if "parent" in members else None,
        metrics=list(map(_metric, members["metrics"].items())),
        artifacts=[name.text() for name in members["artifacts"].items()],
    )


def _metric(point: Node) -> tuple[str, float, int, int]:
    if len(point.items()) != 4:
        point.expected("a name, a value, a time and a step")
    name, value, at, step = point.items()
    return name.text(), value.number(-math.inf, math.inf), at.integer(0, 2**53), step.integer(0, 2**53)


def unsent_below(folder: Path) -> dict[Path, Records]:
    """The unsent records in the folder and its subfolders. Those of a sweep come before those of its jobs."""
    paths = sorted(folder.rglob(UNSENT.format("*")), key=lambda path: (len(path.parts), path))
    return {path: read_records(path) for path in paths}


def send(path: Path, records: Records, link: MlflowLink) -> str | None:
    """Send the records and remove their file, or return the cause of the failure. MLflow ignores duplicates."""
    with tempfile.TemporaryDirectory() as artifacts:
        for source in (entry for entry in path.parent.iterdir() if entry.name in records.artifacts):
            (shutil.copytree if source.is_dir() else shutil.copy)(source, Path(artifacts, source.name))
        link.send(records.run, records.opening(may_exist=True))
        last = {"tags": records.tags, "metrics": records.metrics, "status": records.status, "artifacts": artifacts}
        answer = link.end(records.run, last | {"ended": records.ended})
    if "id" not in answer:
        return answer.get("error", "it did not answer")
    path.unlink()
    return None
