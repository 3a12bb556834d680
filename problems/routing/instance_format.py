"""Reader and writer of `equiroute/1`."""

import hashlib
import json
from collections.abc import Callable, Collection
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER, Node, dumps, load, require_format
from equiroute.problems.files import write_whole
from equiroute.problems.routing.measures import short_names
from equiroute.problems.routing.model import BEST_QUALIFICATION, Client, Place, Problem, Vehicle, Visit

FORMAT = "equiroute/1"
MAX_VISITS = 5_000
MAX_PLACES = 6_000
MAX_VEHICLES = 1_000
MAX_ZONE_RANK = 1_000_000

Entry = TypeVar("Entry", Place, Vehicle, Client, Visit)
Value = TypeVar("Value")


def read_instance(path: Path) -> Problem:
    return parse_instance(load(path), path.stem.encode(errors="replace").decode())


def parse_instance(document: Node, default_name: str) -> Problem:
    require_format(document, FORMAT)
    top = document.fields(
        ("format", "places", "vehicles", "clients", "visits"), ("name", "waiting", "travel", "objectives")
    )
    places = _by_id(top["places"], MAX_PLACES, lambda node: _place(node, needs_coordinates="travel" not in top))
    vehicles = _by_id(top["vehicles"], MAX_VEHICLES, lambda node: _vehicle(node, places))
    clients = _by_id(top["clients"], MAX_VISITS, lambda node: _client(node, places))
    visits = _by_id(top["visits"], MAX_VISITS, lambda node: _visit(node, clients))
    waiting = _optional(top, "waiting", lambda node: node.choice("waiting rule", ("before_departure", "anywhere")))
    objectives = [node.text() for node in top["objectives"].items()] if "objectives" in top else []
    return Problem(
        name=_optional(top, "name", Node.text) or default_name,
        places=tuple(places.values()),
        vehicles=tuple(vehicles.values()),
        clients=tuple(clients.values()),
        visits=tuple(visits.values()),
        matrix=_optional(top, "travel", lambda node: _matrix(node.fields(("minutes",))["minutes"], len(places))),
        waits_on_the_way=waiting != "before_departure",
        objectives=short_names(objectives, f"{document.source}: objectives"),
        source=document.source,
    )


def _optional(fields: dict[str, Node], key: str, parse: Callable[[Node], Value]) -> Value | None:
    return parse(fields[key]) if key in fields else None


def _by_id(node: Node, limit: int, parse: Callable[[Node], Entry]) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for item in node.items(limit):
        entry = parse(item)
        if entry.id in entries:
            first = list(entries).index(entry.id)
            item.entries()["id"].fail(f"duplicate id {shown(entry.id)}, first used at {node.path}[{first}]")
        entries[entry.id] = entry
    return entries


def _place(node: Node, needs_coordinates: bool) -> Place:
    fields = node.fields(("id",), ("x", "y", "zone"))
    x, y = _optional(fields, "x", Node.number), _optional(fields, "y", Node.number)
    if needs_coordinates and (x is None or y is None):
        node.fail("needs 'x' and 'y', since the file has no 'travel' matrix")
    return Place(fields["id"].text(), x, y, _optional(fields, "zone", Node.text))


def _vehicle(node: Node, places: Collection[str]) -> Vehicle:
    fields = node.fields(("id", "start", "end", "shift"), ("qualification", "zone_rank"))

    def grades(key: str, highest: int) -> dict[str, int]:
        entries = _optional(fields, key, Node.entries) or {}
        return {name: grade.integer(1, highest) for name, grade in entries.items()}

    return Vehicle(
        id=fields["id"].text(),
        start=fields["start"].choice("place", places),
        end=fields["end"].choice("place", places),
        shift=fields["shift"].interval(),
        qualification=grades("qualification", BEST_QUALIFICATION),
        zone_rank=grades("zone_rank", MAX_ZONE_RANK),
    )


def _client(node: Node, places: Collection[str]) -> Client:
    fields = node.fields(("id", "place"), ("deadline", "preferred_window"))
    return Client(
        id=fields["id"].text(),
        place=fields["place"].choice("place", places),
        deadline=_optional(fields, "deadline", Node.time),
        preferred_window=_optional(fields, "preferred_window", Node.interval),
    )


def _visit(node: Node, clients: Collection[str]) -> Visit:
    fields = node.fields(("id", "client", "duration"), ("service",))
    return Visit(
        id=fields["id"].text(),
        client=fields["client"].choice("client", clients),
        duration=fields["duration"].time(),
        service=_optional(fields, "service", Node.text),
    )


def _matrix(node: Node, num_places: int) -> NDArray[np.float64]:
    rows = node.items()
    if len(rows) != num_places:
        node.fail(f"has {len(rows)} rows, but there are {num_places} places")
    matrix = np.zeros((num_places, num_places))
    for index, row in enumerate(rows):
        if not isinstance(row.value, list):
            row.expected("a list")
        if len(row.value) != num_places:
            row.fail(f"has {len(row.value)} entries, but there are {num_places} places")
        # A node for each cell is slow, so only a faulty row is walked that way.
        sound = all(type(cell) in (int, float) and 0 <= cell <= MAX_NUMBER for cell in row.value)
        matrix[index] = row.value if sound else [cell.time() for cell in row.items()]
    matrix.flags.writeable = False
    return matrix


def instance_document(problem: Problem) -> dict[str, Any]:
    document: dict[str, Any] = {"format": FORMAT, "name": problem.name}
    if not problem.waits_on_the_way:
        document["waiting"] = "before_departure"
    if problem.objectives:
        document["objectives"] = list(problem.objectives)
    for key in ("places", "vehicles", "clients", "visits"):
        document[key] = [
            {name: _plain(value) for name, value in asdict(entry).items() if value not in (None, {})}
            for entry in getattr(problem, key)
        ]
    if problem.matrix is not None:
        document["travel"] = {"minutes": problem.matrix.tolist()}
    return document


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def write_instance(problem: Problem, path: Path) -> None:
    write_whole(path, dumps(instance_document(problem)))


def instance_hash(problem: Problem) -> str:
    """SHA-256 of the problem's content: spacing, encoding and the order of keys do not count."""
    return hashlib.sha256(json.dumps(instance_document(problem), sort_keys=True).encode()).hexdigest()
