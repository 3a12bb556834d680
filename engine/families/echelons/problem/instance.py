"""The format `equiroute-echelons/1`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from equiroute.engine.families.echelons.problem.checker import Trip, check_trips, stop_of, trips_of
from equiroute.engine.families.echelons.problem.model import (
    ROUNDINGS,
    Customer,
    Facility,
    Fleet,
    Item,
    Network,
    Rectangle,
)
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.sites import SiteReader, claim, own_keys, parse_matrix
from equiroute.problems.kit.views import Box, Floor, Floors, Map, Path, View

MAX_FACILITIES, MAX_ITEMS, MAX_CENTIMETRES = 200, 100, 10**4  # of each kind, of a customer, and of a side
SIDES: Parsers = dict.fromkeys(("length", "width"), lambda node: node.integer(1, MAX_CENTIMETRES))


@dataclass(frozen=True, eq=False, kw_only=True)
class EchelonInstance(Network, Instance):
    FORMAT = "equiroute-echelons/1"
    OBJECTIVES = ("cost",)
    MEASURES: ClassVar[Mapping[str, str]] = {"cost": "facilities, vehicles, travel and any loading penalty"}
    FIGURES: ClassVar[Mapping[str, str]] = {
        "opening_cost": "of the platforms and satellites in use",
        "vehicle_cost": "fixed costs of trucks and vans",
        "truck_travel": "cost of the first echelon's legs",
        "van_travel": "cost of the second echelon's legs",
        "loading_penalty": "cost of moving items that are in the way",
        "platforms": "that are open",
        "satellites": "that are open",
        "trucks": "routes of the first echelon",
        "vans": "routes of the second echelon",
        "vans_with_penalty": "on which an item is in the way",
    }

    @classmethod
    def parse(cls, document: Node) -> Self:
        top = document.fields(("trucks", "vans", "platforms", "satellites", "customers"), ("rounding", "distances"))
        own: dict[str, Any] = {key: _fleet(top[key]) for key in ("trucks", "vans")}
        if (own["trucks"].floor is None) != (own["vans"].floor is None):
            top["trucks"].fail("trucks and vans must both have a 'floor', or neither")
        own["rounding"] = top["rounding"].choice("rounding", ROUNDINGS) if "rounding" in top else "none"
        sites, amounts = SiteReader("distances" in top), dict.fromkeys(("opening_cost", "capacity"), Node.amount)
        for key in ("platforms", "satellites"):
            own[key] = tuple(Facility(**sites.one(node, {}, {**amounts})) for node in top[key].items(MAX_FACILITIES))
            if not own[key]:
                top[key].fail("give at least one")
        taken = set[str]()
        needs: Parsers = {"items": lambda node: _items(node, taken)} if own["vans"].floor else {"demand": Node.amount}
        own["customers"] = tuple(Customer(**sites.one(node, needs)) for node in top["customers"].items())
        size = sum(len(own[key]) for key in ("platforms", "satellites", "customers"))
        return cls(**own, distances=parse_matrix(top.get("distances"), size, "the platforms, satellites and customers"))

    def document(self) -> dict[str, Any]:
        return own_keys(self)

    @property
    def size(self) -> int:
        return len(self.customers)

    def summary(self) -> str:
        items = f" with {sum(len(customer.items or ()) for customer in self.customers):,} items" * self.has_loading
        facilities = f"{len(self.satellites)} satellites, {len(self.platforms)} platforms"
        return f"{len(self.customers):,} customers{items}, {facilities}"

    def check(self, plan: Node) -> Verdict:
        return check_trips(self, trips_of(self, plan))

    def views(self, plan: Node) -> Sequence[View]:
        trucks, vans = trips_of(self, plan)
        used, depots = {own.base for own in (*trucks, *vans)}, {}
        for label, sites, is_open in (
            ("platform", self.platforms, True),
            ("satellite", self.satellites, True),
            ("closed satellite", self.satellites, False),
            ("closed platform", self.platforms, False),
        ):
            depots[label] = [site for site in sites if (site in used) == is_open]
        paths = [Path(own.vehicle, [own.base, *own.stops, own.base]) for own in vans]
        paths += [Path(own.vehicle, [own.base, *own.stops, own.base], "heavy") for own in trucks]
        views: list[View] = [Map(depots, {"customer": self.customers}, paths)]
        if self.vans.floor and self.trucks.floor:
            floors = [_floor(own, self.vans.floor, stop_of(own)) for own in vans]
            views.append(Floors("Load plans of the vans, with a colour for each stop", floors))
            due = {name: van.base for van in vans for name in stop_of(van)}
            stops = [{name: own.stops.index(due[name]) for name in due if due[name] in own.stops} for own in trucks]
            floors = [_floor(truck, self.trucks.floor, stop) for truck, stop in zip(trucks, stops, strict=True)]
            views.append(Floors("Load plans of the trucks", floors))
        return views


def _floor(trip: Trip, floor: Rectangle, stops: Mapping[str, int]) -> Floor:
    boxes = []
    for item, across, along in trip.load:
        stop = stops.get(item.id, -1)
        label = item.id + f", for {trip.stops[stop].id} at stop {stop + 1}" * (stop >= 0)
        boxes.append(Box(label, across, along, item.width, item.length, stop))
    return Floor(trip.vehicle, floor.width, floor.length, boxes)


def _fleet(node: Node) -> Fleet:
    keys: Parsers = {
        "capacity": Node.amount,
        "fixed_cost": Node.amount,
        "distance_cost": lambda own: own.number(0, 10**4),
    }
    fleet = Fleet(**node.parsed({}, keys | {"floor": lambda own: Rectangle(**own.parsed(SIDES, {}))}))
    if fleet.floor and fleet.capacity is not None:
        node.fail("give a 'capacity' or a 'floor', not both")
    return fleet


def _items(node: Node, taken: set[str]) -> tuple[Item, ...]:
    if not (entries := node.items(MAX_ITEMS)):
        node.fail("give at least one item")
    items = tuple(Item(**entry.parsed({"id": Node.text, **SIDES}, {"handling": Node.amount})) for entry in entries)
    for item, own in zip(items, entries, strict=True):
        claim(taken, item.id, own)
    return items
