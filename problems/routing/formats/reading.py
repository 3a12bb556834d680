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
from equiroute.problems.routing.durations import require_factor, scaled
from equiroute.problems.routing.formats import native
from equiroute.problems.routing.formats.bredstrom import parse_bredstrom
from equiroute.problems.routing.formats.cordeau import parse_cordeau, parse_malheiros
from equiroute.problems.routing.formats.cordeau_solution import is_cordeau_solution, parse_cordeau_solution
from equiroute.problems.routing.formats.hhcrsp import is_hhcrsp, parse_hhcrsp
from equiroute.problems.routing.formats.hhcrsp_solution import is_hhcrsp_solution, parse_hhcrsp_solution
from equiroute.problems.routing.formats.li_lim import parse_li_lim
from equiroute.problems.routing.formats.sol import Sol, parse_sol
from equiroute.problems.routing.formats.solomon import parse_solomon
from equiroute.problems.routing.formats.vrplib import parse_vrplib
from equiroute.problems.routing.model import Problem
from equiroute.problems.routing.plan import parse_plan
from equiroute.problems.routing.rounding import ROUNDINGS

_TEXT_PARSERS = {"vrplib": parse_vrplib, "solomon": parse_solomon, "bredstrom": parse_bredstrom}
_TEXT_PARSERS |= {"cordeau": parse_cordeau, "malheiros": parse_malheiros, "li_lim": parse_li_lim}
_BY_HEADER_WIDTH = {5: "cordeau", 3: "li_lim", 2: "malheiros"}  # these begin with nothing but numbers
_JSON_PARSERS = {native.FORMAT: native.parse_instance, "hhcrsp": parse_hhcrsp}


def read_instance(
    path: Path, format_name: str | None = None, rounding: str | None = None, duration_factor: float = 1
) -> Problem:
    for key, value, valid in (("format", format_name, FORMATS), ("rounding", rounding, ROUNDINGS)):
        if value is not None and value not in valid:
            raise InputError(f"setting {key}: {unknown('value', value, valid)}")
    factor = require_factor(duration_factor, "setting duration_factor")
    problem = _parse(read_filled(path), str(path), path.stem.encode(errors="replace").decode(), format_name)
    return scaled(problem if rounding is None else replace(problem, rounding=rounding), factor)


def read_plan_for(problem: Problem, path: Path) -> Sol:
    """A plan file, or a benchmark set's solution file. Routes without start times get some."""
    text = read_filled(path)
    if not _is_json(text):
        return (parse_cordeau_solution if is_cordeau_solution(text) else parse_sol)(text, str(path), problem)
    document = parse_json(text, str(path))
    return parse_hhcrsp_solution(document, problem) if is_hhcrsp_solution(document) else Sol(parse_plan(document))


def _parse(text: str, source: str, name: str, format_name: str | None) -> Problem:
    format_name = format_name or _text_format(text, source)
    if format_name in _TEXT_PARSERS:
        return _TEXT_PARSERS[format_name](text, source, name)
    document = parse_json(text, source)
    return _JSON_PARSERS[format_name or ("hhcrsp" if is_hhcrsp(document) else native.FORMAT)](document, name)


def _is_json(text: str) -> bool:
    return re.match(r'\s*[{\["/]', text) is not None


def _text_format(text: str, source: str) -> str | None:
    """None for JSON."""
    head = list(islice(lines_of(text, source), 2))
    if _is_json(text) or not head:
        return None
    if any(line.text.upper() == "VEHICLE" for line in head):
        return "solomon"
    if re.match(r"(param|set)\b", head[0].text):
        return "bredstrom"
    if re.match(r"[A-Za-z_]+\s*:", head[0].text):
        return "vrplib"
    if re.match(r"[0-9]+\s", head[0].text) and (width := len(head[0].text.split())) in _BY_HEADER_WIDTH:
        return _BY_HEADER_WIDTH[width]
    known = "VRPLIB, Solomon, Bredström, Cordeau, Malheiros or Li & Lim"
    head[0].fail(f"not valid JSON, {known} text: it begins with {shown(head[0].text)}")
