"""The format `equiroute-swaps/1`."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from equiroute.conf.errors import shown
from equiroute.engine.families.swaps.problem import model
from equiroute.engine.families.swaps.problem.checker import check_routes
from equiroute.engine.families.swaps.problem.model import ALWAYS, ATTACH, DETACH, Request, SwapProblem
from equiroute.engine.families.swaps.problem.routes import Route, parse_routes
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.parsing import SiteReader, by_id, parse_entries, parse_present
from equiroute.problems.kit.sites import document_of
from equiroute.problems.kit.views import Bar, Map, Path, Timeline, View

MAX_VESSELS, MAX_BODIES, MAX_REQUESTS, MAX_CONTAINERS = 100, 200, 2_000, 10**5
_COUNTS: Parsers = {"body_capacity": lambda node: node.integer(0, MAX_CONTAINERS)}
_COUNTS["max_bodies"] = lambda node: node.integer(0, MAX_BODIES)
_AMOUNTS: Parsers = dict.fromkeys(("attach_time", "detach_time", "outsourcing_cost"), Node.amount)
_AMOUNTS |= {"container_time": lambda node: node.number(0, 10**4), "speed": lambda node: node.number(1, 1_000)}


@dataclass(frozen=True, eq=False, kw_only=True)
class SwapInstance(SwapProblem, Instance):
    FORMAT = "equiroute-swaps/1"
    OBJECTIVES = ("cost", "time_cost")
    MEASURES: ClassVar[Mapping[str, str]] = {
        "cost": "minutes of travel, and outsourcing",
        "time_cost": "minutes from each vessel's start to its last call's end, and outsourcing",
    }
    FIGURES: ClassVar[Mapping[str, str]] = {
        "travel": "minutes under way",
        "outsourced": "requests that no vessel serves",
        "detaches": "times that a body is left",
        "attaches": "times that a body is fetched",
        "vehicles": "vessels in use",
    }

    @classmethod
    def parse(cls, document: Node) -> Self:
        top = document.fields((*_COUNTS, "places", "vessels", "bodies", "requests"), (*_AMOUNTS, "travel_times"))
        fields, sites = parse_present(top, _COUNTS | _AMOUNTS), SiteReader("travel_times" in top)
        parking: Parsers = {"parking": lambda node: node.choice("value", model.PARKING)}
        places = sites.many(top["places"], model.Terminal, {}, parking)
        place: Parsers = {"place": _id_parser("place", places)}
        vessels = parse_entries(top["vessels"], model.Vessel, place, {"start": Node.amount}, MAX_VESSELS, set())
        location = {"vessel": _id_parser("vessel", vessels), **place}
        bodies = parse_entries(top["bodies"], model.Body, {}, location, MAX_BODIES, set())

        def service(node: Node) -> model.Service:
            return model.Service(**node.parsed({**place, "window": Node.interval}, {}))

        size: Parsers = {"containers": _COUNTS["body_capacity"]}
        ends: Parsers = {"pickup": service, "delivery": service, "body": _id_parser("body", bodies)}
        fields["requests"] = parse_entries(top["requests"], Request, size, ends, MAX_REQUESTS, set())
        fields["travel_times"] = sites.matrix(top.get("travel_times"), "the places")
        problem = cls(**fields, places=places, vessels=vessels, bodies=bodies)
        for key, index, cause in contradictions(problem):
            top[key].items()[index].fail(cause)
        return problem

    def document(self) -> dict[str, Any]:
        return document_of(self)

    @property
    def size(self) -> int:
        return len(self.requests)

    def summary(self) -> str:
        return f"{len(self.requests):,} requests, {len(self.vessels)} vessels, {len(self.bodies)} bodies"

    @cached_property
    def _requests(self) -> dict[str, Request]:
        return by_id(self.requests)

    def is_required(self, visit: str) -> bool:
        return visit not in self._requests or not self.may_outsource(self._requests[visit])

    def check(self, plan: Node) -> Verdict:
        return check_routes(self, parse_routes(self, plan))

    def views(self, plan: Node) -> Sequence[View]:
        routes, places, paths = parse_routes(self, plan), by_id(self.places), []
        for vessel, stops, _ in routes:
            paths.append(Path(vessel.id, [places[vessel.place], *(places[stop.place] for stop in stops)]))
        points = {"transfer point": [place for place in self.places if place.parking == ALWAYS]}
        terminals = {"terminal": [place for place in self.places if place.parking != ALWAYS]}
        vessels = Timeline("Vessels", "minutes", [bar for route in routes for bar in _vessel_bars(route)])
        bodies = Timeline("Bodies, by who tows them", "minutes", [*_body_bars(self.bodies, routes)])
        return [Map(points, terminals, paths), vessels, bodies]


def _vessel_bars(route: Route) -> Iterator[Bar]:
    here, departure, name = route.vessel.place, route.vessel.start, route.vessel.id
    for stop in route.stops:
        if stop.arrival > departure:
            yield Bar(name, departure, stop.arrival, "under way", f"{here} to {stop.place}")
        what = f"{stop.job.request.id} in {stop.body}" if stop.job else stop.body
        yield Bar(name, stop.start, stop.end, stop.action, f"{stop.action} at {stop.place}: {what}")
        here, departure = stop.place, stop.end


def _body_bars(bodies: Sequence[model.Body], routes: list[Route]) -> Iterator[Bar]:
    ends = {route.vessel.id: route.stops[-1].end for route in routes}
    stops = [(route.vessel.id, stop) for route in routes for stop in route.stops]
    stops.sort(key=lambda pair: pair[1].start)
    for body in bodies:
        towed_by, since = body.vessel, 0.0
        for vessel, stop in stops:
            if stop.body != body.id or stop.action not in (ATTACH, DETACH):
                continue
            if stop.action == DETACH:
                yield Bar(body.id, since, stop.end, f"towed by {vessel}", f"until it is left at {stop.place}")
            if job := stop.job:
                yield Bar(body.id, job.start, job.end, "served alone", f"{job.action} of {job.request.id}")
            towed_by, since = vessel if stop.action == ATTACH else None, stop.start
        if towed_by in ends:
            yield Bar(body.id, since, ends[towed_by], f"towed by {towed_by}", "to the end")


def _id_parser(kind: str, entries: Sequence[Any]) -> Callable[[Node], str]:
    known = by_id(entries)
    return lambda node: node.choice(kind, known)


def contradictions(problem: SwapProblem) -> Iterator[tuple[str, int, str]]:
    """The entries that contradict others, each as its list, its index and the cause."""
    towed, aboard = Counter[str | None](), Counter[str | None]()
    for index, body in enumerate(problem.bodies):
        towed[body.vessel] += 1
        if (body.vessel is None) == (body.place is None):
            yield "bodies", index, "give the 'vessel' that tows it, or the 'place' where it is parked"
        elif body.vessel is not None and towed[body.vessel] > problem.max_bodies:
            yield "bodies", index, f"{shown(body.vessel)} would tow more than {problem.max_bodies} bodies"
    for index, request in enumerate(problem.requests):
        aboard[request.body] += request.containers
        if (request.pickup is None) == (request.body is None) or not (request.pickup or request.delivery):
            yield "requests", index, "it needs either a pickup, or a delivery and the body that holds it"
        elif request.body is not None and aboard[request.body] > problem.body_capacity:
            load = f"{aboard[request.body]} containers, over its capacity of {problem.body_capacity}"
            yield "requests", index, f"with {shown(request.id)}, the body {shown(request.body)} would hold {load}"
