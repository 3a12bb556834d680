"""Reading a routing problem or a plan, in the format that is detected from the file's content."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.settings import FORMATS, Travel
from equiroute.problems.documents import parse_json
from equiroute.problems.files import read_filled
from equiroute.problems.formats.arrays import is_document, json_text
from equiroute.problems.formats.benchmarks.bredstrom import parse_bredstrom
from equiroute.problems.formats.benchmarks.cordeau import parse_cordeau, parse_malheiros
from equiroute.problems.formats.benchmarks.cordeau_solution import is_cordeau_solution, parse_cordeau_solution
from equiroute.problems.formats.benchmarks.hhcrsp import is_hhcrsp, parse_hhcrsp
from equiroute.problems.formats.benchmarks.hhcrsp_solution import is_hhcrsp_solution, parse_hhcrsp_solution
from equiroute.problems.formats.benchmarks.li_lim import parse_li_lim
from equiroute.problems.formats.benchmarks.periodic import is_periodic, parse_periodic, parse_periodic_solution
from equiroute.problems.formats.benchmarks.solomon import parse_solomon
from equiroute.problems.formats.native.reader import FORMAT, parse_instance
from equiroute.problems.formats.sheets.reader import from_frames, read_sheets
from equiroute.problems.formats.sheets.rounds_reader import read_rounds
from equiroute.problems.formats.sheets.tables import is_sheets
from equiroute.problems.formats.sol import Sol, parse_sol
from equiroute.problems.formats.vroom.request import is_vroom, parse_vroom
from equiroute.problems.formats.vroom.solution import is_vroom_solution, parse_vroom_solution
from equiroute.problems.formats.vrplib.reader import parse_vrplib
from equiroute.problems.formats.vrplib.tour import is_tour, parse_tour
from equiroute.problems.lines import lines_of
from equiroute.problems.model.durations import require_factor, scaled
from equiroute.problems.model.plan import parse_plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.travel.globe import outliers
from equiroute.problems.travel.roads import Roads
from equiroute.problems.travel.rounding import ROUNDINGS

_TEXT_PARSERS: dict[str, Callable[[str, str, str], Problem]] = {
    "vrplib": parse_vrplib,
    "solomon": parse_solomon,
    "bredstrom": parse_bredstrom,
    "cordeau": parse_cordeau,
    "malheiros": parse_malheiros,
    "li_lim": parse_li_lim,
    "periodic": parse_periodic,
    "periodic_windows": partial(parse_periodic, keeps_windows=True),
    "periodic_one_depot": partial(parse_periodic, keeps_depots=True),
}
_BY_HEADER_WIDTH = {5: "cordeau", 3: "li_lim", 2: "malheiros"}  # by the count of numbers in the first line
_JSON_PARSERS = {FORMAT: parse_instance, "hhcrsp": parse_hhcrsp}

Other = TypeVar("Other")

log = logging.getLogger("equiroute")


def read_instance(
    path: Path | Mapping[str, Any],
    format_name: str | None = None,
    rounding: str | None = None,
    duration_factor: float = 1,
    travel: Travel | None = None,
) -> Problem:
    """Read a routing problem from a path, or from a planner's tables by their names."""
    return read_any(path, format_name, rounding, duration_factor, travel, lambda *_: None)


def read_any(
    path: Path | Mapping[str, Any],
    format_name: str | None,
    rounding: str | None,
    duration_factor: float,
    travel: Travel | None,
    parse_other: Callable[[str, str, str, str | None], Other | None],
) -> Problem | Other:
    """Read a routing problem, unless `parse_other` takes the file.

    `parse_other` is given the file's text, source, name and format, so that the file is read only once: it may be a
    pipe.
    """
    for key, value, valid in (("format", format_name, FORMATS), ("rounding", rounding, ROUNDINGS)):
        if value is not None and value not in valid:
            raise InputError(f"setting {key}: {unknown('value', value, valid)}")
    factor = require_factor(duration_factor, "setting duration_factor")
    roads = Roads(travel)
    has_sheets = isinstance(path, Path) and format_name is None and is_sheets(path) and not _is_misnamed(path)
    if not (isinstance(path, Path) or is_document(path)):
        problem = from_frames(path, roads)
    elif isinstance(path, Path) and (format_name == "sheets" or has_sheets):
        problem = read_sheets(path, roads)
    else:
        file = *_content(path), format_name
        if (other := parse_other(*file)) is not None:
            return other
        problem = _parse(*file, roads)
        for index, doubt in outliers(problem.degrees) if problem.is_on_globe and problem.earlier is None else ():
            log.warning("%s: the place %s: %s.", file[1], shown(problem.places[index].id), doubt)
    problem = replace(roads.applied(problem), read_with=roads.public_settings)
    return scaled(problem if rounding is None else replace(problem, rounding=rounding), factor)


