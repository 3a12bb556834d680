"""`equiroute convert`."""

import sys
from pathlib import Path

from equiroute.cli.arguments import VALID, split_arguments
from equiroute.cli.routing_printer import printer_for
from equiroute.cli.saving import write_new
from equiroute.cli.text import print_plain, printable
from equiroute.compose import load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Report
from equiroute.problems.catalogue import adapter, read_problem
from equiroute.problems.documents import dumps
from equiroute.problems.formats.applied_settings import given_settings


def main(arguments: list[str]) -> int:
    paths, overrides = split_arguments("convert", arguments, ("FILE",), optional=1)
    settings = load_settings("convert", Report, overrides)
    if paths[1:] and settings.out:
        raise InputError("name the new file once: after FILE, or as out=")
    problem = read_problem(paths[0], given_settings(settings), settings.travel)
    content = dumps(adapter(problem).document()).encode()
    for line in printer_for(problem).conventions():
        print(printable(line), file=sys.stderr)
    if (path := Path(settings.out) if settings.out else next(iter(paths[1:]), None)) is None:
        sys.stdout.buffer.write(content)
        return VALID
    write_new({path: content})
    print_plain(f"Wrote {path}: {adapter(problem).summary()}.")
    return VALID
