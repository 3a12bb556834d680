"""What a run records beside its settings so that it can be repeated and compared: `equiroute-provenance/1`."""

import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from equiroute.experiments.storage.stored_runs import read_yaml
from equiroute.problems.documents import Node, require_format
from equiroute.problems.files import write_whole

FORMAT = "equiroute-provenance/1"
PROVENANCE = "provenance.yaml"
PACKAGES = ("equiroute", "ray", "numba", "numpy", "highspy", "pyarrow", "hydra-core", "mlflow")


@dataclass(frozen=True)
class Provenance:
    command: str
    instance: str  # as sweeps and MLflow name it
    sha256: str  # of the problem's content, after the settings that change it
    source: str | None = None  # its file or folder
    versions: Mapping[str, str] = field(default_factory=dict)  # of the code, the libraries and the user's extensions
    searches: list[Any] = field(default_factory=list)  # the settings of each preset in `searches`
    search_seconds: float = 0


def versions() -> dict[str, str]:
    return {package: version(package) for package in PACKAGES} | {"python": platform.python_version()}


def write_provenance(provenance: Provenance, folder: Path) -> None:
    write_whole(folder / PROVENANCE, yaml.safe_dump({"format": FORMAT, **asdict(provenance)}, sort_keys=False))


def read_provenance(folder: Path) -> Provenance | None:
    """None for the run of a release that recorded none. A later one may record more."""
    if not (path := folder / PROVENANCE).exists():
        return None
    document = Node(read_yaml(path), str(path))
    require_format(document, FORMAT)
    members = document.fields(("command", "instance", "sha256", "versions", "searches"), document.entries())
    return Provenance(
        members["command"].choice("command", ("solve", "pareto")),
        members["instance"].text(),
        members["sha256"].text(),
        members["source"].text() if "source" in members else None,
        {name: member.text() for name, member in members["versions"].entries().items()},
        [search.value for search in members["searches"].items()],
        members["search_seconds"].number(0, 1e12) if "search_seconds" in members else 0,
    )
