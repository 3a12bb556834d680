"""Reader of VRPLIB and TSPLIB files, with PyVRP's keys for fleets and prizes. Node n gets the id n - 1."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.lines import Line
from equiroute.problems.routing.formats.sections import LAYOUTS, SECTION, Entry, Sections, split_sections
from equiroute.problems.routing.model import (
    ANY_TIME,
    MAX_LOADS,
    MAX_MATRIX_PLACES,
    MAX_PLACES,
    MAX_VEHICLES,
    MAX_VISITS,
    Client,
    Convention,
    Place,
    Problem,
    Vehicle,
    Visit,
)


class Kind(NamedTuple):
    """What a TYPE needs, and the conventions of the set that is known under it."""

    needs: tuple[str, ...]
    rounding: str = "nint"
    convention: Convention = Convention()


_LOADS = ("DEMAND_SECTION", "CAPACITY")
_WINDOWS = (*_LOADS, "TIME_WINDOW_SECTION")
KINDS = {
    **dict.fromkeys(("TSP", "ATSP"), Kind(())),
    **dict.fromkeys(("CVRP", "ACVRP", "DCVRP", "OVRP"), Kind(_LOADS)),
    **dict.fromkeys(("VRPTW", "CVRPTW"), Kind(_WINDOWS, "trunc1")),
    "PCVRPTW": Kind((*_WINDOWS, "PRIZE_SECTION"), "trunc1", Convention(10)),
    "MDVRP": Kind(_LOADS, "nint3", Convention(1000)),
    "MDVRPTW": Kind(_WINDOWS, "nint3", Convention(1000)),
    "SDVRPTW": Kind((*_WINDOWS, "VEHICLES_ALLOWED_CLIENTS_SECTION"), "nint3", Convention(1000)),
    "HFVRP": Kind(_LOADS, "none", Convention(0.01, 2)),
}
# The rounding that each implies; EUC_2D leaves it to the TYPE.
WEIGHT_TYPES = {"EUC_2D": None, "EXPLICIT": "none", "EXACT_2D": "none", "CEIL_2D": "ceil", "FLOOR_2D": "floor"}
# Each is one value for all vehicles, or a section with a row for each.
VEHICLE_KEYS = {
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
}
_CHOICES: dict[str, Collection[str]] = {
    "TYPE": KINDS,
    "EDGE_WEIGHT_TYPE": WEIGHT_TYPES,
    "EDGE_WEIGHT_FORMAT": (*LAYOUTS, "FUNCTION"),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "NO_COORDS"),
}
_EITHER = ("CAPACITY", "SERVICE_TIME", "VEHICLES_DEPOT", *VEHICLE_KEYS)
_KEYS = ("NAME", "COMMENT", "DIMENSION", "VEHICLES", "DISTANCE", "DISPLAY_DATA_TYPE", *_CHOICES, *_EITHER)
_SECTIONS = ("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "TIME_WINDOW", "PRIZE", "DEPOT", *_EITHER)
_MODELLED = {*_KEYS, *(name + SECTION for name in (*_SECTIONS, "VEHICLES_ALLOWED_CLIENTS"))}
_ONE, _TWO, _LOAD = range(1, 2), range(2, 3), range(1, MAX_LOADS + 1)

Parse = Callable[[Line, list[str]], Any]


def parse_vrplib(text: str, source: str, default_name: str) -> Problem:
    file = split_sections(text, source, _admit)
    size = _count(file.required("DIMENSION"))
    type_name = _type_name(file)
    weight_type = file.required("EDGE_WEIGHT_TYPE").value.upper()
    places, matrix = _places(file, size, weight_type), _matrix(file, size, weight_type)
    depots = _depots(file, size)
    visits = _visits(file, size, depots)
    vehicles = _vehicles(file, size, depots, type_name, visits)
    _require_whole(file, type_name, ends_in_newline=text.rstrip(" \t").endswith(("\n", "\r")))
    priced = any(key in name for name in file.entries for key in ("PRIZE", "_COST"))
    return Problem(
        name=(file.entries["NAME"].value.strip('"') if "NAME" in file.entries else "") or default_name,
        places=places,
        vehicles=vehicles,
        clients=tuple(Client(visit.id, visit.id) for visit in visits),
        visits=_with_allowed_vehicles(file, size, visits, len(vehicles)),
        matrix=matrix,
        objectives=("cost" if priced else "distance",),
        source=source,
        rounding=WEIGHT_TYPES[weight_type] or KINDS[type_name].rounding,
        convention=KINDS[type_name].convention,
    )


def _admit(entry: Entry) -> None:
    if entry.name not in _MODELLED:
        entry.line.fail(f"{entry.name[:60]} is not supported, and ignoring it could give a plan that breaks it")
    if entry.name in _CHOICES:
        if entry.name == "TYPE":  # a remark may follow it
            entry.value = entry.value.partition(" (")[0].strip()
        entry.choice(_CHOICES[entry.name])
    if entry.name in ("DIMENSION", "VEHICLES"):
        _count(entry)


def _count(entry: Entry) -> int:
    return entry.line.whole(entry.value, entry.name, 1, MAX_PLACES if entry.name == "DIMENSION" else MAX_VEHICLES)


def _type_name(file: Sections) -> str:
    if "TYPE" in file.entries:
        return file.entries["TYPE"].value.upper()
    if "TIME_WINDOW_SECTION" in file.entries:
        return "VRPTW"
    return "CVRP" if any(name.startswith(("CAPACITY", "DEMAND", "VEHICLES")) for name in file.entries) else "TSP"


def _require_whole(file: Sections, type_name: str, ends_in_newline: bool) -> None:
    for name in KINDS[type_name].needs:
        if name + SECTION not in file.entries:
            file.required(name, f", which a {type_name} needs")
    # EOF is optional, but without it only the depots at the end, or a TSP's last line break, show that all is there.
    ends_with_depots = list(file.entries)[-1] == "DEPOT_SECTION"
    may_end = ends_in_newline and (not KINDS[type_name].needs or "DEPOT_SECTION" in file.entries)
    if not (file.has_eof or ends_with_depots or may_end):
        file.last_line.fail("the file seems to be cut short; if it is whole, end it with a line EOF")


def _places(file: Sections, size: int, weight_type: str) -> tuple[Place, ...]:
    if weight_type != "EXPLICIT":
        file.required("NODE_COORD_SECTION")
    section = file.entries.get("NODE_COORD_SECTION") or file.entries.get("DISPLAY_DATA_SECTION")
    if section is None:
        return tuple(Place(str(node)) for node in range(size))
    points = section.numbered(
        size, "node", _TWO, lambda row, words: [row.real(word, "coordinate", -MAX_NUMBER) for word in words]
    )
    return tuple(Place(str(node), x, y) for node, (x, y) in enumerate(points))


def _matrix(file: Sections, size: int, weight_type: str) -> NDArray[np.float64] | None:
    if weight_type != "EXPLICIT":
        if section := file.entries.get("EDGE_WEIGHT_SECTION"):
            section.line.fail(f"EDGE_WEIGHT_SECTION contradicts the EDGE_WEIGHT_TYPE {weight_type}")
        return None
    if size > MAX_MATRIX_PLACES:
        file.entries["DIMENSION"].line.fail(f"DIMENSION: {size:,} is over a matrix's limit of {MAX_MATRIX_PLACES:,}")
    layout = file.required("EDGE_WEIGHT_FORMAT").choice(LAYOUTS)
    return file.required("EDGE_WEIGHT_SECTION").matrix(size, layout)


def _depots(file: Sections, size: int) -> list[int]:
    section = file.entries.get("DEPOT_SECTION")
    if section is None:
        return [0]
    words = [(row, word) for row in section.rows for word in row.text.split()]
    if words and words[-1][1] == "-1":
        words.pop()
    if not words:
        section.last_line.fail("DEPOT_SECTION names no depot")
    return list(dict.fromkeys(row.whole(word, "DEPOT_SECTION: node number", 1, size) - 1 for row, word in words))


def _values(file: Sections, key: str, count: int, kind: str, widths: range, parse: Parse, default: Any) -> list[Any]:
    """For each node or vehicle: from the key's section, else from its one value for all, else the default."""
    single, section = file.entries.get(key), file.entries.get(key + SECTION)
    if single and section:
        section.line.fail(f"{section.name} contradicts {key} in line {single.line.number}")
    if section:
        return section.numbered(count, kind, widths, parse)
    if single and len(single.value.split()) not in widths:
        single.line.real(single.value, key)
    return [parse(single.line, single.value.split()) if single else default] * count


