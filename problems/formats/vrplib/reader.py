"""Reader of VRPLIB and TSPLIB files, with the further keys of PyVRP and LKH-3. Node n gets the id n - 1."""

from collections.abc import Callable, Collection, Sized
from dataclasses import replace
from typing import Any, NamedTuple

from equiroute.problems.formats.vrplib.fixed_edges import legs_against_fixed_edges
from equiroute.problems.formats.vrplib.requests import REQUESTS, Node, nodes_in, rides_among
from equiroute.problems.formats.vrplib.sections import LAYOUTS, SECTION, Entry, Sections, split_sections
from equiroute.problems.formats.vrplib.weights import WEIGHT_TYPES, Weights, parse_weights
from equiroute.problems.lines import Line
from equiroute.problems.model.problem import (
    ANY_TIME,
    MAX_LOADS,
    MAX_PLACES,
    MAX_VEHICLES,
    MAX_VISITS,
    Client,
    Convention,
    Problem,
    Vehicle,
    Visit,
)


class ProblemType(NamedTuple):
    """The sections that a TYPE needs, and the conventions of the benchmark set of that type."""

    needs: tuple[str, ...] = ()
    rounding: str = "nint"
    convention: Convention = Convention()
    has_fleet: bool = True


_WINDOWS = ("TIME_WINDOW_SECTION",)
PROBLEM_TYPES = {
    **dict.fromkeys(("TSP", "ATSP"), ProblemType(has_fleet=False)),
    "TSPTW": ProblemType(_WINDOWS, has_fleet=False),
    **dict.fromkeys(("CVRP", "ACVRP", "DCVRP", "OVRP"), ProblemType()),
    **dict.fromkeys(("VRPTW", "CVRPTW"), ProblemType(_WINDOWS, "trunc1")),
    "PCVRPTW": ProblemType((*_WINDOWS, "PRIZE_SECTION"), "trunc1", Convention(10)),
    "CPTP": ProblemType(("PRIZE_SECTION",), "none"),
    "MDVRP": ProblemType((), "nint3", Convention(1000)),
    "MDVRPTW": ProblemType(_WINDOWS, "nint3", Convention(1000)),
    "SDVRPTW": ProblemType((*_WINDOWS, "VEHICLES_ALLOWED_CLIENTS_SECTION"), "nint3", Convention(1000)),
    "HFVRP": ProblemType((), "none", Convention(0.01, 2)),
    "PDPTW": ProblemType((REQUESTS,), "none"),
}
# Each is one value for all vehicles, or a section with a row for each.
VEHICLE_KEYS = {
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
}
_CHOICES: dict[str, Collection[str]] = {
    "TYPE": PROBLEM_TYPES,
    "EDGE_WEIGHT_TYPE": WEIGHT_TYPES,
    "EDGE_WEIGHT_FORMAT": (*LAYOUTS, "FUNCTION"),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "THREED_COORDS", "NO_COORDS"),
}
_KEY_OR_SECTION = ("CAPACITY", "SERVICE_TIME", "VEHICLES_DEPOT", *VEHICLE_KEYS)
_KEYS = ("NAME", "COMMENT", "DIMENSION", "VEHICLES", "DISTANCE", "SCALE", "DISPLAY_DATA_TYPE", *_CHOICES)
_SECTIONS = ("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "TIME_WINDOW", "PRIZE", "DEPOT", "FIXED_EDGES")
_MODELLED = {*_KEYS, *_KEY_OR_SECTION, REQUESTS}
_MODELLED |= {name + SECTION for name in (*_SECTIONS, *_KEY_OR_SECTION, "VEHICLES_ALLOWED_CLIENTS")}
_ONE, _TWO, _LOAD = range(1, 2), range(2, 3), range(1, MAX_LOADS + 1)

Parse = Callable[[Line, list[str]], Any]


def parse_vrplib(text: str, source: str, default_name: str) -> Problem:
    file = split_sections(text, source, _check_entry)
    size = _count(file.required("DIMENSION"))
    type_name = _type_name(file)
    weights, depots, nodes = parse_weights(file, size), _depots(file, size), _requests(file, size, type_name)
    windows = _windows(file, size, nodes)
    visits = _visits(file, depots, windows, nodes)
    vehicles = _vehicles(file, depots, windows, type_name, len(visits))
    _require_complete(file, type_name, ends_in_newline=text.rstrip(" \t").endswith(("\n", "\r")))
    priced = any(key in name for name in file.entries for key in ("PRIZE", "_COST"))
    return Problem(
        name=(file.entries["NAME"].value.strip('"') if "NAME" in file.entries else "") or default_name,
        places=weights.places,
        vehicles=vehicles,
        clients=tuple(Client(visit.id, visit.id) for visit in visits),
        visits=_with_allowed_vehicles(file, size, visits, len(vehicles)),
        rides=rides_among(nodes, depots),
        matrix=weights.matrix,
        forbidden=_forbidden(file, weights, type_name, vehicles),
        objectives=("cost" if priced else "distance",),
        source=source,
        rounding=weights.rounding or PROBLEM_TYPES[type_name].rounding,
        convention=_convention(file, weights, type_name),
    )


def _check_entry(entry: Entry) -> None:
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
    if REQUESTS in file.entries:
        return "PDPTW"
    if "TIME_WINDOW_SECTION" in file.entries:
        return "VRPTW"
    return "CVRP" if any(name.startswith(("CAPACITY", "DEMAND", "VEHICLES")) for name in file.entries) else "TSP"


def _require_complete(file: Sections, type_name: str, ends_in_newline: bool) -> None:
    kind = PROBLEM_TYPES[type_name]
    for name in kind.needs:
        file.required(name, f", which a {type_name} needs")
    if kind.has_fleet and _dimensions(file) and "CAPACITY_SECTION" not in file.entries:
        file.required("CAPACITY", f", which a {type_name} with loads needs")
    # EOF is optional. Without it, a final DEPOT_SECTION or a final line break must show that the file is complete.
    ends_with_depots = list(file.entries)[-1] == "DEPOT_SECTION"
    may_end = ends_in_newline and (not kind.has_fleet or "DEPOT_SECTION" in file.entries)
    if not (file.has_eof or ends_with_depots or (may_end and not _lacks_demands(file, type_name))):
        file.last_line.fail("the file seems to be cut short; if it is whole, end it with a line EOF")


def _lacks_demands(file: Sections, type_name: str) -> bool:
    return PROBLEM_TYPES[type_name].has_fleet and not _dimensions(file)


def _convention(file: Sections, weights: Weights, type_name: str) -> Convention:
    remarks = [weights.remark, "There is no DEMAND_SECTION, so nothing is loaded." * _lacks_demands(file, type_name)]
    convention = PROBLEM_TYPES[type_name].convention if weights.scale is None else Convention(weights.scale)
    return convention._replace(remark=" ".join(filter(None, remarks)) or None)


def _forbidden(file: Sections, weights: Weights, type_name: str, fleet: Sized) -> tuple[tuple[str, str], ...]:
    if (section := file.entries.get("FIXED_EDGES_SECTION")) is None:
        return ()
    if type_name not in ("TSP", "ATSP") or len(fleet) > 1 or "TIME_WINDOW_SECTION" in file.entries:
        section.line.fail("FIXED_EDGES_SECTION is supported only for a TSP or ATSP with one vehicle and no windows")
    return legs_against_fixed_edges(section, len(weights.places), is_symmetric=type_name == "TSP")


def _requests(file: Sections, size: int, type_name: str) -> list[Node]:
    if (section := file.entries.get(REQUESTS)) is None:
        return []
    if type_name != "PDPTW":
        section.line.fail(f"{REQUESTS} is supported only for the TYPE PDPTW")
    for name in ("DEMAND_SECTION", "PRIZE_SECTION"):
        if name in file.entries:
            file.entries[name].line.fail(f"{name} is not supported beside {REQUESTS}")
    return nodes_in(section, size)


def _depots(file: Sections, size: int) -> list[int]:
    section = file.entries.get("DEPOT_SECTION")
    if section is None:
        return [0]
    words = section.words()
    if words and words[-1][1] == "-1":
        words.pop()
    if not words:
        section.last_line.fail("DEPOT_SECTION names no depot")
    return list(dict.fromkeys(section.node(row, word, size) for row, word in words))


def _values(file: Sections, key: str, count: int, kind: str, widths: range, parse: Parse, default: Any) -> list[Any]:
    """One value for each node or vehicle: from the key's section, or the key's single value, or else the default."""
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
            row.fail(f"{key}: has {len(words)} values, but the first load has {dimensions}")
        return tuple(row.real(word, key) for word in words)

    return parse


def _dimensions(file: Sections) -> int:
    section = file.entries.get("DEMAND_SECTION")
    return len(section.rows[0].text.split()) - 1 if section and section.rows else int(REQUESTS in file.entries)


def _windows(file: Sections, size: int, nodes: list[Node]) -> list[Any]:
    windows = _values(file, "TIME_WINDOW", size, "node", _TWO, lambda row, words: row.window(*words), None)
    for node, window in zip(nodes, windows, strict=False):
        if window not in (None, node.window):
            node.task.line.fail("its time window contradicts that in TIME_WINDOW_SECTION")
    return [node.window for node in nodes] or windows


def _durations(file: Sections, size: int, nodes: list[Node]) -> list[float]:
    durations = _values(file, "SERVICE_TIME", size, "node", _ONE, _number("SERVICE_TIME"), 0)
    for number, node in enumerate(nodes):
        if node.duration and durations[number] not in (0, node.duration):
            node.task.line.fail("its service time contradicts SERVICE_TIME")
        durations[number] = durations[number] or node.duration
    return durations


def _visits(file: Sections, depots: list[int], windows: list[Any], nodes: list[Node]) -> list[Visit]:
    size = len(windows)
    if size - len(depots) > MAX_VISITS:
        file.entries["DIMENSION"].line.fail(f"{size - len(depots):,} customers are over the limit of {MAX_VISITS:,}")
    demands = _values(file, "DEMAND", size, "node", _LOAD, _load("DEMAND_SECTION", _dimensions(file)), ())
    prizes = _values(file, "PRIZE", size, "node", _ONE, _number("PRIZE_SECTION"), 0)
    durations, is_depot = _durations(file, size, nodes), set(depots)
    for name in ("DEMAND_SECTION", "SERVICE_TIME_SECTION", "PRIZE_SECTION"):
        for row in file.entries[name].rows if name in file.entries else ():
            node, *values = map(float, row.text.split())
            if max(1, node) - 1 in is_depot and any(values):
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


def _vehicles(
    file: Sections, depots: list[int], windows: list[Any], type_name: str, num_visits: int
) -> tuple[Vehicle, ...]:
    def depot(row: Line, words: list[str]) -> int:
        node = row.whole(words[0], "VEHICLES_DEPOT: node number", 1, len(windows)) - 1
        if node not in depots:
            row.fail(f"VEHICLES_DEPOT: node {node + 1} is not in DEPOT_SECTION")
        return node

    count = _fleet_size(file, type_name, num_visits)
    if len(depots) > 1 and "VEHICLES_DEPOT" not in file.entries:
        file.required("VEHICLES_DEPOT_SECTION", ", which several depots need")
    vehicle_depots = _values(file, "VEHICLES_DEPOT", count, "vehicle", _ONE, depot, depots[0])
    parse_capacity = _load("CAPACITY", _dimensions(file))
    by_field = {"capacity": _values(file, "CAPACITY", count, "vehicle", _LOAD, parse_capacity, ())}
    for key, name in VEHICLE_KEYS.items():
        by_field[name] = _values(file, key, count, "vehicle", _ONE, _number(key), getattr(Vehicle, name))
    if limit := file.entries.get("DISTANCE"):  # it counts service time too
        most = limit.line.real(limit.value, "DISTANCE")
        by_field["max_duration"] = [most if other is None else min(most, other) for other in by_field["max_duration"]]
    return tuple(
        Vehicle(
            id=str(index + 1),
            start=str(node),
            end=None if type_name == "OVRP" else str(node),
            shift=windows[node] or ANY_TIME,
            **{name: values[index] for name, values in by_field.items()},
        )
        for index, node in enumerate(vehicle_depots)
    )


def _fleet_size(file: Sections, type_name: str, num_visits: int) -> int:
    """Without the key VEHICLES the fleet is unlimited, for which one vehicle for each visit is enough."""
    if "VEHICLES" in file.entries:
        return _count(file.entries["VEHICLES"])
    for name, entry in file.entries.items():
        if name.startswith(("VEHICLES", "CAPACITY")) and name.endswith(SECTION):
            entry.line.fail(f"{name} needs the key VEHICLES")
    return max(1, num_visits) if PROBLEM_TYPES[type_name].has_fleet else 1


def _with_allowed_vehicles(file: Sections, size: int, visits: list[Visit], num_vehicles: int) -> tuple[Visit, ...]:
    section = file.entries.get("VEHICLES_ALLOWED_CLIENTS_SECTION")
    if section is None:
        return tuple(visits)

    def nodes(row: Line, words: list[str]) -> set[str]:
        return {str(section.node(row, word, size)) for word in words}

    serves = section.numbered(num_vehicles, "vehicle", range(size + 1), nodes)
    return tuple(
        replace(visit, vehicles=tuple(str(number) for number, served in enumerate(serves, 1) if visit.id in served))
        for visit in visits
    )
