"""Reader of `equiroute/1`: the top-level keys, and the problem that they make."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown, unknown
from equiroute.problems.documents import MAX_LARGE_AMOUNT, Node, require_format
from equiroute.problems.formats.native import keys
from equiroute.problems.formats.native.values import (
    AMOUNT,
    TEXT,
    TEXTS,
    Context,
    ValueType,
    choice,
    day_number,
    entries,
    integer,
    list_of,
    map_of,
    needs_days,
    number,
    plain,
    record,
)
from equiroute.problems.model import problem as model
from equiroute.problems.model.clock import Clock
from equiroute.problems.model.contradictions import contradiction
from equiroute.problems.model.days import MAX_DAYS
from equiroute.problems.model.measures import short_names
from equiroute.problems.model.plan import parse_route
from equiroute.problems.model.routes import PAUSES, Earlier, News
from equiroute.problems.model.validity import require_valid_days
from equiroute.problems.travel.globe import DETOURS, SPEEDS, Estimate
from equiroute.problems.travel.rounding import ROUNDINGS

FORMAT = "equiroute/1"
TOLERANCE = r"[0-9]{1,7}(\.[0-9]{1,6})?%?"


def parse_instance(document: Node, default_name: str) -> model.Problem:
    require_format(document, FORMAT)
    if document.value.get("days") is None:
        document = replace(document, largest=MAX_LARGE_AMOUNT)
    top, nodes = DOCUMENT.parse(document, {}), document.entries()
    travel = top.get("travel", {})
    problem = model.Problem(
        name=top.get("name", default_name),
        source=document.source,
        waits_on_the_way=top.get("waiting") != "before_departure",
        crew=model.Crew(**{"drivers": len(top["vehicles"]), **top["crew"]}) if "crew" in top else None,
        matrix=travel.get("minutes"),
        distances=travel.get("distance"),
        reported_distances=travel.get("reported_distance"),
        rounding=travel.get("rounding", "none"),
        forbidden=travel.get("forbidden", ()),
        estimate=_estimate(nodes["places"], top["places"], travel),
        travel_source=travel.get("source"),
        **{key: top[key] for key in _FIELDS if key in top},
    )
    require_valid_days(problem)
    if found := contradiction(problem):
        nodes["links"].items()[found.link].fail(found.cause)
    return problem


def _estimate(node: Node, places: tuple[model.Place, ...], travel: dict[str, Any]) -> Estimate | None:
    """Without a matrix, every place needs the kind of coordinates that the first has, or that `travel` asks for."""
    if "minutes" in travel or not places:
        return None
    given = {key: travel[key] for key in ("speed", "detour") if key in travel}
    is_estimated = given or (places[0].x is None and places[0].latitude is not None)
    for item, place in zip(node.items(), places, strict=True):
        if is_estimated and place.latitude is None:
            item.fail("needs 'latitude' and 'longitude', since travel times are estimated from them")
        if not is_estimated and (place.x is None or place.y is None):
            item.fail("needs 'x' and 'y', since the file has no 'travel' matrix of minutes")
    return Estimate(**given) if is_estimated else None


def parse_matrix(node: Node, num_places: int) -> NDArray[np.float64]:
    rows = node.items(model.MAX_MATRIX_PLACES)
    if len(rows) != num_places:
        node.fail(f"has {len(rows)} rows, but there are {num_places} places")
    matrix = np.zeros((num_places, num_places))
    for index, row in enumerate(rows):
        if not isinstance(row.value, list):
            row.expected("a list")
        if len(row.value) != num_places:
            row.fail(f"has {len(row.value)} entries, but there are {num_places} places")
        # Making a node for each cell is slow, so that is only done to find the fault in an invalid row.
        is_valid = all(type(cell) in (int, float) and 0 <= cell <= node.largest for cell in row.value)
        matrix[index] = row.value if is_valid else [cell.amount() for cell in row.items()]
    matrix.flags.writeable = False
    return matrix


def _parse_leg(node: Node, context: Context) -> tuple[str, ...]:
    if not isinstance(node.value, list) or len(node.value) != 2:
        node.expected("two places, [from, to]")
    return tuple(keys.PLACE_ID.parse(end, context) for end in node.items())


def _check_travel(travel: dict[str, Any], node: Node, context: Context) -> None:
    if "minutes" in travel and ("speed" in travel or "detour" in travel):
        node.fail("has a matrix of 'minutes', so it takes no 'speed' or 'detour'")
    if not travel:
        node.fail("the key 'minutes' is missing")


_MATRIX = ValueType(
    list_of(list_of(AMOUNT), model.MAX_MATRIX_PLACES).schema,
    lambda node, context: parse_matrix(node, len(context["place"])),
)
_TRAVEL_KEYS = {
    **dict.fromkeys(("minutes", "distance", "reported_distance"), _MATRIX.defined("matrix")),
    "rounding": choice("rounding", ROUNDINGS),
    "forbidden": list_of(ValueType(list_of(TEXT, 2, 2).schema, _parse_leg)),
    "speed": number(*SPEEDS),
    "detour": number(*DETOURS),
    "source": TEXT,
}


def _parse_objectives(node: Node) -> tuple[str, ...]:
    return short_names([item.text() for item in node.items()], f"{node.source}: {node.path}")


def _parse_tolerance(node: Node, context: Context) -> dict[str, str]:
    tolerance = {}
    for key, member in node.entries().items():
        (name,) = short_names([key], f"{node.source}: {node.path}")
        if name not in context.get("objectives", ())[:-1]:
            member.fail("it must be one of the file's 'objectives', and not the last")
        if not isinstance(member.value, str) or not re.fullmatch(TOLERANCE, member.value):
            member.expected('a share or an amount in quotes, as in "5%" or "20"')
        tolerance[name] = member.value
    return tolerance


def _parse_date(node: Node) -> str:
    try:
        return date.fromisoformat(node.text()).isoformat()
    except ValueError:
        node.expected("a date, as in 2027-03-01")


def _earlier(**members: Any) -> Earlier:
    news = {key: members.pop(key) for key in ("cancelled", "absent", "done_by_others") if key in members}
    return Earlier(news=News(**news), **members)


def _check_earlier(earlier: Earlier, node: Node, context: Context) -> None:
    days, vehicles, visits = context.get("days"), context["vehicle"], context["visit"]
    for route, item in zip(earlier.done, node.entries()["done"].items() if earlier.done else (), strict=True):
        if route.vehicle not in vehicles:
            item.fail(unknown("vehicle", route.vehicle, vehicles))
        for stop in route.stops:
            if stop.visit not in visits:
                item.fail(unknown("visit", stop.visit, visits))
        if days and not (earlier.today and 1 <= (route.day or 0) <= days):
            item.fail(f"needs a 'day' from 1 to {days}, and 'earlier' needs 'today'")
    for item in node.entries()["pinned"].items() if earlier.pinned else ():
        booking = earlier.bookings.get(item.value)
        if booking is None or not all(name in vehicles for name in booking.vehicles):
            item.fail(f"{shown(item.value)} is on no earlier route of a vehicle that the file has")


# Routes are parsed as in a plan file, so these keys only give their schema.
_PAUSE_KEYS = {"kind": choice("kind", PAUSES), "after": integer(0), "start": AMOUNT}
_ROUTE_KEYS = {
    "vehicle": TEXT,
    "stops": list_of(record(dict, {"visit": TEXT, "start": AMOUNT, "place": TEXT}, ("visit", "start"))),
    "pauses": list_of(record(dict, _PAUSE_KEYS, tuple(_PAUSE_KEYS))),
    "attended": list_of(choice("half", model.HALVES)),
    "day": day_number(),
    "team": TEXTS,
}
_ROUTE = plain(record(dict, _ROUTE_KEYS, ("vehicle", "stops")).schema, parse_route).defined("route")
_OBJECTIVES = plain(TEXTS.schema, _parse_objectives)
_EARLIER_KEYS = {
    **dict.fromkeys(("routes", "done"), list_of(_ROUTE)),
    "objectives": _OBJECTIVES,
    "pinned": list_of(keys.VISIT_ID),
    **dict.fromkeys(("cancelled", "absent"), list_of(TEXT)),
    "now": AMOUNT,
    "today": day_number(),
    "done_by_others": map_of(integer(1, model.MAX_PEOPLE)),
}

_REQUESTS = {
    "clients": entries("client", keys.CLIENT, model.MAX_VISITS),
    "visits": entries("visit", keys.VISIT, model.MAX_VISITS),
}
_FORECAST = record(model.Forecast, {"samples": integer(1, model.MAX_VISITS), **_REQUESTS}, ("samples", *_REQUESTS))

# A key comes after those that it refers to. The forecast is last, since its clients and visits replace the context's.
_TOP_KEYS = {
    "$schema": plain(TEXT.schema, lambda node: None),
    "format": plain({"const": FORMAT}, Node.text),
    "name": TEXT,
    "days": integer(1, MAX_DAYS).remembered("days"),
    "places": entries("place", keys.PLACE, model.MAX_PLACES),
    "vehicles": entries("vehicle", keys.VEHICLE, model.MAX_VEHICLES),
    **_REQUESTS,
    "travel": record(dict, _TRAVEL_KEYS).checked(_check_travel),
    "waiting": choice("waiting rule", ("before_departure", "anywhere")),
    "objectives": _OBJECTIVES.remembered("objectives"),
    "tolerance": ValueType(
        map_of(plain({"type": "string", "pattern": f"^{TOLERANCE}$"}, str)).schema, _parse_tolerance
    ),
    "clock": record(Clock, {"date": plain({"type": "string", "format": "date"}, _parse_date)}),
    "links": keys.LINKS,
    "crew": keys.CREW.remembered("crew"),
    "rides": keys.RIDES,
    "earlier": record(_earlier, _EARLIER_KEYS).checked(_check_earlier),
    "teams": needs_days(keys.TEAMS),
    "forecast": needs_days(_FORECAST),
}
DOCUMENT = record(dict, _TOP_KEYS, ("format", "places", "vehicles", "clients", "visits"))
# The keys whose values are fields of `Problem` as they are.
_FIELDS = _TOP_KEYS.keys() - {"$schema", "format", "name", "travel", "waiting", "crew"}
