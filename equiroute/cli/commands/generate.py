"""`equiroute generate`."""

import shlex
import sys
from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.saving import write_new
from equiroute.cli.text import print_plain
from equiroute.compose import default_search, load_settings
from equiroute.conf.addresses import public_argument
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Generate
from equiroute.experiments.generation.generate import generate_problem
from equiroute.experiments.run.runtime import announcing_compilation
from equiroute.experiments.storage.folders import require_writable
from equiroute.problems.catalogue import adapter
from equiroute.problems.documents import dumps
from equiroute.problems.formats.sheets.template import template_files, template_workbook
from equiroute.problems.model.plan_settings import key_of

VEHICLE_WORDS = {"hospital": "half-day shifts", "nurse": "nurses", "sync": "nurses", "patients": "nurses"}


def main(arguments: list[str]) -> int:
    if arguments[:1] in (["template"], ["kind=template"]):
        return _template(arguments[1:])
    overrides = split_arguments("generate", arguments, ())[1]
    settings = load_settings("generate", Generate, overrides)
    path = None if settings.out is None else Path(settings.out)
    if path is not None:
        require_writable(path.parent)
    with announcing_compilation():
        problem = generate_problem(settings, default_search(), [key_of(line) for line in overrides])
    content = dumps(adapter(problem).document()).encode()
    if path is None:
        sys.stdout.buffer.write(content)
        return VALID
    write_new({path: content})
    summary = adapter(problem).summary().replace("vehicles", VEHICLE_WORDS.get(settings.kind, "vehicles"))
    print_plain(f"Wrote {path}: {summary}.")
    return VALID


def _template(arguments: list[str]) -> int:
    paths, overrides = split_arguments("generate template", arguments, (), optional=1)
    for line in (override for override in overrides if not override.startswith("out=")):
        raise InputError(f"setting {shown(public_argument(line))}: a template takes only out=FOLDER or out=FILE.xlsx")
    path = Path(load_settings("generate", Generate, overrides).out or next(iter(paths), "template"))
    if path.suffix.lower() == ".xlsx":
        write_new({path: template_workbook()})
    else:
        write_new({path / name: content for name, content in template_files().items()})
    print_plain(f"Wrote {path}. Put in your staff and visits, then: equiroute solve {shlex.quote(str(path))}")
    return VALID
