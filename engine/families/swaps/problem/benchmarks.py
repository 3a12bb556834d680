"""The public files of Gandra, Calik, Toffolo, Carvalho and Vanden Berghe (2022). Vessel 0 becomes v0, and body 0 b0."""

import re
from collections.abc import Mapping

import numpy as np

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.engine.families.swaps.problem import instance, model
from equiroute.engine.families.swaps.problem.instance import MAX_BODIES, MAX_CONTAINERS, SwapInstance
from equiroute.engine.families.swaps.problem.model import Body, Request, Service, Terminal, Vessel
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.kit.parsing import MAX_SITES
from equiroute.problems.lines import Line, lines_of

SECTIONS = ("problem_info", "nodes", "vessel", "bodies", "requests", "distance_matrix")
_HEADING = re.compile(rf"^[^\S\n]*#+[^\S\n]*({'|'.join(SECTIONS)})\b", re.IGNORECASE | re.MULTILINE)
_HEADER = {  # each key with its lowest and highest value
    "speed(meters/minute)": (1, MAX_NUMBER),
    "coupling_time": (0, MAX_NUMBER),
    "decoupling_time": (0, MAX_NUMBER),
    "body_capacity": (0, MAX_CONTAINERS),
    "max_bodies": (0, MAX_BODIES),
    "total_number_of_nodes": (1, MAX_SITES),
    "total_number_of_vessels": (0, instance.MAX_VESSELS),
    "total_number_of_bodies": (0, MAX_BODIES),
    "total_number_of_requests": (0, instance.MAX_REQUESTS),
    "unscheduled_cost_coefficient": (0, MAX_NUMBER),
    "service_time": (0, 10**4),
}
_PARKING = {"1": model.WITH_SERVICE, "-2": model.ALWAYS, "0": model.NEVER}
_END = ("place", "from", "to")


def benchmark_format(text: str) -> str | None:
    return "vsbr" if re.match(r"(\s*#[^\r\n]*[\r\n])*?\s*#+\s*problem_info", text[:2_000], re.IGNORECASE) else None


def parse_vsbr(text: str, source: str) -> SwapInstance:
    sections = _sections(text, source)
    header = _parse_header(sections["problem_info"], source)
    sizes = {key: header[f"total_number_of_{key}"] for key in ("nodes", "vessels", "bodies", "requests")}
    for name, size in zip(SECTIONS[1:], (*sizes.values(), sizes["nodes"]), strict=True):
        if len(sections[name]) != size:
            raise InputError(f"{source}: the section {name} has {len(sections[name])} lines, not {size}")
    for lines in (sections[name] for name in SECTIONS[1:-1]):
        for number, line in enumerate(lines):
            line.whole(line.text.split()[0], "id", number, number)
    rows, columns = sections["distance_matrix"], ["distance"] * sizes["nodes"]
    metres = np.array([[line.real(word, "distance") for word in line.words(columns)] for line in rows])
    for index in np.flatnonzero(metres.diagonal()).tolist():
        rows[index].fail("a place's distance to itself must be 0")
    problem = SwapInstance(
        body_capacity=header["body_capacity"],
        max_bodies=header["max_bodies"],
        attach_time=header["coupling_time"],
        detach_time=header["decoupling_time"],
        container_time=header["service_time"],
        outsourcing_cost=header["unscheduled_cost_coefficient"],
        places=tuple(map(_terminal, sections["nodes"])),
        vessels=(vessels := tuple(_vessel(line, sizes) for line in sections["vessel"])),
        bodies=tuple(_body(line, sizes, vessels) for line in sections["bodies"]),
        requests=tuple(_request(line, sizes) for line in sections["requests"]),
        travel_times=np.floor(metres / header["speed(meters/minute)"] + 0.5),
    )
    for key, index, cause in instance.contradictions(problem):
        sections[key][index].fail(cause)
    return problem


def _sections(text: str, source: str) -> dict[str, list[Line]]:
    """A heading looks like a comment, so it is marked before the lines are read."""
    sections: dict[str, list[Line]] = {}
    for line in lines_of(_HEADING.sub(r"§\1 ", re.sub(r"\r*\n|\r", "\n", text)), source):
        if line.text.startswith("§"):
            if (name := line.text[1:].split(" ")[0].lower()) in sections:
                line.fail(f"the section {name} appears twice")
            sections[name] = []
        elif not sections:
            line.fail(f"expected ##Problem_info, found {shown(line.text)}")
        else:
            next(reversed(sections.values())).append(line)
    if missing := [name for name in SECTIONS if name not in sections]:
        raise InputError(f"{source}: the section {missing[0]} is missing")
    return sections


def _parse_header(lines: list[Line], source: str) -> dict[str, int]:
    header: dict[str, int] = {}
    for line in lines:
        key, _, value = map(str.strip, line.text.lower().partition(":"))
        if key not in _HEADER or key in header:
            line.fail(f"{key} appears twice" if key in header else unknown("key", key, _HEADER))
        header[key] = line.whole(value, key, *_HEADER[key])
    if missing := [key for key in _HEADER if key not in header]:
        raise InputError(f"{source}: the section problem_info lacks {missing[0]}")
    return header


def _id(line: Line) -> str:
    return str(int(float(line.text.split()[0])))


def _place(line: Line, word: str, sizes: Mapping[str, int]) -> str:
    return str(line.whole(word, "place", 0, sizes["nodes"] - 1))


def _terminal(line: Line) -> Terminal:
    if (flag := line.words(("id", "flag"))[1]) not in _PARKING:
        line.fail(unknown("flag", flag, _PARKING))
    return Terminal(id=_id(line), parking=_PARKING[flag])


def _vessel(line: Line, sizes: Mapping[str, int]) -> Vessel:
    _, place, start = line.words(("id", "place", "start"))
    return Vessel(id=f"v{_id(line)}", place=_place(line, place, sizes), start=line.real(start, "start"))


def _body(line: Line, sizes: Mapping[str, int], vessels: tuple[Vessel, ...]) -> Body:
    _, word, at = line.words(("id", "vessel", "place"))
    vessel, place = line.whole(word, "vessel", -1, len(vessels) - 1), _place(line, at, sizes)
    if vessel >= 0 and place != vessels[vessel].place:
        line.fail(f"the body is at {place}, but its vessel is at {vessels[vessel].place}")
    return Body(id=f"b{_id(line)}", place=place) if vessel < 0 else Body(id=f"b{_id(line)}", vessel=vessels[vessel].id)


def _request(line: Line, sizes: Mapping[str, int]) -> Request:
    words = line.words(("id", *_END, *_END, "containers", "body"))
    pickup, delivery = (
        None if place == "-1" else Service(place=_place(line, place, sizes), window=line.window(opens, closes))
        for place, opens, closes in (words[1:4], words[4:7])
    )
    containers = line.whole(words[7], "containers", 0, MAX_CONTAINERS)
    number = line.whole(words[8], "body", -1, sizes["bodies"] - 1)
    body = None if number < 0 else f"b{number}"
    return Request(id=_id(line), containers=containers, pickup=pickup, delivery=delivery, body=body)


PARSERS = {"vsbr": parse_vsbr}
