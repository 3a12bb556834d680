"""Reading a problem or a plan in whichever format its content shows."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.settings import FORMATS
from equiroute.problems.documents import parse_json
from equiroute.problems.files import read_filled
from equiroute.problems.lines import lines_of
from equiroute.problems.routing.formats import native
from equiroute.problems.routing.formats.sol import Sol, parse_sol
from equiroute.problems.routing.formats.solomon import parse_solomon
from equiroute.problems.routing.formats.vrplib import parse_vrplib
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.plan import parse_plan
from equiroute.problems.routing.rounding import ROUNDINGS

_PARSERS = {
    native.FORMAT: lambda text, source, name: native.parse_instance(parse_json(text, source), name),
    "vrplib": parse_vrplib,
    "solomon": parse_solomon,
}


def read_instance(path: Path, format_name: str | None = None, rounding: str | None = None) -> Problem:
    for key, value, valid in (("format", format_name, FORMATS), ("rounding", rounding, ROUNDINGS)):
        if value is not None and value not in valid:
            raise InputError(f"setting {key}: {unknown('value', value, valid)}")
    text, name = read_filled(path), path.stem.encode(errors="replace").decode()
    problem = _PARSERS[format_name or _recognise(text, str(path))](text, str(path), name)
    return problem if rounding is None else replace(problem, rounding=rounding)


def read_plan_for(problem: Problem, path: Path) -> Sol:
    """A plan file, or a solution file whose routes get start times."""
    text = read_filled(path)
    return Sol(parse_plan(parse_json(text, str(path))), None) if _is_json(text) else parse_sol(text, str(path), problem)


def _is_json(text: str) -> bool:
    return re.match(r'\s*[{\["/]', text) is not None


def _recognise(text: str, source: str) -> str:
    head = list(islice(lines_of(text, source), 2))
    if _is_json(text) or not head:
        return native.FORMAT
    if any(line.text.upper() == "VEHICLE" for line in head):
        return "solomon"
    if re.match(r"[A-Za-z_]+\s*:", head[0].text):
        return "vrplib"
    head[0].fail(f"not valid JSON, VRPLIB or Solomon text: it begins with {shown(head[0].text)}")
