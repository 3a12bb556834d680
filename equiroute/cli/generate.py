"""`equiroute generate`."""

import sys
from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import default_search, load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Generate
from equiroute.experiments.folders import require_writable
from equiroute.experiments.generate import generate_day
from equiroute.experiments.run import announcing_compilation
from equiroute.problems.documents import dumps
from equiroute.problems.files import write_whole
from equiroute.problems.routing.formats.native import instance_document


def main(arguments: list[str]) -> int:
    overrides = split_arguments("generate", arguments, ())[1]
    settings = load_settings("generate", Generate, overrides)
    path = None if settings.out is None else Path(settings.out)
    if path is not None:
        require_writable(path.parent)
    with announcing_compilation():
        problem = generate_day(settings, default_search(), [line.partition("=")[0] for line in overrides])
    content = dumps(instance_document(problem)).encode()
    if path is None:
        sys.stdout.buffer.write(content)
        return VALID
    if path.exists() and not (path.is_file() and path.read_bytes() in (content, b"")):
        raise InputError(f"setting out: {path} exists; choose another file name, or remove it")
    write_whole(path, content)
    staff = {"hospital": "half-day shifts", "rides": "vehicles"}.get(settings.kind, "nurses")
    work = f"{len(problem.rides)} requests" if problem.rides else f"{len(problem.visits)} visits"
    print_plain(f"Wrote {path}: {work}, {len(problem.vehicles)} {staff}.")
    return VALID