def _number(key: str) -> Parse:
    return lambda row, words: row.real(words[0], key)


def _load(key: str, dimensions: int) -> Parse:
    def parse(row: Line, words: list[str]) -> tuple[float, ...]:
        if dimensions and len(words) != dimensions:
            row.fail(f"{key}: has {len(words)} values, but the first row of DEMAND_SECTION has {dimensions}")
        return tuple(row.real(word, key) for word in words)

    return parse


def _dimensions(file: Sections) -> int:
    section = file.entries.get("DEMAND_SECTION")
    return len(section.rows[0].text.split()) - 1 if section and section.rows else 0


def _windows(file: Sections, size: int) -> list[Any]:
    return _values(file, "TIME_WINDOW", size, "node", _TWO, lambda row, words: row.window(*words), None)


def _visits(file: Sections, size: int, depots: list[int]) -> list[Visit]:
    if size - len(depots) > MAX_VISITS:
        file.entries["DIMENSION"].line.fail(f"{size - len(depots):,} customers are over the limit of {MAX_VISITS:,}")
    demands = _values(file, "DEMAND", size, "node", _LOAD, _load("DEMAND_SECTION", _dimensions(file)), ())
    durations = _values(file, "SERVICE_TIME", size, "node", _ONE, _number("SERVICE_TIME"), 0)
    prizes = _values(file, "PRIZE", size, "node", _ONE, _number("PRIZE_SECTION"), 0)
    windows, is_depot = _windows(file, size), set(depots)
    for name in ("DEMAND_SECTION", "SERVICE_TIME_SECTION", "PRIZE_SECTION"):
        for row in file.entries[name].rows if name in file.entries else ():
            node, *values = map(float, row.text.split())
            if node - 1 in is_depot and any(values):
                row.fail(f"{name}: node {node:.0f} is a depot, for which only 0 is supported")
    return [
        Visit(
            id=str(node),
            client=str(node),
            duration=durations[node],
            windows=(windows[node],) if windows[node] else (),
            demand=demands[node],
            prize=prizes[node] or None,  # as in PyVRP, a customer without a prize is required
        )
        for node in range(size)
        if node not in is_depot
    ]


