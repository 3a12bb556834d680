"""The problems of a Ray job, as files for the cluster."""

import json
import shutil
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


def staged_problem(path: Path) -> AnyProblem:
    facts = json.loads(path.read_text())
    return copied_problem(path.with_name(facts["file"]), facts)
