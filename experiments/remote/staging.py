"""The problems, configs and extensions of a Ray job, as files for the cluster."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

from equiroute.experiments.storage.checkpoint import copied_problem, store_problem
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.model.plan_settings import OSRM

STAGED = ".equiroute-staged"  # only the same release reads such a file


def stage(problem: AnyProblem, folder: Path, number: int) -> str:
    """Put the problem into the job's folder, and return its relative path.

    The file keeps its name, which may be the problem's name too.
    """
    source = Path(problem.source)
    path = folder / "inputs" / str(number) / (source.name.strip(".") or "day")
    path.parent.mkdir(parents=True)
    if source.is_file() and not (adapter(problem).has_clock or OSRM in adapter(problem).plan_settings()):
        shutil.copy(source, path)
    else:  # a pipe cannot be read again, and the cluster is not told the address of a routing server
        path = path.with_suffix(STAGED)
        path.write_text(json.dumps(store_problem(problem, path.with_name("instance.json"))))
    return path.relative_to(folder).as_posix()


def stage_extensions(paths: Sequence[str], folder: Path) -> list[str]:
    """Returns the overrides that name the copies."""
    copies = [Path("extensions", str(number), Path(path).name) for number, path in enumerate(paths)]
    for path, copy in zip(paths, copies, strict=True):
        (folder / copy).parent.mkdir(parents=True)
        shutil.copy(path, folder / copy)
    return ["extensions=[]"] * bool(paths) + [f"+extensions={copy.as_posix()}" for copy in copies]


def stage_configs(sources: Sequence[str], folder: Path) -> list[str]:
    """Copy the YAML files of each folder, but not those of hidden ones. Returns the relative paths of the copies."""
    copies = [f"configs/{number}" for number in range(len(sources))]
    for source, copy in zip(sources, copies, strict=True):
        (folder / copy).mkdir(parents=True)
        for file in (file.relative_to(source) for file in Path(source).rglob("*.yaml")):
            if not any(part.startswith(".") for part in file.parts):
                (folder / copy / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(source / file, folder / copy / file)
    return copies


def staged_problem(path: Path) -> AnyProblem:
    facts = json.loads(path.read_text())
    return copied_problem(path.with_name(facts["file"]), facts)
