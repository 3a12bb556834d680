"""A plan, and its file format `equiroute-plan/1`."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from equiroute.problems.documents import Node, dumps, parse_json, require_format
from equiroute.problems.files import read_filled, write_whole
from equiroute.problems.model.plan_settings import MEMBER, Values, parse_settings
from equiroute.problems.model.problem import HALVES, MAX_PEOPLE, Problem
from equiroute.problems.model.routes import PAUSES, DetailedStop, News, Pause, Route, Stop

FORMAT = "equiroute-plan/1"
IMPOSSIBLE, CROWDED_OUT, NOT_WORTH_IT = UNSERVED_KINDS = ("impossible", "crowded_out", "not_worth_it")
PLOTS = "equiroute.experiments.reporting.plots"  # imported by name, since it lies in a higher layer
_LARGEST_FIGURE = 10**18
_OPTIONAL_KEYS = ("format", "instance", "feasible", "objectives", "measures", "unserved", "reason")


@dataclass(frozen=True)
class Unserved:
    visit: str
    reason: str
    kind: str | None = None  # None if it has not been verified against the plan


@dataclass(frozen=True)
class Change:
    """How a visit differs from the earlier plan. An added one has no old vehicles, and one that is gone no new."""

    visit: str
    kind: str  # "reassigned", "moved", "added", "dropped" or "cancelled"
    old_vehicles: tuple[str, ...] = ()
    old_start: float | None = None
    vehicles: tuple[str, ...] = ()
    start: float | None = None
    old_day: int | None = None
    day: int | None = None


@dataclass(frozen=True)
class Replanning:
    now: float | None = None
    news: News = field(default_factory=News)
    changes: tuple[Change, ...] = ()
    today: int | None = None


@dataclass(frozen=True)
class Plan:
    """Who makes which visit when. `objectives` is in priority order."""

    instance: str
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    feasible: bool = True
    objectives: Mapping[str, float] = field(default_factory=dict)
    measures: Mapping[str, float] = field(default_factory=dict)
    replanning: Replanning | None = None
    details: Mapping[str, Any] | None = None  # the keys of a family other than routing, with its name as `family`
    settings: Values | None = field(default=None, compare=False, repr=False)  # of its problem, if they are known

    @property
    def changes(self) -> tuple[Change, ...]:
        return self.replanning.changes if self.replanning else ()

    def plot(self, problem: Any = None, ax: Any = None) -> Any:
        """Draw the routes with matplotlib, and return the axes. A plan that was read from a file needs its problem."""
        return import_module(PLOTS).plot_plan(self, problem or vars(self).get("_problem"), ax)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_problem"}


def with_problem(plan: Plan, problem: Any) -> Plan:
    """The same plan, which now knows what to draw. The problem is no field, so copies and pickles stay small."""
    vars(plan)["_problem"] = problem
    return plan


def unserved_for(visit: str, kind: str | None, cause: str) -> Unserved:
    """The entry for a visit, whose reason begins with its kind in words."""
    words = {IMPOSSIBLE: "impossible even alone", NOT_WORTH_IT: "not worth its cost"}
    return Unserved(visit, f"{words.get(str(kind), 'crowded out of this plan')}: {cause}", kind)


def missed(problem: Problem, plan: Plan) -> list[Unserved]:
    """The required visits that the plan lists as unserved."""
    optional = {visit.id for visit in problem.visits if not problem.is_required(visit)}
    return [entry for entry in plan.unserved if entry.visit not in optional]


def write_plan(plan: Plan, path: Path) -> None:
    write_whole(path, plan_text(plan))


def plan_text(plan: Plan) -> str:
    """The settings are no part of the document that a family's checker gets."""
    settings = {} if plan.settings is None else {MEMBER: dict(plan.settings)}
    return dumps(plan_document(plan) | settings)


def plan_document(plan: Plan) -> dict[str, Any]:
    document: dict[str, Any] = {
        "format": FORMAT,
        "instance": plan.instance,
        "feasible": plan.feasible,
        "objectives": dict(plan.objectives),
        "measures": dict(plan.measures),
        **(plan.details or {}),
        "routes": list(map(route_members, plan.routes)),
        "unserved": list(map(_members, plan.unserved)),
    }
    if plan.replanning is not None:
        changes = list(map(_members, plan.changes))
        document["replanning"] = {"now": plan.replanning.now, **asdict(plan.replanning.news), "changes": changes}
        if plan.replanning.today is not None:
            document["replanning"] = {"today": plan.replanning.today, **document["replanning"]}
    return document


def route_members(route: Route) -> dict[str, object]:
    rare = {"pauses": list(map(asdict, route.pauses)), "attended": list(route.attended)}
    members: dict[str, object] = {"day": route.day, "vehicle": route.vehicle, "team": list(route.team)}
    members = {key: value for key, value in members.items() if value or key == "vehicle"}
    members |= {**(route.details or {}), "stops": list(map(_members, route.stops))}
    return members | {key: value for key, value in rare.items() if value}


def _members(entry: Stop | Unserved | Change) -> dict[str, object]:
    members = {key: value for key, value in vars(entry).items() if value is not None}
    details = members.pop("details", {})
    return members | details


def read_plan(path: Path) -> Plan:
    return parse_plan(parse_json(read_filled(path), str(path)))


def parse_plan(document: Node) -> Plan:
    plan = _common_part(document)
    return with_details(plan, document) if _names_family(document.value.get("family")) else plan


def _names_family(value: object) -> bool:
    """By the format of its instances, as in equiroute-lockers/1. Another program may use the key too."""
    return isinstance(value, str) and re.fullmatch(r"[\w.-]+/[0-9]+", value) is not None


