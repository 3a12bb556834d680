"""Reader of `equiroute/1`."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown, unknown
from equiroute.problems.documents import MAX_LARGE_AMOUNT, MAX_NUMBER, Node, Parsers, require_format
from equiroute.problems.formats.native.days import DayReader
from equiroute.problems.formats.native.planning import parse_clock, parse_earlier, parse_estimate, parse_tolerance
from equiroute.problems.formats.native.rides import parse_break, parse_crew, parse_rides, parse_seats
from equiroute.problems.model.contradictions import contradiction
from equiroute.problems.model.days import MAX_DAYS
from equiroute.problems.model.measures import short_names
from equiroute.problems.model.problem import (
    BEST_QUALIFICATION,
    MAX_CHOICES,
    MAX_LINKS,
    MAX_LOADS,
    MAX_MATRIX_PLACES,
    MAX_PEOPLE,
    MAX_PLACES,
    MAX_VEHICLES,
    MAX_VISITS,
    MAX_WINDOWS,
    Client,
    Forecast,
    Link,
    Place,
    Problem,
    Vehicle,
    Visit,
)
from equiroute.problems.model.validity import require_valid_days
from equiroute.problems.travel.rounding import ROUNDINGS

FORMAT = "equiroute/1"
MAX_ZONE_RANK = 1_000_000

Entry = TypeVar("Entry", Place, Vehicle, Client, Visit)
Value = TypeVar("Value")


def parse_instance(document: Node, default_name: str) -> Problem:
    require_format(document, FORMAT)
    if document.value.get("days") is None:
        document = replace(document, largest=MAX_LARGE_AMOUNT)
    top = document.fields(
        ("format", "places", "vehicles", "clients", "visits"),
        (
            "name",
            "waiting",
            "travel",
            "objectives",
            "tolerance",
            "links",
            "rides",
            "crew",
            "clock",
            "earlier",
            "days",
            "teams",
            "forecast",
            "$schema",
        ),
    )
    travel = _optional(top, "travel", _travel_fields) or {}
    places = _by_id(top["places"], MAX_PLACES, _place)
    is_estimated = _is_estimated(top["places"], list(places.values()), travel)
    loads = _Loads()
    days = _optional(top, "days", lambda node: node.integer(1, MAX_DAYS))
    daily = DayReader(days, places, _windows)
    vehicles = _by_id(top["vehicles"], MAX_VEHICLES, lambda node: _vehicle(node, places, loads, daily))

    def requests(lists: dict[str, Node]) -> tuple[dict[str, Client], dict[str, Visit]]:
        own = _by_id(lists["clients"], MAX_VISITS, lambda node: _client(node, places, daily))
        return own, _by_id(lists["visits"], MAX_VISITS, lambda node: _visit(node, own, vehicles, places, loads, daily))

    def forecast(node: Node) -> Forecast:
        given = daily.require_days(node).fields(("samples", "clients", "visits"))
        likely_clients, likely_visits = requests(given)
        samples = given["samples"].integer(1, MAX_VISITS)
        return Forecast(samples, tuple(likely_clients.values()), tuple(likely_visits.values()))

    clients, visits = requests(top)
    links = top["links"].items(MAX_LINKS) if "links" in top else []
    crew = _optional(top, "crew", lambda node: parse_crew(node, places, len(vehicles)))
    waiting = _optional(top, "waiting", lambda node: node.choice("waiting rule", ("before_departure", "anywhere")))
    named = [node.text() for node in top["objectives"].items()] if "objectives" in top else []
    objectives = short_names(named, f"{document.source}: objectives")
    problem = Problem(
        name=_optional(top, "name", Node.text) or default_name,
        places=tuple(places.values()),
        vehicles=tuple(vehicles.values()),
        clients=tuple(clients.values()),
        visits=tuple(visits.values()),
        matrix=_optional(travel, "minutes", lambda node: parse_matrix(node, len(places))),
        distances=_optional(travel, "distance", lambda node: parse_matrix(node, len(places))),
        reported_distances=_optional(travel, "reported_distance", lambda node: parse_matrix(node, len(places))),
        rounding=_optional(travel, "rounding", lambda node: node.choice("rounding", ROUNDINGS)) or "none",
        forbidden=_optional(travel, "forbidden", lambda node: _legs(node, places)) or (),
        waits_on_the_way=waiting != "before_departure",
        objectives=objectives,
        source=document.source,
        links=tuple(_link(node, visits) for node in links),
        rides=_optional(top, "rides", lambda node: parse_rides(node, visits, crew, loads)) or (),
        crew=crew,
        estimate=parse_estimate(travel) if is_estimated else None,
        travel_source=_optional(travel, "source", Node.text),
        clock=_optional(top, "clock", parse_clock),
        tolerance=_optional(top, "tolerance", lambda node: parse_tolerance(node, objectives)) or {},
        earlier=_optional(top, "earlier", lambda node: parse_earlier(node, visits, vehicles, days)),
        days=days,
        teams=_optional(top, "teams", daily.teams),
        forecast=_optional(top, "forecast", forecast),
    )
    require_valid_days(problem)
    if found := contradiction(problem):
        links[found.link].fail(found.cause)
    return problem


def _travel_fields(node: Node) -> dict[str, Node]:
    matrices = ("minutes", "distance", "reported_distance")
    given = node.fields((), (*matrices, "rounding", "forbidden", "speed", "detour", "source"))
    if "minutes" in given and not given.keys().isdisjoint(("speed", "detour")):
        node.fail("has a matrix of 'minutes', so it takes no 'speed' or 'detour'")
    return given or node.fields(("minutes",))


def _is_estimated(node: Node, places: list[Place], travel: dict[str, Node]) -> bool:
    """Without a matrix, every place needs the kind of coordinates that the first has, or that `travel` asks for."""
    if "minutes" in travel or not places:
        return False
    is_estimated = "speed" in travel or "detour" in travel or (places[0].x is None and places[0].latitude is not None)
    for item, place in zip(node.items(), places, strict=True):
        if is_estimated and place.latitude is None:
            item.fail("needs 'latitude' and 'longitude', since travel times are estimated from them")
        if not is_estimated and (place.x is None or place.y is None):
            item.fail("needs 'x' and 'y', since the file has no 'travel' matrix of minutes")
    return is_estimated


def _optional(members: dict[str, Node], key: str, parse: Callable[[Node], Value]) -> Value | None:
    return parse(members[key]) if key in members else None


def _by_id(node: Node, limit: int, parse: Callable[[Node], Entry]) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for item in node.items(limit):
        entry = parse(item)
        if entry.id in entries:
            first = list(entries).index(entry.id)
            item.entries()["id"].fail(f"duplicate id {shown(entry.id)}, first used at {node.path}[{first}]")
        entries[entry.id] = entry
    return entries


class _Loads:
    """Reads capacities and demands, which must all have the same dimensions."""

    def __init__(self) -> None:
        self._first: tuple[str, int] | None = None

    def __call__(self, node: Node) -> tuple[float, ...]:
        load = tuple(item.amount() for item in (node.items(MAX_LOADS) if isinstance(node.value, list) else [node]))
        if load:
            path, count = self._first = self._first or (node.path, len(load))
            if len(load) != count:
                node.fail(f"has {len(load)} dimensions, but {path} has {count}")
        return load


def _place(node: Node) -> Place:
    optional: Parsers = {
        **dict.fromkeys(("x", "y"), Node.number),
        **dict.fromkeys(("zone", "address"), Node.text),
        "capacity": lambda node: node.integer(1, MAX_NUMBER),
        "latitude": lambda node: node.number(-90, 90),
        "longitude": lambda node: node.number(-180, 180),
    }
    place = Place(**node.parsed({"id": Node.text}, optional))
    if (place.latitude is None) != (place.longitude is None):
        node.fail("has only one of 'latitude' and 'longitude'")
    return place


def _vehicle(node: Node, places: Collection[str], loads: _Loads, daily: DayReader) -> Vehicle:
    def grades(highest: int) -> Callable[[Node], dict[str, int]]:
        return lambda node: {name: grade.integer(1, highest) for name, grade in node.entries().items()}

    required: Parsers = {
        "id": Node.text,
        "start": lambda node: node.choice("place", places),
        "end": lambda node: None if node.value is None else node.choice("place", places),
    }
    optional: Parsers = {
        "shift": Node.interval,
        "qualification": grades(BEST_QUALIFICATION),
        "zone_rank": grades(MAX_ZONE_RANK),
        "capacity": loads,
        "skills": Node.texts,
        **dict.fromkeys(("max_duration", "max_distance"), Node.amount),
        **dict.fromkeys(("fixed_cost", "distance_cost", "travel_cost", "time_cost"), Node.amount),
        "seats": parse_seats,
        "latest_departure": Node.amount,
        "break": parse_break,
        "absent": Node.flag,
        "name": Node.text,
    }
    members = node.parsed(required, optional | daily.vehicle)
    vehicle = Vehicle(rest=members.pop("break", None), **members)
    if vehicle.latest_departure is not None and vehicle.latest_departure < vehicle.shift[0]:
        node.entries()["latest_departure"].fail(f"is before the shift begins at {vehicle.shift[0]:g}")
    return vehicle


def _client(node: Node, places: Collection[str], daily: DayReader) -> Client:
    optional: Parsers = {
        "place": lambda node: node.choice("place", places),
        "deadline": Node.amount,
        "preferred_window": Node.interval,
        "one_at_a_time": Node.flag,
        "name": Node.text,
    }
    return Client(**node.parsed({"id": Node.text}, optional | daily.client))


def _visit(
    node: Node,
    clients: Mapping[str, Client],
    vehicles: Collection[str],
    places: Collection[str],
    loads: _Loads,
    daily: DayReader,
) -> Visit:
    required: Parsers = {
        "id": Node.text,
        "client": lambda node: node.choice("client", clients),
        "duration": Node.amount,
    }
    optional: Parsers = {
        "service": Node.text,
        "windows": _windows,
        "demand": loads,
        "skills": Node.texts,
        "vehicles": lambda node: tuple(dict.fromkeys(item.choice("vehicle", vehicles) for item in node.items())),
        "prize": Node.amount,
        "soft_window": Node.interval,
        "people": lambda node: node.integer(1, MAX_PEOPLE),
        "places": lambda node: _choices(node, places),
        "preferences": lambda node: _by_name(node, "vehicle", vehicles, Node.number),
        "place": lambda node: node.choice("place", places),
        "note": Node.text,
    }
    members = node.parsed(required, optional | daily.visit)
    visit = Visit(**members)
    if "places" in members and not visit.places:
        node.fail(f"{shown(visit.id)} has no place: its 'places' are empty")
    if visit.places and visit.place:
        node.fail(f"{shown(visit.id)} has both a 'place' and 'places' to choose from; give one of them")
    if not (visit.places or visit.place) and clients[visit.client].place is None:
        node.fail(
            f"{shown(visit.id)} has no place: give it a 'place' or 'places', or give {shown(visit.client)} a 'place'"
        )
    if visit.windows and not visit.hard_windows:
        node.fail(f"the 'soft_window' of {shown(visit.id)} opens after its last window has closed")
    return visit


def _by_name(node: Node, kind: str, known: Collection[str], parse: Callable[[Node], float]) -> dict[str, float]:
    for name in node.entries():
        if name not in known:
            node.fail(unknown(kind, name, known))
    return {name: parse(member) for name, member in node.entries().items()}


def _choices(node: Node, places: Collection[str]) -> dict[str, float]:
    """Places with their costs, or a list of those that cost nothing."""
    if isinstance(node.value, list):
        return {item.choice("place", places): 0 for item in node.items(MAX_CHOICES)}
    if len(node.entries()) > MAX_CHOICES:
        node.fail(f"{len(node.value):,} places are over the limit of {MAX_CHOICES}")
    return _by_name(node, "place", places, Node.amount)


def _link(node: Node, visits: Collection[str]) -> Link:
    required: Parsers = dict.fromkeys(("first", "second"), lambda node: node.choice("visit", visits))
    optional: Parsers = {
        **dict.fromkeys(("min_gap", "max_gap"), Node.number),
        **dict.fromkeys(("follows", "all_or_none"), Node.flag),
        "vehicle": lambda node: node.choice("rule", ("same", "different")),
    }
    link = Link(**node.parsed(required, optional))
    if link.first == link.second:
        node.fail(f"links {shown(link.first)} to itself")
    if link == Link(link.first, link.second):
        node.fail(f"sets no rule for {shown(link.first)} and {shown(link.second)}; give one of {', '.join(optional)}")
    return link


def _windows(node: Node) -> tuple[tuple[float, float], ...]:
    items = node.items(MAX_WINDOWS)
    if items and not isinstance(items[0].value, list):
        node.expected("a list of windows, as in [[60, 120]]")
    return merged_windows(item.interval() for item in items)


def merged_windows(windows: Iterable[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """They may come in any order; those that overlap become one."""
    merged: list[tuple[float, float]] = []
    for opens, closes in sorted(windows):
        if merged and opens <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(closes, merged[-1][1])
        else:
            merged.append((opens, closes))
    return tuple(merged)


def _legs(node: Node, places: Collection[str]) -> tuple[tuple[str, str], ...]:
    legs = []
    for item in node.items():
        if not isinstance(item.value, list) or len(item.value) != 2:
            item.expected("two places, [from, to]")
        origin, destination = (end.choice("place", places) for end in item.items())
        legs.append((origin, destination))
    return tuple(legs)


def parse_matrix(node: Node, num_places: int) -> NDArray[np.float64]:
    rows = node.items(MAX_MATRIX_PLACES)
    if len(rows) != num_places:
        node.fail(f"has {len(rows)} rows, but there are {num_places} places")
    matrix = np.zeros((num_places, num_places))
    for index, row in enumerate(rows):
        if not isinstance(row.value, list):
            row.expected("a list")
        if len(row.value) != num_places:
            row.fail(f"has {len(row.value)} entries, but there are {num_places} places")
        # A node for each cell is slow, so only a faulty row is walked that way.
        sound = all(type(cell) in (int, float) and 0 <= cell <= node.largest for cell in row.value)
        matrix[index] = row.value if sound else [cell.amount() for cell in row.items()]
    matrix.flags.writeable = False
    return matrix
