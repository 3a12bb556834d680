"""The JSON Schema of `equiroute/1`. What it cannot say, such as that an id exists, only the reader checks."""

from typing import Any

from equiroute.problems.documents import MAX_LARGE_AMOUNT, MAX_NUMBER
from equiroute.problems.formats.native.planning import TOLERANCE
from equiroute.problems.formats.native.reader import FORMAT, MAX_ZONE_RANK
from equiroute.problems.formats.native.rides import MAX_SEATS
from equiroute.problems.model import problem as model
from equiroute.problems.model.days import CONTRACTS, MAX_DAYS, MAX_PATTERNS, MAX_TECHNICIANS
from equiroute.problems.model.routes import PAUSES
from equiroute.problems.travel.globe import DETOURS, SPEEDS
from equiroute.problems.travel.rounding import ROUNDINGS

Schema = dict[str, Any]


def _number(lowest: float = -MAX_NUMBER, highest: float = MAX_NUMBER, kind: str = "number") -> Schema:
    return {"type": kind, "minimum": lowest, "maximum": highest}


def _whole(lowest: int, highest: int = MAX_NUMBER) -> Schema:
    return _number(lowest, highest, "integer")


def _list(item: Schema, most: int | None = None, fewest: int = 0) -> Schema:
    return (
        {"type": "array", "items": item}
        | ({"maxItems": most} if most else {})
        | ({"minItems": fewest} if fewest else {})
    )


def _map(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _by_day(value: Schema) -> Schema:
    return _map(value) | {"propertyNames": {"pattern": "^[1-9][0-9]{0,2}$"}}


def _or_null(value: Schema) -> Schema:
    if "enum" in value:
        return {"enum": [*value["enum"], None]}
    return value | {"type": [value["type"], "null"]} if "type" in value else {"anyOf": [value, {"type": "null"}]}


def _object(required: Schema, **optional: Schema) -> Schema:
    """An optional key that is null counts as left out."""
    properties = required | {key: _or_null(value) for key, value in optional.items()}
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}


