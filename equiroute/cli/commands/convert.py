"""`equiroute convert`."""

import sys
from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.conventions import conventions
from equiroute.cli.saving import write_new
from equiroute.cli.text import print_plain, printable
from equiroute.compose import load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Report
from equiroute.problems.catalogue import instance_document, read_instance, summary
from equiroute.problems.documents import dumps


def main(arguments: list[str]) -> int:
    paths, overrides = split_arguments("convert", arguments, ("FILE",), optional=1)
    settings = load_settings("convert", Report, overrides)
    if paths[1:] and settings.out:
        raise InputError("name the new file once: after FILE, or as out=")
    problem = read_instance(paths[0], settings.format, settings.rounding, settings.duration_factor, settings.travel)
    content = dumps(instance_document(problem)).encode()
    for line in conventions(problem):
        print(printable(line), file=sys.stderr)
    if (path := Path(settings.out) if settings.out else next(iter(paths[1:]), None)) is None:
        sys.stdout.buffer.write(content)
        return VALID
    write_new({path: content})
    print_plain(f"Wrote {path}: {summary(problem)}.")
    return VALID
