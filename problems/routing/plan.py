"""A plan, and its file format `equiroute-plan/1`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from equiroute.problems.documents import Node, dumps, parse_json, require_format
from equiroute.problems.files import read_filled, write_whole
from equiroute.problems.routing.model import HALVES, Problem

FORMAT = "equiroute-plan/1"
BREAK, HANDOVER = PAUSES = ("break", "handover")
_LARGEST_FIGURE = 10**18
_OPTIONAL_KEYS = ("format", "instance", "feasible", "objectives", "measures", "unserved", "reason")


@dataclass(frozen=True)
class Stop:
    visit: str
    start: float
    place: str | None = None  # of a visit with a choice of places


@dataclass(frozen=True)
class Pause:
    kind: str  # "break" or "handover"
    after: int  # so many of the route's stops
    start: float


@dataclass(frozen=True)
class Route:
    vehicle: str
    stops: tuple[Stop, ...]
    pauses: tuple[Pause, ...] = ()  # in their order
    attended: tuple[str, ...] = ()  # the halves of the day in which an attendant is aboard


@dataclass(frozen=True)
class Unserved:
    visit: str
    reason: str


@dataclass(frozen=True)
class Plan:
    """Who makes which visit when. `objectives` is in priority order."""

    instance: str
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    feasible: bool = True
    objectives: Mapping[str, float] = field(default_factory=dict)
    measures: Mapping[str, float] = field(default_factory=dict)


def missed(problem: Problem, plan: Plan) -> list[Unserved]:
    """The required visits that the plan lists as unserved."""
    optional = {visit.id for visit in problem.visits if visit.prize is not None}
    return [entry for entry in plan.unserved if entry.visit not in optional]


def write_plan(plan: Plan, path: Path) -> None:
    document = {
        "format": FORMAT,
        "instance": plan.instance,
        "feasible": plan.feasible,
        "objectives": dict(plan.objectives),
        "measures": dict(plan.measures),
        "routes": list(map(_route_members, plan.routes)),
        "unserved": [asdict(entry) for entry in plan.unserved],
    }
    write_whole(path, dumps(document))


def _route_members(route: Route) -> dict[str, object]:
    rare = {"pauses": list(map(asdict, route.pauses)), "attended": list(route.attended)}
    members = {"vehicle": route.vehicle, "stops": list(map(_members, route.stops))}
    return members | {key: value for key, value in rare.items() if value}


def _members(stop: Stop) -> dict[str, object]:
    return {key: value for key, value in vars(stop).items() if value is not None}


def read_plan(path: Path) -> Plan:
    return parse_plan(parse_json(read_filled(path), str(path)))


def parse_plan(document: Node) -> Plan:
    require_format(document, FORMAT)
    top = _fields(document, "routes")
    unserved = tuple(_unserved(node) for node in top["unserved"].items()) if "unserved" in top else ()
    return Plan(
        instance=top["instance"].text() if "instance" in top else "",
        routes=tuple(_route(node) for node in top["routes"].items()),
        unserved=unserved,
        feasible=top["feasible"].flag() if "feasible" in top else not unserved,
        objectives=_figures(top["objectives"]) if "objectives" in top else {},
        measures=_figures(top["measures"]) if "measures" in top else {},
    )


def _fields(node: Node, *required: str) -> dict[str, Node]:
    """The format lets writers add keys, so an unknown one is only blamed when a required one is missing."""
    members = node.entries()
    return node.fields(required, members if all(key in members for key in required) else _OPTIONAL_KEYS)


def _route(node: Node) -> Route:
    fields = _fields(node, "vehicle", "stops")
    stops = tuple(_stop(stop) for stop in fields["stops"].items())
    pauses = [_pause(own, len(stops)) for own in _listed(fields, "pauses") if _is_pause(own.value)]
    attended = [own.value for own in _listed(fields, "attended") if own.value in HALVES]
    return Route(fields["vehicle"].text(), stops, tuple(pauses), tuple(attended))


def _listed(fields: dict[str, Node], key: str) -> list[Node]:
    """A writer's own key may have the same name, so what has another shape is passed over."""
    return fields[key].items() if key in fields and isinstance(fields[key].value, list) else []


def _is_pause(value: object) -> bool:
    return isinstance(value, dict) and value.get("kind") in PAUSES


def _pause(node: Node, num_stops: int) -> Pause:
    fields = _fields(node, "kind", "after", "start")
    return Pause(
        fields["kind"].text(), fields["after"].integer(0, num_stops), fields["start"].number(0, _LARGEST_FIGURE)
    )


def _stop(node: Node) -> Stop:
    """A writer's own key may be called `place` too, so one that is no text is passed over."""
    fields = _fields(node, "visit", "start")
    place = fields["place"].value if "place" in fields else None
    return Stop(
        fields["visit"].text(), fields["start"].number(0, _LARGEST_FIGURE), place if isinstance(place, str) else None
    )


def _unserved(node: Node) -> Unserved:
    fields = _fields(node, "visit")
    has_reason = "reason" in fields and fields["reason"].value != ""
    return Unserved(fields["visit"].text(), fields["reason"].text() if has_reason else "")


def _figures(node: Node) -> dict[str, float]:
    return {name: value.number(-_LARGEST_FIGURE, _LARGEST_FIGURE) for name, value in node.entries().items()}