def _vehicles(file: Sections, size: int, depots: list[int], type_name: str, visits: list[Visit]) -> tuple[Vehicle, ...]:
    def depot(row: Line, words: list[str]) -> int:
        node = row.whole(words[0], "VEHICLES_DEPOT: node number", 1, size) - 1
        if node not in depots:
            row.fail(f"VEHICLES_DEPOT: node {node + 1} is not in DEPOT_SECTION")
        return node

    count = _fleet_size(file, type_name, len(visits))
    if len(depots) > 1 and "VEHICLES_DEPOT" not in file.entries:
        file.required("VEHICLES_DEPOT_SECTION", ", which several depots need")
    homes = _values(file, "VEHICLES_DEPOT", count, "vehicle", _ONE, depot, depots[0])
    own = {"capacity": _values(file, "CAPACITY", count, "vehicle", _LOAD, _load("CAPACITY", _dimensions(file)), ())}
    for key, name in VEHICLE_KEYS.items():
        own[name] = _values(file, key, count, "vehicle", _ONE, _number(key), getattr(Vehicle, name))
    if limit := file.entries.get("DISTANCE"):  # it counts service time too
        most = limit.line.real(limit.value, "DISTANCE")
        own["max_duration"] = [most if other is None else min(most, other) for other in own["max_duration"]]
    windows = _windows(file, size)
    return tuple(
        Vehicle(
            id=str(index + 1),
            start=str(home),
            end=None if type_name == "OVRP" else str(home),
            shift=windows[home] or ANY_TIME,
            **{name: values[index] for name, values in own.items()},
        )
        for index, home in enumerate(homes)
    )


def _fleet_size(file: Sections, type_name: str, num_visits: int) -> int:
    """Without VEHICLES the fleet is unlimited, for which a vehicle a visit is enough."""
    if "VEHICLES" in file.entries:
        return _count(file.entries["VEHICLES"])
    for name, entry in file.entries.items():
        if name.startswith(("VEHICLES", "CAPACITY")) and name.endswith(SECTION):
            entry.line.fail(f"{name} needs the key VEHICLES")
    return max(1, num_visits) if KINDS[type_name].needs else 1


def _with_allowed_vehicles(file: Sections, size: int, visits: list[Visit], num_vehicles: int) -> tuple[Visit, ...]:
    section = file.entries.get("VEHICLES_ALLOWED_CLIENTS_SECTION")
    if section is None:
        return tuple(visits)

    def nodes(row: Line, words: list[str]) -> set[str]:
        return {str(row.whole(word, f"{section.name}: node number", 1, size) - 1) for word in words}

    serves = section.numbered(num_vehicles, "vehicle", range(size + 1), nodes)
    return tuple(
        replace(visit, vehicles=tuple(str(number) for number, own in enumerate(serves, 1) if visit.id in own))
        for visit in visits
    )
