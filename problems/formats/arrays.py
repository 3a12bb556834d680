"""Problems and plans from Python's own values: dictionaries, arrays, data frames and lists of routes."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.completion.timetable import timed_plan
from equiroute.problems.formats.native.reader import FORMAT
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import MAX_VEHICLES, Problem, Visit

DEPOT = "depot"
PLACE_KEYS = ("x", "y", "latitude", "longitude", "zone", "address")
CLIENT_KEYS = ("deadline", "preferred_window")
LATEST = 10**7  # for a window that has no end

Entry = dict[str, Any]


def is_document(value: Mapping[Any, Any]) -> bool:
    """Whether it is the content of a JSON file, and not a planner's tables by their names."""
    return isinstance(value.get("format"), str) or ("vehicles" in value and not {"jobs", "shipments"}.isdisjoint(value))


def json_text(document: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping):
            return dict(value)
        if hasattr(value, "to_dict") or hasattr(value, "to_pylist"):
            return _entries(value, "a table")
        raise TypeError(f"{shown(value)} is no number, text, list or dictionary")

    try:
        return json.dumps(document, default=plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the problem cannot be read: {error}") from None


def document_from(visits: Any, vehicles: Any, depot: Any, minutes: Any, distances: Any, name: str) -> Entry:
    """The depot is the first place, and each visit has a place and a client of its own."""
    rows = _entries(visits, "visits")
    places = [{"id": DEPOT, **({} if depot is None else _point(depot))}]
    document: Entry = {"format": FORMAT, "name": name, "places": places, "clients": [], "visits": []}
    for number, row in enumerate(rows, 1):
        name = str(row.pop("id", number))
        places.append({"id": name, **{key: row.pop(key) for key in PLACE_KEYS if key in row}})
        client = {key: row.pop(key) for key in CLIENT_KEYS if key in row}
        document["clients"].append({"id": name, "place": name, **client})
        if "earliest" in row or "latest" in row:
            row["windows"] = [[row.pop("earliest", 0), row.pop("latest", LATEST)]]
        document["visits"].append({"id": name, "client": name, "duration": 0, **row})
    if depot is None and minutes is None:
        raise InputError("give the depot's coordinates as depot=(x, y), or a matrix of travel times as minutes")
    travel = {"minutes": minutes, "distance": distances}
    document["travel"] = {key: _array(matrix, key) for key, matrix in travel.items() if matrix is not None} or None
    return document | {"vehicles": _vehicles(vehicles)}


def _vehicles(given: Any) -> list[Entry]:
    """A number of like vehicles, one kind as a dictionary, or a table with a row for each kind."""
    is_one_kind = isinstance(given, Mapping) and np.ndim(given.get("count", given.get("id", 1))) == 0
    kinds = [{"count": given}] if isinstance(given, int | np.integer) else [dict(given)] if is_one_kind else None
    vehicles: list[Entry] = []
    for index, kind in enumerate(kinds or _entries(given, "vehicles")):
        count, name = kind.pop("count", 1), kind.pop("id", None)
        if not isinstance(count, int | float | np.number) or not 1 <= count <= MAX_VEHICLES or count != int(count):
            raise InputError(f"vehicles[{index}].count: expected 1 to {MAX_VEHICLES:,}, found {shown(count)}")
        for copy in range(1, int(count) + 1):
            its_name = f"v{len(vehicles) + 1}" if name is None else f"{name}-{copy}" if count > 1 else str(name)
            vehicles.append({"id": its_name, "start": DEPOT, "end": DEPOT, **kind})
    return vehicles


def _point(given: Any) -> Entry:
    if isinstance(given, Mapping):
        return dict(given)
    if (point := _array(given, "depot")).shape != (2,):
        raise InputError(f"depot: expected (x, y), found {shown(given)}")
    return dict(zip("xy", point.tolist(), strict=True))


def _array(given: Any, where: str) -> Any:
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{where}: expected an array of numbers, found {shown(given)}") from None


def _entries(table: Any, where: str) -> list[Entry]:
    """The rows of a frame, an Arrow table, columns by name, a list of dictionaries, or an array of x and y."""
    if hasattr(table, "to_pylist"):
        rows = table.to_pylist()
    elif hasattr(table, "itertuples"):
        frame = table.reset_index() if table.index.name == "id" and "id" not in table else table
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    elif isinstance(table, Mapping):
        sizes = {len(column) for column in table.values() if _is_column(column)}
        if len(sizes) != 1:
            raise InputError(f"{where}: expected columns of one length, found the lengths {sorted(sizes)}")
        columns = (column if _is_column(column) else [column] * max(sizes) for column in table.values())
        rows = [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    elif isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
        rows = table
    elif (points := _array(table, where)).ndim == 2 and points.shape[1] == 2:
        rows = [dict(zip("xy", point, strict=True)) for point in points.tolist()]
    else:
        raise InputError(f"{where}: expected a table, or an array with a row of x and y for each")
    return [{str(key): value for key, value in row.items() if not _is_blank(value)} for row in rows]


def _is_column(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def plan_of_routes(problem: Problem, routes: Any) -> Plan:
    """Lists of visits, either in the order of the vehicles or by their ids. An id may be given as a number."""
    if problem.days:
        raise InputError(f"{problem.source or problem.name}: lists of routes are for a single day")
    index_of = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
    if isinstance(routes, str) or not isinstance(routes, Iterable):
        raise InputError(f"routes: expected a list of visits for each vehicle, found {shown(routes)}")
    if not isinstance(routes, Mapping):
        if len(routes := list(routes)) > len(index_of):
            raise InputError(f"routes: there are {len(routes):,} for {len(index_of):,} vehicles")
        routes = dict(zip(index_of, routes, strict=False))
    for name in (name for name in map(str, routes) if name not in index_of):
        raise InputError(f"routes: {unknown('vehicle', name, index_of)}")
    tours = [(index_of[str(name)], _visits(problem, stops, f"routes[{name!r}]")) for name, stops in routes.items()]
    return timed_plan(problem, [tour for tour in tours if tour[1]])


def _visits(problem: Problem, stops: Any, where: str) -> list[Visit]:
    if isinstance(stops, str) or not isinstance(stops, Iterable):
        raise InputError(f"{where}: expected a list of visits, found {shown(stops)}")
    names = list(map(str, stops))
    for name in (name for name in names if name not in problem.visit_index):
        raise InputError(f"{where}: {unknown('visit', name, problem.visit_index)}")
    return list(map(problem.visit, names))
