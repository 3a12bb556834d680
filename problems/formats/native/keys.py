"""The keys of the places, vehicles, clients, visits and other entries of `equiroute/1`, with their checks."""

from collections.abc import Iterable
from typing import Any

from equiroute.conf.errors import shown
from equiroute.problems.documents import Node
from equiroute.problems.formats.native.values import (
    AMOUNT,
    FLAG,
    SPAN,
    TEXT,
    TEXTS,
    Context,
    ValueType,
    by_day,
    choice,
    day_number,
    entries,
    integer,
    list_of,
    map_of,
    needs_days,
    nullable,
    number,
    plain,
    record,
    reference,
    set_of,
)
from equiroute.problems.model import problem as model
from equiroute.problems.model.days import (
    CONTRACTS,
    MAX_DAYS,
    MAX_PATTERNS,
    MAX_TECHNICIANS,
    Calendar,
    Days,
    Span,
    Teams,
    Technician,
)

MAX_ZONE_RANK = 1_000_000
MAX_SEATS = 10_000


def merged_windows(windows: Iterable[Span]) -> tuple[Span, ...]:
    """Sort the windows, and merge those that overlap."""
    merged: list[Span] = []
    for opens, closes in sorted(windows):
        if merged and opens <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(closes, merged[-1][1])
        else:
            merged.append((opens, closes))
    return tuple(merged)


def _parse_windows(node: Node) -> tuple[Span, ...]:
    items = node.items(model.MAX_WINDOWS)
    if items and not isinstance(items[0].value, list):
        node.expected("a list of windows, as in [[60, 120]]")
    return merged_windows(item.interval() for item in items)


def _parse_load(node: Node, context: Context) -> tuple[float, ...]:
    """All capacities and demands must have as many dimensions as the first."""
    load = tuple(item.amount() for item in (node.items(model.MAX_LOADS) if isinstance(node.value, list) else [node]))
    if load:
        path, count = context.setdefault("first load", (node.path, len(load)))
        if len(load) != count:
            node.fail(f"has {len(load)} dimensions, but {path} has {count}")
    return load


def _parse_seats(node: Node) -> dict[str, int]:
    if not isinstance(node.value, dict):
        node.expected('seats by kind, as in {"patient": 1}')
    return {kind: count.integer(0, MAX_SEATS) for kind, count in node.fields((), model.SEATS).items()}


def _parse_choices(node: Node, context: Context) -> dict[str, float]:
    """Either places with their costs, or a list of places that cost nothing."""
    if isinstance(node.value, list):
        return dict.fromkeys(_PLACE_LIST.parse(node, context), 0)
    if len(node.entries()) > model.MAX_CHOICES:
        node.fail(f"{len(node.value):,} places are over the limit of {model.MAX_CHOICES}")
    return _PLACE_COSTS.parse(node, context)


def _parse_pattern(node: Node, context: Context) -> Days:
    if not isinstance(node.value, list) or not node.value:
        node.expected("the days of one pattern; patterns are written as in [[1, 3], [2, 4]]")
    return _DAYS.parse(node, context)


def _check_days(days: Days, node: Node, context: Context) -> None:
    if len(set(days)) < len(days):
        node.fail(f"names day {next(day for day in days if days.count(day) > 1)} twice")


PLACE_ID, VISIT_ID = reference("place"), reference("visit")
_PLACE_LIST, _PLACE_COSTS = list_of(PLACE_ID, model.MAX_CHOICES, 1), map_of(AMOUNT, "place")
_LOAD = ValueType({"anyOf": [AMOUNT.schema, list_of(AMOUNT, model.MAX_LOADS).schema]}, _parse_load).defined("load")
_SEATS = plain(record(dict, dict.fromkeys(model.SEATS, integer(0, MAX_SEATS))).schema, _parse_seats).defined("seats")
_DAYS = list_of(day_number(), MAX_DAYS).checked(_check_days).converted(lambda days: tuple(sorted(days))).defined("days")
_WORKING_DAYS = {"days": needs_days(_DAYS), "day_shifts": needs_days(by_day(SPAN))}


def _check_place(place: model.Place, node: Node, context: Context) -> None:
    if (place.latitude is None) != (place.longitude is None):
        node.fail("has only one of 'latitude' and 'longitude'")


_PLACE_KEYS = {
    **dict.fromkeys(("id", "zone", "address"), TEXT),
    **dict.fromkeys(("x", "y"), number()),
    "latitude": number(-90, 90),
    "longitude": number(-180, 180),
    "capacity": integer(1),
}
PLACE = record(model.Place, _PLACE_KEYS, ("id",)).checked(_check_place).defined("place")


