"""The problems of a Ray job, as files for the cluster."""

import json
import shutil
from pathlib import Path

from equiroute.experiments.storage.checkpoint import copied_problem, store_problem
from equiroute.problems.catalogue import AnyProblem
from equiroute.problems.model.plan_settings import OSRM
from equiroute.problems.model.problem import Problem

STAGED = ".equiroute-staged"  # only the same release reads such a file


def stage(problem: AnyProblem, folder: Path, number: int) -> str:
    """Returns the path within the folder. A file keeps its name, which may be the problem's."""
    source = Path(problem.source)
    path = folder / "inputs" / str(number) / (source.name.strip(".") or "day")
    path.parent.mkdir(parents=True)
    if source.is_file() and not (isinstance(problem, Problem) and (problem.clock or OSRM in problem.read_with)):
        shutil.copy(source, path)
    else:  # a pipe cannot be read again, and the cluster is not told the address of a routing server
        path = path.with_suffix(STAGED)
        path.write_text(json.dumps(store_problem(problem, path.with_name("instance.json"))))
    return path.relative_to(folder).as_posix()


def staged_problem(path: Path) -> AnyProblem:
    facts = json.loads(path.read_text())
    return copied_problem(path.with_name(facts["file"]), facts)