def _content(path: Path | Mapping[str, Any]) -> tuple[str, str, str]:
    """The text, the source for messages, and the default name, of a file or of a dictionary that stands for one."""
    if isinstance(path, Path):
        return read_filled(path), str(path), path.stem.encode(errors="replace").decode()
    return json_text(path), "the problem", "problem"


def read_plan_for(problem: Problem, path: Path, allows_unknown: bool = False) -> Sol:
    """Read a plan file, a sheet of rounds, or another solver's solution. Routes without start times are scheduled.

    With `allows_unknown`, a sheet may name visits and staff that the problem no longer has.
    """
    if path.is_dir() and (path / "plan.json").is_file():
        path = path / "plan.json"
    if is_sheets(path) and not (path.is_dir() or _is_misnamed(path)):
        if problem.days:
            raise InputError(f"{path}: a plan over several days is not read from a sheet; give its plan.json")
        return read_rounds(problem, path, allows_unknown)
    text = read_filled(path)
    if problem.days and (_is_json(text) or problem.teams):
        return Sol(parse_plan(parse_json(text, str(path))))
    if problem.days:
        return parse_periodic_solution(text, str(path), problem)
    if not _is_json(text):
        parse = parse_tour if is_tour(text) else parse_cordeau_solution if is_cordeau_solution(text) else parse_sol
        return parse(text, str(path), problem)
    document = parse_json(text, str(path))
    if is_vroom_solution(document):
        return parse_vroom_solution(document, problem)
    return parse_hhcrsp_solution(document, problem) if is_hhcrsp_solution(document) else Sol(parse_plan(document))


def _is_misnamed(path: Path) -> bool:
    """Whether a file named .csv or .tsv really holds JSON, a benchmark instance or a solution."""
    if not path.is_file() or path.suffix.lower() not in (".csv", ".tsv"):
        return False
    with path.open("rb") as file:
        head = file.read(400).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return re.match(rb"\s*(\{|Route ?#|NAME\s*:|\S+\s+VEHICLE\s+NUMBER|([0-9.]+\s+){12})", head) is not None


def _parse(text: str, source: str, name: str, format_name: str | None, roads: Roads) -> Problem:
    format_name = format_name or _text_format(text, source)
    if format_name in _TEXT_PARSERS:
        return _TEXT_PARSERS[format_name](text, source, name)
    if format_name not in (None, "vroom", *_JSON_PARSERS):
        raise InputError(f"setting format: {format_name} is no format of a routing problem, and this command needs one")
    document = parse_json(text, source)
    if format_name == "vroom" or (format_name is None and is_vroom(document)):
        return parse_vroom(document, name, roads)
    return _JSON_PARSERS[format_name or ("hhcrsp" if is_hhcrsp(document) else FORMAT)](document, name)


def _is_json(text: str) -> bool:
    return re.match(r'\s*[{\["/]', text) is not None


def _text_format(text: str, source: str) -> str | None:
    """The name of the text format, or None for JSON."""
    head = list(islice(lines_of(text, source), 2))
    if _is_json(text) or not head:
        return None
    if any(line.text.upper() == "VEHICLE" for line in head):
        return "solomon"
    if re.match(r"(param|set)\b", head[0].text):
        return "bredstrom"
    if re.match(r"[A-Za-z_]+\s*:", head[0].text):
        return "vrplib"
    if is_periodic(head):
        return "periodic"
    if re.match(r"[0-9]+\s", head[0].text) and (width := len(head[0].text.split())) in _BY_HEADER_WIDTH:
        return _BY_HEADER_WIDTH[width]
    known = "VRPLIB, Solomon, Bredström, Cordeau, Malheiros or Li & Lim"
    head[0].fail(f"not valid JSON, {known} text: it begins with {shown(head[0].text)}")
