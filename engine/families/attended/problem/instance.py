"""The format `equiroute-attended/1`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Self

from equiroute.engine.families.attended.problem.checker import check_rounds, rounds_of
from equiroute.engine.families.attended.problem.model import (
    COLLECTION_POINT,
    OPTIONS,
    PROFILES,
    WAITING,
    Client,
    Day,
    Point,
    equal_slots,
)
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.sites import MAX_SITES, Site, SiteReader, by_id, named, own_keys, parse_matrix, positive
from equiroute.problems.kit.views import Bar, Map, Path, Timeline, View

MAX_SLOTS, MAX_POINTS, MAX_SHIFT = 48, 60, 10**5
_SETTINGS: Parsers = {
    "capacity": Node.amount,
    "speed": lambda node: node.number(1, 1_000),
    "waiting": lambda node: node.choice("value", WAITING),
    "penalty_factor": lambda node: node.number(0, 100),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class AttendedInstance(Day, Instance):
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
        **{f"hit_percent_{own}": f"the same for the clients with a {own.replace('_', ' ')}" for own in OPTIONS},
        "slot_score": "mean rank of the chosen slots; 100 if each is its client's best",
        "waiting": "minutes of waiting",
        "vehicles": "vehicles that go out",
    }

    @classmethod
    def parse(cls, document: Node) -> Self:
        top = document.fields(
            ("vehicles", "shift", "slots", "depot", "clients"), (*_SETTINGS, "points", "travel_times")
        )
        own: dict[str, Any] = {key: parse(top[key]) for key, parse in _SETTINGS.items() if key in top}
        own["vehicles"], own["shift"] = top["vehicles"].integer(0, MAX_SITES), top["shift"].number(0, MAX_SHIFT)
        own["slots"], sites = _slots(top["slots"], positive(top["shift"])), SiteReader("travel_times" in top)
        own["depot"] = Site(**sites.one(top["depot"]))
        listed = top["points"].items(MAX_POINTS) if "points" in top else []
        own["points"] = points = tuple(Point(**sites.one(node, {}, {"service": Node.amount})) for node in listed)
        own["clients"] = tuple(
            _client(node, sites, by_id(points), len(own["slots"])) for node in top["clients"].items()
        )
        size, order = 1 + len(points) + len(own["clients"]), "the depot, the points and the clients"
        return cls(**own, travel_times=parse_matrix(top.get("travel_times"), size, order))

    def document(self) -> dict[str, Any]:
        return own_keys(self)

    @property
    def size(self) -> int:
        return len(self.clients)

    def summary(self) -> str:
        return f"{len(self.clients):,} clients, {len(self.slots)} slots, {self.vehicles} vehicles"

    def check(self, plan: Node) -> Verdict:
        return check_rounds(self, rounds_of(self, plan))

    def views(self, plan: Node) -> Sequence[View]:
        rounds, bars = rounds_of(self, plan), list[Bar]()
        for route in rounds:
            for site, arrival, start, slot in route.calls:
                kind, label = "call at a point", site.id
                if isinstance(site, Client):
                    kind = site.option.replace("_", " ")
                    label = f"{site.id}: slot {slot + 1}, at home with {site.availability[slot]:.0%}"
                bars += [Bar(route.vehicle, arrival, start, "waiting", f"for {site.id}")] * (start > arrival + 0.01)
                bars.append(Bar(route.vehicle, start, start + site.service, kind, label))
        clients = {own.replace("_", " "): [each for each in self.clients if each.option == own] for own in OPTIONS}
        paths = [Path(own.vehicle, [self.depot, *(call.site for call in own.calls), self.depot]) for own in rounds]
        marks = sorted({end for own in self.slots for end in own})
        places = Map({"depot": [self.depot], "point": self.points}, clients, paths)
        return [places, Timeline("Visits, between the slots' dotted ends", "minutes", bars, marks)]


def _slots(node: Node, shift: float) -> tuple[tuple[float, float], ...]:
    if not isinstance(node.value, list):
        return equal_slots(node.integer(1, MAX_SLOTS), shift)
    slots = [own.interval() for own in node.items(MAX_SLOTS)]
    if not slots:
        node.fail("give at least one slot")
    for (earlier, later), own in zip(pairwise(slots), node.items()[1:], strict=True):
        if later[0] < earlier[1]:
            own.fail(f"begins at {later[0]:g}, before the slot above it ends at {earlier[1]:g}")
    return tuple(slots)


def _client(node: Node, sites: SiteReader, points: Mapping[str, Point], num_slots: int) -> Client:
    needed: Parsers = {"option": lambda own: own.choice("option", OPTIONS)}
    needed["availability"] = lambda own: _availability(own, num_slots)
    optional: Parsers = {
        "demand": Node.amount,
        "service": Node.amount,
        "point": lambda own: named(own, "point", points).id,
    }
    client = Client(**sites.one(node, needed, optional))
    if (client.option == COLLECTION_POINT) != (client.point is not None):
        node.fail(f"the key 'point' goes with the option {COLLECTION_POINT!r}, and that option needs it")
    return client


def _availability(node: Node, num_slots: int) -> tuple[float, ...]:
    if isinstance(node.value, str):
        if num_slots not in (profile := named(node, "profile", PROFILES)):
            node.fail(f"the named profiles are for 4 or 8 slots; give a list of {num_slots} chances")
        return tuple(own / 100 for own in profile[num_slots])
    if len(chances := node.items()) != num_slots:
        node.fail(f"expected a chance for each of the {num_slots} slots, found {len(chances)}")
    return tuple(own.number(0, 1) for own in chances)