def _named(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


TEXT, FLAG, AMOUNT = {"type": "string", "minLength": 1}, {"type": "boolean"}, _number(0, MAX_LARGE_AMOUNT)
TEXTS, SPAN, LOAD, SEATS, MATRIX = _list(TEXT), *map(_named, ("span", "load", "seats", "matrix"))


def _entries() -> Schema:
    rest = _object({"duration": AMOUNT}, window=SPAN, after=AMOUNT, longer_than=AMOUNT, empty=FLAG)
    limits: tuple[str, ...] = (
        "max_duration",
        "max_distance",
        "fixed_cost",
        "distance_cost",
        "travel_cost",
        "time_cost",
    )
    limits += ("latest_departure",)
    stop = _object({"visit": TEXT, "start": AMOUNT}, place=TEXT)
    pause = _object({"kind": {"enum": list(PAUSES)}, "after": _whole(0), "start": AMOUNT})
    day, days = _whole(1, MAX_DAYS), _named("days")
    working = {"days": days, "day_shifts": _by_day(SPAN)}
    return {
        "days": _list(day, MAX_DAYS),
        "calendar": _object(
            {},
            days=days,
            windows=_by_day(_list(SPAN, model.MAX_WINDOWS, 1)),
            patterns=_list(days, MAX_PATTERNS, 1),
            leeway=_whole(0, MAX_DAYS),
            **dict.fromkeys(("times", "min_gap", "max_gap", "first_by"), day),
            due=_whole(0),
            delay_cost=AMOUNT,
        ),
        "technician": _object(
            {"id": TEXT, "home": TEXT},
            name=TEXT,
            skills=TEXTS,
            shift=SPAN,
            **working | dict.fromkeys(("wage", "overtime_wage", "regular_minutes", "overtime_minutes"), AMOUNT),
            depot_costs=_map(AMOUNT),
            barred_depots=TEXTS,
        ),
        "place": _object(
            {"id": TEXT},
            **dict.fromkeys(("x", "y"), _number()),
            latitude=_number(-90, 90),
            longitude=_number(-180, 180),
            zone=TEXT,
            address=TEXT,
            capacity=_whole(1),
        ),
        "vehicle": _object(
            {"id": TEXT, "start": TEXT, "end": _or_null(TEXT)},
            name=TEXT,
            shift=SPAN,
            absent=FLAG,
            skills=TEXTS,
            qualification=_map(_whole(1, model.BEST_QUALIFICATION)),
            zone_rank=_map(_whole(1, MAX_ZONE_RANK)),
            capacity=LOAD,
            seats=SEATS,
            **dict.fromkeys(limits, AMOUNT) | {"break": rest, "driver_skill": TEXT} | working,
        ),
        "client": _object(
            {"id": TEXT},
            name=TEXT,
            place=TEXT,
            deadline=AMOUNT,
            preferred_window=SPAN,
            one_at_a_time=FLAG,
            prize=AMOUNT,
            max_carers=_whole(1, model.MAX_VEHICLES),
            release=_whole(0, MAX_DAYS),
        ),
        "visit": _object(
            {"id": TEXT, "client": TEXT, "duration": AMOUNT},
            **dict.fromkeys(("service", "place", "note"), TEXT),
            windows=_list(SPAN, model.MAX_WINDOWS),
            soft_window=SPAN,
            demand=LOAD,
            skills=TEXTS,
            vehicles=TEXTS,
            prize=AMOUNT,
            people=_whole(1, model.MAX_PEOPLE),
            places={"anyOf": [_list(TEXT, model.MAX_CHOICES, 1), _map(AMOUNT)]},
            preferences=_map(_number()),
            calendar=_named("calendar"),
            profiles=_list(TEXTS, model.MAX_PEOPLE),
            after=TEXTS,
        ),
        "link": _object(
            {"first": TEXT, "second": TEXT},
            **dict.fromkeys(("min_gap", "max_gap"), _number()),
            **dict.fromkeys(("follows", "all_or_none"), FLAG),
            vehicle={"enum": ["same", "different"]},
        ),
        "ride": _object(
            {"pickup": TEXT, "delivery": TEXT},
            load=LOAD,
            seats=SEATS,
            **dict.fromkeys(("max_ride", "max_excess"), AMOUNT),
            max_factor=_number(1),
            attendant=FLAG,
        ),
        "route": _object(
            {"vehicle": TEXT, "stops": _list(stop)},
            pauses=_list(pause),
            attended=_list({"enum": list(model.HALVES)}),
            day=day,
            team=TEXTS,
        ),
    }


def instance_schema() -> Schema:
    sizes = {
        "place": model.MAX_PLACES,
        "vehicle": model.MAX_VEHICLES,
        "client": model.MAX_VISITS,
        "visit": model.MAX_VISITS,
    }
    top = _object(
        {"format": {"const": FORMAT}} | {f"{kind}s": _list(_named(kind), most) for kind, most in sizes.items()},
        **{"$schema": TEXT},
        name=TEXT,
        waiting={"enum": ["before_departure", "anywhere"]},
        objectives=TEXTS,
        tolerance=_map({"type": "string", "pattern": f"^{TOLERANCE}$"}),
        clock=_object({}, date={"type": "string", "format": "date"}),
        travel=_object(
            {},
            minutes=MATRIX,
            distance=MATRIX,
            reported_distance=MATRIX,
            rounding={"enum": list(ROUNDINGS)},
            forbidden=_list(_list(TEXT, 2, 2)),
            speed=_number(*SPEEDS),
            detour=_number(*DETOURS),
            source=TEXT,
        ),
        links=_list(_named("link"), model.MAX_LINKS),
        rides=_list(_named("ride"), model.MAX_VISITS // 2),
        crew=_object({}, drivers=_whole(0), attendants=_whole(0), handover=_object({"place": TEXT, "window": SPAN})),
        days=_whole(1, MAX_DAYS),
        teams=_object(
            {"technicians": _list(_named("technician"), MAX_TECHNICIANS)}, contract={"enum": list(CONTRACTS)}
        ),
        forecast=_object(
            {"samples": _whole(1, model.MAX_VISITS)}
            | {f"{kind}s": _list(_named(kind), model.MAX_VISITS) for kind in ("client", "visit")}
        ),
        earlier=_object(
            {},
            **dict.fromkeys(("routes", "done"), _list(_named("route"))),
            **dict.fromkeys(("objectives", "pinned", "cancelled", "absent"), TEXTS),
            now=AMOUNT,
            today=_whole(1, MAX_DAYS),
            done_by_others=_map(_whole(1, model.MAX_PEOPLE)),
        ),
    )
    shared = {
        "span": _list(AMOUNT, 2, 2),
        "load": {"anyOf": [AMOUNT, _list(AMOUNT, model.MAX_LOADS)]},
        "seats": _object({}, **dict.fromkeys(model.SEATS, _whole(0, MAX_SEATS))),
        "matrix": _list(_list(AMOUNT), model.MAX_MATRIX_PLACES),
    }
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": FORMAT}
    return head | top | {"$defs": _entries() | shared}
