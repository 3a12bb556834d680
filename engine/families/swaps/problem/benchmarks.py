"""The public files of Gandra, Calik, Toffolo, Carvalho and Vanden Berghe (2022). Vessels become v0, and bodies b0."""

import re
from collections.abc import Mapping

import numpy as np

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.engine.families.swaps.problem.instance import (
    MAX_BODIES,
    MAX_CONTAINERS,
    MAX_REQUESTS,
    MAX_VESSELS,
    SwapInstance,
    contradictions,
)
from equiroute.engine.families.swaps.problem.model import (
    ALWAYS,
    NEVER,
    WITH_SERVICE,
    Body,
    Request,
    Service,
    Terminal,
    Vessel,
)
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.kit.sites import MAX_SITES
from equiroute.problems.lines import Line, lines_of

SECTIONS = ("problem_info", "nodes", "vessel", "bodies", "requests", "distance_matrix")
_HEADING = re.compile(rf"^[^\S\n]*#+[^\S\n]*({'|'.join(SECTIONS)})\b", re.IGNORECASE | re.MULTILINE)
_FACTS = {  # each with its least and most
    "speed(meters/minute)": (1, MAX_NUMBER),
    "coupling_time": (0, MAX_NUMBER),
    "decoupling_time": (0, MAX_NUMBER),
    "body_capacity": (0, MAX_CONTAINERS),
    "max_bodies": (0, MAX_BODIES),
    "total_number_of_nodes": (1, MAX_SITES),
    "total_number_of_vessels": (0, MAX_VESSELS),
    "total_number_of_bodies": (0, MAX_BODIES),
    "total_number_of_requests": (0, MAX_REQUESTS),
    "unscheduled_cost_coefficient": (0, MAX_NUMBER),
    "service_time": (0, 10**4),
}
_PARKING = {"1": WITH_SERVICE, "-2": ALWAYS, "0": NEVER}
_END = ("place", "from", "to")


def benchmark_format(text: str) -> str | None:
    return "vsbr" if re.match(r"(\s*#[^\r\n]*[\r\n])*?\s*#+\s*problem_info", text[:2_000], re.IGNORECASE) else None


def parse_vsbr(text: str, source: str) -> SwapInstance:
    sections = _sections(text, source)
    facts = _facts(sections["problem_info"], source)
    sizes = {key: facts[f"total_number_of_{key}"] for key in ("nodes", "vessels", "bodies", "requests")}
    for name, size in zip(SECTIONS[1:], (*sizes.values(), sizes["nodes"]), strict=True):
        if len(sections[name]) != size:
            raise InputError(f"{source}: the section {name} has {len(sections[name])} lines, not {size}")
    for lines in (sections[name] for name in SECTIONS[1:-1]):
        for number, line in enumerate(lines):
            line.whole(line.text.split()[0], "id", number, number)
    rows = sections["distance_matrix"]
    metres = np.array(
        [[line.real(own, "distance") for own in line.words(["distance"] * sizes["nodes"])] for line in rows]
    )
    for index in np.flatnonzero(metres.diagonal()).tolist():
        rows[index].fail("a place's distance to itself must be 0")
    way = SwapInstance(
        body_capacity=facts["body_capacity"],
        max_bodies=facts["max_bodies"],
        attach_time=facts["coupling_time"],
        detach_time=facts["decoupling_time"],
        container_time=facts["service_time"],
        outsourcing_cost=facts["unscheduled_cost_coefficient"],
        places=tuple(map(_terminal, sections["nodes"])),
        vessels=(vessels := tuple(_vessel(line, sizes) for line in sections["vessel"])),
        bodies=tuple(_body(line, sizes, vessels) for line in sections["bodies"]),
        requests=tuple(_request(line, sizes) for line in sections["requests"]),
        travel_times=np.floor(metres / facts["speed(meters/minute)"] + 0.5),
    )
    for key, index, cause in contradictions(way):
        sections[key][index].fail(cause)
    return way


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
    for name in (own for own in SECTIONS if own not in sections):
        raise InputError(f"{source}: the section {name} is missing")
    return sections


def _facts(lines: list[Line], source: str) -> dict[str, int]:
    facts: dict[str, int] = {}
    for line in lines:
        key, _, value = (own.strip() for own in line.text.lower().partition(":"))
        if key not in _FACTS or key in facts:
            line.fail(f"{key} appears twice" if key in facts else unknown("key", key, _FACTS))
        facts[key] = line.whole(value, key, *_FACTS[key])
    for key in (own for own in _FACTS if own not in facts):
        raise InputError(f"{source}: the section problem_info lacks {key}")
    return facts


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
    containers, body = (
        line.whole(words[7], "containers", 0, MAX_CONTAINERS),
        line.whole(words[8], "body", -1, sizes["bodies"] - 1),
    )
    return Request(
        id=_id(line), containers=containers, pickup=pickup, delivery=delivery, body=None if body < 0 else f"b{body}"
    )


PARSERS = {"vsbr": parse_vsbr}
