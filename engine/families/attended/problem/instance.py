"""The format `equiroute-attended/1`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Self

from equiroute.engine.families.attended.problem import model
from equiroute.engine.families.attended.problem.checker import check_routes, parse_routes
from equiroute.engine.families.attended.problem.model import COLLECTION_POINT, OPTIONS, AttendedProblem, Client, Point
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.parsing import MAX_SITES, SiteReader, by_id, lookup, parse_present, positive
from equiroute.problems.kit.sites import Site, document_of
from equiroute.problems.kit.views import Bar, Map, Path, Timeline, View

MAX_SLOTS, MAX_POINTS, MAX_SHIFT = 48, 60, 10**5
_OPTIONAL: Parsers = {
    "capacity": Node.amount,
    "speed": lambda node: node.number(1, 1_000),
    "waiting": lambda node: node.choice("value", model.WAITING),
    "penalty_factor": lambda node: node.number(0, 100),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class AttendedInstance(AttendedProblem, Instance):
    FORMAT = "equiroute-attended/1"
    OBJECTIVES = ("cost",)
    MEASURES: ClassVar[Mapping[str, str]] = {
        "cost": "working time and penalties",
        "working_time": "sum of the vehicles' return times",
        "penalty": "expected minutes lost to clients who are out",
        "safe_place": "penalty of parcels left in a safe place",
        "second_attempt": "penalty of second attempts",
        "collection_point": "penalty of parcels taken to a collection point",
    }
    FIGURES: ClassVar[Mapping[str, str]] = {
        "hit_percent": "mean chance that a visit finds its client at home",
        **{f"hit_percent_{name}": f"the same for the clients with a {name.replace('_', ' ')}" for name in OPTIONS},
        "slot_score": "mean rank of the chosen slots; 100 if each is its client's best",
        "waiting": "minutes of waiting",
        "vehicles": "vehicles that go out",
    }

    @classmethod
    def parse(cls, document: Node) -> Self:
        required = "vehicles", "shift", "slots", "depot", "clients"
        top = document.fields(required, (*_OPTIONAL, "points", "travel_times"))
        fields, sites = parse_present(top, _OPTIONAL), SiteReader("travel_times" in top)
        fields |= {"vehicles": top["vehicles"].integer(0, MAX_SITES), "shift": top["shift"].number(0, MAX_SHIFT)}
        slots, depot = _parse_slots(top["slots"], positive(top["shift"])), sites.one(top["depot"], Site, {}, {})
        points = sites.many(top["points"], Point, {}, {"service": Node.amount}, MAX_POINTS) if "points" in top else ()
        clients = tuple(_parse_client(node, sites, by_id(points), len(slots)) for node in top["clients"].items())
        matrix = sites.matrix(top.get("travel_times"), "the depot, the points and the clients")
        return cls(**fields, slots=slots, depot=depot, points=points, clients=clients, travel_times=matrix)

    def document(self) -> dict[str, Any]:
        return document_of(self)

    @property
    def size(self) -> int:
        return len(self.clients)

    def summary(self) -> str:
        return f"{len(self.clients):,} clients, {len(self.slots)} slots, {self.vehicles} vehicles"

    def check(self, plan: Node) -> Verdict:
        return check_routes(self, parse_routes(self, plan))

    def views(self, plan: Node) -> Sequence[View]:
        paths, bars = [], []
        for route in parse_routes(self, plan):
            paths.append(Path(route.vehicle, [self.depot, *(stop.site for stop in route.stops), self.depot]))
            for site, arrival, start, slot in route.stops:
                kind, label = "call at a point", site.id
                if isinstance(site, Client):
                    kind = site.option.replace("_", " ")
                    label = f"{site.id}: slot {slot + 1}, at home with {site.availability[slot]:.0%}"
                if start > arrival + 0.01:
                    bars.append(Bar(route.vehicle, arrival, start, "waiting", f"for {site.id}"))
                bars.append(Bar(route.vehicle, start, start + site.service, kind, label))
        clients: dict[str, list[Site]] = {option.replace("_", " "): [] for option in OPTIONS}
        for client in self.clients:
            clients[client.option.replace("_", " ")].append(client)
        slot_ends = sorted({end for slot in self.slots for end in slot})
        places = Map({"depot": [self.depot], "point": self.points}, clients, paths)
        return [places, Timeline("Visits, between the slots' dotted ends", "minutes", bars, slot_ends)]


def _parse_slots(node: Node, shift: float) -> tuple[tuple[float, float], ...]:
    if not isinstance(node.value, list):
        return model.equal_slots(node.integer(1, MAX_SLOTS), shift)
    slots = [item.interval() for item in node.items(MAX_SLOTS)]
    if not slots:
        node.fail("give at least one slot")
    for (earlier, later), item in zip(pairwise(slots), node.items()[1:], strict=True):
        if later[0] < earlier[1]:
            item.fail(f"begins at {later[0]:g}, before the slot above it ends at {earlier[1]:g}")
    return tuple(slots)


def _parse_client(node: Node, sites: SiteReader, points: Mapping[str, Point], num_slots: int) -> Client:
    required: Parsers = {"option": lambda member: member.choice("option", OPTIONS)}
    required["availability"] = lambda member: _parse_availability(member, num_slots)
    optional: Parsers = {"demand": Node.amount, "service": Node.amount}
    optional["point"] = lambda member: member.choice("point", points)
    client = sites.one(node, Client, required, optional)
    if (client.option == COLLECTION_POINT) != (client.point is not None):
        node.fail(f"the key 'point' goes with the option {COLLECTION_POINT!r}, and that option needs it")
    return client


def _parse_availability(node: Node, num_slots: int) -> tuple[float, ...]:
    if isinstance(node.value, str):
        if num_slots not in (profile := lookup(node, "profile", model.PROFILES)):
            node.fail(f"the named profiles are for 4 or 8 slots; give a list of {num_slots} chances")
        return tuple(percent / 100 for percent in profile[num_slots])
    if len(chances := node.items()) != num_slots:
        node.fail(f"expected a chance for each of the {num_slots} slots, found {len(chances)}")
    return tuple(chance.number(0, 1) for chance in chances)