def _vehicle(**members: Any) -> model.Vehicle:
    return model.Vehicle(rest=members.pop("break", None), **members)


def _check_vehicle(vehicle: model.Vehicle, node: Node, context: Context) -> None:
    if vehicle.latest_departure is not None and vehicle.latest_departure < vehicle.shift[0]:
        node.entries()["latest_departure"].fail(f"is before the shift begins at {vehicle.shift[0]:g}")


_BREAK_KEYS = {"duration": AMOUNT, "window": SPAN, "after": AMOUNT, "longer_than": AMOUNT, "empty": FLAG}
_VEHICLE_KEYS = {
    **dict.fromkeys(("id", "name"), TEXT),
    "start": PLACE_ID,
    "end": nullable(PLACE_ID),
    "shift": SPAN,
    "absent": FLAG,
    "skills": TEXTS,
    "qualification": map_of(integer(1, model.BEST_QUALIFICATION)),
    "zone_rank": map_of(integer(1, MAX_ZONE_RANK)),
    "capacity": _LOAD,
    "seats": _SEATS,
    **dict.fromkeys(("max_duration", "max_distance", "latest_departure"), AMOUNT),
    **dict.fromkeys(("fixed_cost", "distance_cost", "travel_cost", "time_cost"), AMOUNT),
    "break": record(model.Break, _BREAK_KEYS, ("duration",)),
    "driver_skill": needs_days(TEXT),
    **_WORKING_DAYS,
}
VEHICLE = record(_vehicle, _VEHICLE_KEYS, ("id", "start", "end")).checked(_check_vehicle).defined("vehicle")

_CLIENT_KEYS = {
    **dict.fromkeys(("id", "name"), TEXT),
    "place": PLACE_ID,
    "deadline": AMOUNT,
    "preferred_window": SPAN,
    "one_at_a_time": FLAG,
    "prize": needs_days(AMOUNT),
    "max_carers": needs_days(integer(1, model.MAX_VEHICLES)),
    "one_depot": needs_days(FLAG),
    "release": needs_days(day_number(0)),
}
CLIENT = record(model.Client, _CLIENT_KEYS, ("id",)).defined("client")


def _check_calendar(calendar: Calendar, node: Node, context: Context) -> None:
    contradictions = {
        "has an empty list of 'patterns'; leave it out, or give one": node.value.get("patterns") == [],
        "has both 'patterns' and 'times'; give one of them": calendar.patterns and calendar.times,
        "has a 'leeway', but no 'patterns' that it would apply to": calendar.leeway and not calendar.patterns,
        "has a 'min_gap' over its 'max_gap'": calendar.min_gap > (calendar.max_gap or MAX_DAYS),
        "has a 'delay_cost', but no day on which it is 'due'": calendar.delay_cost and calendar.due is None,
        "is 'due', which only a visit that is made once can be": calendar.due is not None and not calendar.is_once,
        "has no window for a day; close a day by leaving it out of 'days'": not all(calendar.windows.values()),
    }
    for cause, is_present in contradictions.items():
        if is_present:
            node.fail(cause)


_CALENDAR_KEYS = {
    "days": _DAYS,
    "windows": by_day(plain(list_of(SPAN, model.MAX_WINDOWS, 1).schema, _parse_windows)),
    "patterns": set_of(ValueType(_DAYS.schema, _parse_pattern), MAX_PATTERNS, 1),
    "leeway": integer(0, MAX_DAYS),
    **dict.fromkeys(("times", "min_gap", "max_gap", "first_by"), integer(1, MAX_DAYS)),
    "due": integer(0),
    "delay_cost": AMOUNT,
}


def _check_visit(visit: model.Visit, node: Node, context: Context) -> None:
    if node.value.get("places") is not None and not visit.places:
        node.fail(f"{shown(visit.id)} has no place: its 'places' are empty")
    if visit.places and visit.place:
        node.fail(f"{shown(visit.id)} has both a 'place' and 'places' to choose from; give one of them")
    if not (visit.places or visit.place) and context["client"][visit.client].place is None:
        remedy = f"give it a 'place' or 'places', or give {shown(visit.client)} a 'place'"
        node.fail(f"{shown(visit.id)} has no place: {remedy}")
    if visit.windows and not visit.hard_windows:
        node.fail(f"the 'soft_window' of {shown(visit.id)} opens after its last window has closed")
    for place in visit.place_windows:
        if place not in visit.places:
            node.entries()["place_windows"].fail(f"{shown(place)} is not among the 'places' of {shown(visit.id)}")
        if not visit.windows_at(place):
            node.entries()["place_windows"].fail(
                f"that of {shown(place)} lies outside the windows of {shown(visit.id)}"
            )