def with_details(plan: Plan, document: Node) -> Plan:
    """The plan with the keys of its document that belong to its family."""

    def rest(node: Node, *common: str) -> dict[str, Any]:
        return {key: member.value for key, member in node.entries().items() if key not in common}

    routes = []
    for route, node in zip(plan.routes, document.entries()["routes"].items(), strict=True):
        pairs = zip(route.stops, node.entries()["stops"].items(), strict=True)
        stops = tuple(
            DetailedStop(stop.visit, stop.start, stop.place, rest(item, "visit", "start")) for stop, item in pairs
        )
        routes.append(replace(route, stops=stops, details=rest(node, "vehicle", "stops")))
    return replace(plan, routes=tuple(routes), details=rest(document, "routes", MEMBER, *_OPTIONAL_KEYS))


def _common_part(document: Node) -> Plan:
    require_format(document, FORMAT)
    top = _fields(document, "routes")
    unserved = tuple(_unserved(node) for node in top["unserved"].items()) if "unserved" in top else ()
    return Plan(
        instance=top["instance"].text() if "instance" in top else "",
        routes=tuple(parse_route(node) for node in top["routes"].items()),
        unserved=unserved,
        feasible=top["feasible"].flag() if "feasible" in top else not unserved,
        objectives=_figures(top["objectives"]) if "objectives" in top else {},
        measures=_figures(top["measures"]) if "measures" in top else {},
        replanning=_replanning(top["replanning"]) if _is_replanning(document.value.get("replanning")) else None,
        settings=parse_settings(top[MEMBER]) if isinstance(document.value.get(MEMBER), dict) else None,
    )


def _fields(node: Node, *required: str) -> dict[str, Node]:
    """The format lets writers add keys, so an unknown one is only blamed when a required one is missing."""
    members = node.entries()
    return node.fields(required, members if all(key in members for key in required) else _OPTIONAL_KEYS)


def parse_route(node: Node) -> Route:
    fields = _fields(node, "vehicle", "stops")
    stops = tuple(_stop(stop) for stop in fields["stops"].items())
    pauses = [_pause(item, len(stops)) for item in _listed(fields, "pauses") if _is_pause(item.value)]
    attended = [item.value for item in _listed(fields, "attended") if item.value in HALVES]
    team = tuple(item.text() for item in _listed(fields, "team") if item.value and isinstance(item.value, str))
    return Route(fields["vehicle"].text(), stops, tuple(pauses), tuple(attended), _day(fields, "day"), team)


def _day(fields: dict[str, Node], key: str) -> int | None:
    value = fields[key].value if key in fields else None
    return int(value) if type(value) in (int, float) and value is not None and value % 1 == 0 else None


def _listed(fields: dict[str, Node], key: str) -> list[Node]:
    """Another program may use the key too, so a value that is no list is passed over."""
    return fields[key].items() if key in fields and isinstance(fields[key].value, list) else []


def _is_pause(value: object) -> bool:
    return isinstance(value, dict) and value.get("kind") in PAUSES


def _pause(node: Node, num_stops: int) -> Pause:
    fields = _fields(node, "kind", "after", "start")
    return Pause(
        fields["kind"].text(), fields["after"].integer(0, num_stops), fields["start"].number(0, _LARGEST_FIGURE)
    )


def _stop(node: Node) -> Stop:
    """Another program may use the key `place` too, so a value that is no text is passed over."""
    fields = _fields(node, "visit", "start")
    place = fields["place"].value if "place" in fields else None
    return Stop(
        fields["visit"].text(), fields["start"].number(0, _LARGEST_FIGURE), place if isinstance(place, str) else None
    )


def _unserved(node: Node) -> Unserved:
    fields = _fields(node, "visit")
    has_reason = "reason" in fields and fields["reason"].value != ""
    kind = fields["kind"].value if "kind" in fields and fields["kind"].value in UNSERVED_KINDS else None
    return Unserved(fields["visit"].text(), fields["reason"].text() if has_reason else "", kind)


def _is_replanning(value: object) -> bool:
    return isinstance(value, dict) and {"now", "cancelled", "absent", "changes"} <= value.keys()


def _replanning(node: Node) -> Replanning:
    fields = _fields(node, "changes")
    now = fields["now"].amount() if "now" in fields else None
    return Replanning(now, parse_news(fields), tuple(map(_change, fields["changes"].items())), _day(fields, "today"))


def parse_news(fields: dict[str, Node]) -> News:
    others = fields["done_by_others"].entries() if "done_by_others" in fields else {}
    counts = {name: count.integer(1, MAX_PEOPLE) for name, count in others.items()}
    return News(_texts(fields, "cancelled"), _texts(fields, "absent"), counts)


def _change(node: Node) -> Change:
    fields = _fields(node, "visit", "kind")
    old, new = (fields[key].number(0, _LARGEST_FIGURE) if key in fields else None for key in ("old_start", "start"))
    visit, kind = fields["visit"].text(), fields["kind"].text()
    days = _day(fields, "old_day"), _day(fields, "day")
    return Change(visit, kind, _texts(fields, "old_vehicles"), old, _texts(fields, "vehicles"), new, *days)


def _texts(fields: dict[str, Node], key: str) -> tuple[str, ...]:
    return tuple(item.text() for item in fields[key].items()) if key in fields else ()


def _figures(node: Node) -> dict[str, float]:
    return {name: value.number(-_LARGEST_FIGURE, _LARGEST_FIGURE) for name, value in node.entries().items()}
