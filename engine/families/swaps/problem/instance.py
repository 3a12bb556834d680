"""The format `equiroute-swaps/1`."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from equiroute.conf.errors import shown
from equiroute.engine.families.swaps.problem.checker import check_voyages
from equiroute.engine.families.swaps.problem.model import (
    ALWAYS,
    ATTACH,
    DETACH,
    PARKING,
    Body,
    Request,
    Service,
    Terminal,
    Vessel,
    Waterway,
)
from equiroute.engine.families.swaps.problem.routes import Voyage, voyages_of
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.sites import SiteReader, by_id, claim, named, own_keys, parse_matrix
from equiroute.problems.kit.views import Bar, Map, Path, Timeline, View

MAX_VESSELS, MAX_BODIES, MAX_REQUESTS, MAX_CONTAINERS = 100, 200, 2_000, 10**5
_COUNTS: Parsers = {"body_capacity": lambda node: node.integer(0, MAX_CONTAINERS)}
_COUNTS["max_bodies"] = lambda node: node.integer(0, MAX_BODIES)
_AMOUNTS: Parsers = dict.fromkeys(("attach_time", "detach_time", "outsourcing_cost"), Node.amount)
_AMOUNTS |= {"container_time": lambda node: node.number(0, 10**4), "speed": lambda node: node.number(1, 1_000)}


@dataclass(frozen=True, eq=False, kw_only=True)
class SwapInstance(Waterway, Instance):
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
        own: dict[str, Any] = {key: parse(top[key]) for key, parse in (_COUNTS | _AMOUNTS).items() if key in top}
        sites, parking = SiteReader("travel_times" in top), {"parking": lambda node: node.choice("value", PARKING)}
        own["places"] = tuple(Terminal(**sites.one(node, {}, {**parking})) for node in top["places"].items())
        place = _reference("place", own["places"])
        own["vessels"] = _listed(top["vessels"], MAX_VESSELS, Vessel, {"place": place}, {"start": Node.amount})
        holders: Parsers = {"vessel": _reference("vessel", own["vessels"]), "place": place}
        own["bodies"] = _listed(top["bodies"], MAX_BODIES, Body, {}, holders)
        ends: Parsers = dict.fromkeys(
            ("pickup", "delivery"), lambda node: Service(**node.parsed({"place": place, "window": Node.interval}, {}))
        )
        ends["body"], size = _reference("body", own["bodies"]), {"containers": _COUNTS["body_capacity"]}
        own["requests"] = _listed(top["requests"], MAX_REQUESTS, Request, size, ends)
        way = cls(**own, travel_times=parse_matrix(top.get("travel_times"), len(own["places"]), "the places"))
        for key, index, cause in contradictions(way):
            top[key].items()[index].fail(cause)
        return way

    def document(self) -> dict[str, Any]:
        return own_keys(self)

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
        return check_voyages(self, voyages_of(self, plan))

    def views(self, plan: Node) -> Sequence[View]:
        voyages, places = voyages_of(self, plan), by_id(self.places)
        ways = ((own.vessel.id, own.vessel.place, *(call.place for call in own.calls)) for own in voyages)
        paths = [Path(vessel, [places[name] for name in way]) for vessel, *way in ways]
        points = {"transfer point": [place for place in self.places if place.parking == ALWAYS]}
        terminals = {"terminal": [place for place in self.places if place.parking != ALWAYS]}
        vessels = Timeline("Vessels", "minutes", [bar for own in voyages for bar in self._vessel_bars(own)])
        return [
            Map(points, terminals, paths),
            vessels,
            Timeline("Bodies, by who tows them", "minutes", [*self._body_bars(voyages)]),
        ]

    def _vessel_bars(self, voyage: Voyage) -> Iterator[Bar]:
        here, ready, name = voyage.vessel.place, voyage.vessel.start, voyage.vessel.id
        for call in voyage.calls:
            if call.arrival > ready:
                yield Bar(name, ready, call.arrival, "under way", f"{here} to {call.place}")
            what = f"{call.job.request.id} in {call.body}" if call.job else call.body
            yield Bar(name, call.start, call.end, call.action, f"{call.action} at {call.place}: {what}")
            here, ready = call.place, call.end

    def _body_bars(self, voyages: list[Voyage]) -> Iterator[Bar]:
        ends = {own.vessel.id: own.calls[-1].end for own in voyages}
        calls = sorted(((own.vessel.id, call) for own in voyages for call in own.calls), key=lambda own: own[1].start)
        for body in self.bodies:
            holder, since = body.vessel, 0.0
            for vessel, call in (
                call for call in calls if call[1].body == body.id and call[1].action in (ATTACH, DETACH)
            ):
                if call.action == DETACH:
                    yield Bar(body.id, since, call.end, f"towed by {vessel}", f"until it is left at {call.place}")
                if call.job:
                    yield Bar(
                        body.id,
                        call.job.start,
                        call.job.end,
                        "served alone",
                        f"{call.job.action} of {call.job.request.id}",
                    )
                holder, since = vessel if call.action == ATTACH else None, call.start
            if holder in ends:
                yield Bar(body.id, since, ends[holder], f"towed by {holder}", "to the end")


def _reference(kind: str, entries: Sequence[Any]) -> Callable[[Node], str]:
    known = by_id(entries)
    return lambda node: named(node, kind, known).id


def _listed(node: Node, most: int, kind: type, required: Parsers, optional: Parsers) -> tuple[Any, ...]:
    entries, taken = [], set[str]()
    for own in node.items(most):
        entries.append(kind(**own.parsed({"id": Node.text, **required}, optional)))
        claim(taken, entries[-1].id, own)
    return tuple(entries)


def contradictions(way: Waterway) -> Iterator[tuple[str, int, str]]:
    """Each with the list and the index of the entry that shows it."""
    towed, aboard = Counter[str | None](), Counter[str | None]()
    for index, body in enumerate(way.bodies):
        towed[body.vessel] += 1
        if (body.vessel is None) == (body.place is None):
            yield "bodies", index, "give the 'vessel' that tows it, or the 'place' where it is parked"
        elif body.vessel is not None and towed[body.vessel] > way.max_bodies:
            yield "bodies", index, f"{shown(body.vessel)} would tow more than {way.max_bodies} bodies"
    for index, request in enumerate(way.requests):
        aboard[request.body] += request.containers
        if (request.pickup is None) == (request.body is None) or not (request.pickup or request.delivery):
            yield "requests", index, "it needs either a pickup, or a delivery and the body that holds it"
        elif request.body is not None and aboard[request.body] > way.body_capacity:
            load = f"{aboard[request.body]} containers, over its capacity of {way.body_capacity}"
            yield "requests", index, f"with {shown(request.id)}, the body {shown(request.body)} would hold {load}"