_VISIT_KEYS = {
    **dict.fromkeys(("id", "service", "note"), TEXT),
    "client": reference("client"),
    "duration": AMOUNT,
    "place": PLACE_ID,
    "places": ValueType({"anyOf": [_PLACE_LIST.schema, _PLACE_COSTS.schema]}, _parse_choices),
    "windows": plain(list_of(SPAN, model.MAX_WINDOWS).schema, _parse_windows),
    "place_windows": map_of(SPAN, "place"),
    "soft_window": SPAN,
    "demand": _LOAD,
    "skills": TEXTS,
    "vehicles": set_of(reference("vehicle")),
    "prize": AMOUNT,
    "people": integer(1, model.MAX_PEOPLE),
    "preferences": map_of(number(), "vehicle"),
    "calendar": needs_days(record(Calendar, _CALENDAR_KEYS).checked(_check_calendar).defined("calendar")),
    "profiles": needs_days(list_of(TEXTS, model.MAX_PEOPLE)),
    "after": needs_days(TEXTS),
}
VISIT = record(model.Visit, _VISIT_KEYS, ("id", "client", "duration")).checked(_check_visit).defined("visit")


def _check_link(link: model.Link, node: Node, context: Context) -> None:
    if link.first == link.second:
        node.fail(f"links {shown(link.first)} to itself")
    if link == model.Link(link.first, link.second):
        node.fail(
            f"sets no rule for {shown(link.first)} and {shown(link.second)}; give one of {', '.join(_LINK_RULES)}"
        )


_LINK_RULES = {
    **dict.fromkeys(("min_gap", "max_gap"), number()),
    **dict.fromkeys(("follows", "all_or_none"), FLAG),
    "vehicle": choice("rule", ("same", "different")),
}
_LINK = record(model.Link, {"first": VISIT_ID, "second": VISIT_ID, **_LINK_RULES}, ("first", "second"))
LINKS = list_of(_LINK.checked(_check_link).defined("link"), model.MAX_LINKS)


def _check_rides(rides: tuple[model.Ride, ...], node: Node, context: Context) -> None:
    visits, crew, used = context["visit"], context.get("crew", {}), dict[str, str]()
    for ride, item in zip(rides, node.items(), strict=True):
        for key, name in (("pickup", ride.pickup), ("delivery", ride.delivery)):
            end = item.entries()[key]
            if name in used:
                end.fail(f"{shown(name)} is already {used[name]}; each end of a ride is a visit of its own")
            if visits[name].people > 1 or len(visits[name].places) > 1:
                end.fail(f"{shown(name)} is an end of a ride, so it takes one vehicle at one place")
            used[name] = end.path
        if (visits[ride.pickup].prize is None) != (visits[ride.delivery].prize is None):
            item.fail(f"only one of {shown(ride.pickup)} and {shown(ride.delivery)} is optional; give both a 'prize'")
        if ride.attendant and "handover" not in crew:
            item.fail("it needs an attendant, so the file needs a 'crew' with a 'handover'")


_RIDE_KEYS = {
    **dict.fromkeys(("pickup", "delivery"), VISIT_ID),
    "load": _LOAD,
    "seats": _SEATS,
    **dict.fromkeys(("max_ride", "max_excess"), AMOUNT),
    "max_factor": number(1),
    "attendant": FLAG,
}
_RIDE = record(model.Ride, _RIDE_KEYS, ("pickup", "delivery")).defined("ride")
RIDES = list_of(_RIDE, model.MAX_VISITS // 2).checked(_check_rides)

_HANDOVER = record(model.Handover, {"place": PLACE_ID, "window": SPAN}, ("place", "window"))
CREW = record(dict, {"drivers": integer(0), "attendants": integer(0), "handover": _HANDOVER})

_TECHNICIAN_KEYS = {
    **dict.fromkeys(("id", "name"), TEXT),
    "home": PLACE_ID,
    "skills": TEXTS,
    "shift": SPAN,
    **_WORKING_DAYS,
    **dict.fromkeys(("wage", "overtime_wage", "regular_minutes", "overtime_minutes"), AMOUNT),
    "depot_costs": _PLACE_COSTS,
    "barred_depots": set_of(PLACE_ID),
}
_TECHNICIAN = record(Technician, _TECHNICIAN_KEYS, ("id", "home")).defined("technician")
_TEAMS_KEYS = {
    "technicians": entries("technician", _TECHNICIAN, MAX_TECHNICIANS),
    "contract": choice("contract", CONTRACTS),
}
TEAMS = record(Teams, _TEAMS_KEYS, ("technicians",))
