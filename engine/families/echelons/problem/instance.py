"""The format `equiroute-echelons/1`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from equiroute.engine.families.echelons.problem.checker import Route, check_routes, parse_routes, stops_by_item
from equiroute.engine.families.echelons.problem.model import Customer, EchelonProblem, Facility, Fleet, Item, Rectangle
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.parsing import SiteReader, parse_entries
from equiroute.problems.kit.sites import document_of
from equiroute.problems.kit.views import Box, Floor, Floors, Map, Path, View

MAX_FACILITIES, MAX_ITEMS, MAX_CENTIMETRES = 200, 100, 10**4  # of each kind, of a customer, and of a side
SIDES: Parsers = dict.fromkeys(("length", "width"), lambda node: node.integer(1, MAX_CENTIMETRES))
_FACILITY: Parsers = {"opening_cost": Node.amount, "capacity": Node.amount}
_DEMAND: Parsers = {"demand": Node.amount}
_FLEET: Parsers = {
    "capacity": Node.amount,
    "fixed_cost": Node.amount,
    "distance_cost": lambda node: node.number(0, 10**4),
    "floor": lambda node: Rectangle(**node.parsed(SIDES, {})),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class EchelonInstance(EchelonProblem, Instance):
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
        fields: dict[str, Any] = {key: _parse_fleet(top[key]) for key in ("trucks", "vans")}
        has_loading = fields["vans"].floor is not None
        if has_loading != (fields["trucks"].floor is not None):
            top["trucks"].fail("trucks and vans must both have a 'floor', or neither")
        fields["rounding"] = top["rounding"].choice("rounding", ("none", "ceil")) if "rounding" in top else "none"
        sites, item_ids = SiteReader("distances" in top), set[str]()
        for key in ("platforms", "satellites"):
            fields[key] = sites.many(top[key], Facility, {}, _FACILITY, MAX_FACILITIES)
            if not fields[key]:
                top[key].fail("give at least one")
        items: Parsers = {"items": lambda node: _parse_items(node, item_ids)}
        fields["customers"] = sites.many(top["customers"], Customer, items if has_loading else _DEMAND, {})
        return cls(**fields, distances=sites.matrix(top.get("distances"), "the platforms, satellites and customers"))

    def document(self) -> dict[str, Any]:
        return document_of(self)

    @property
    def size(self) -> int:
        return len(self.customers)

    def summary(self) -> str:
        items = f" with {sum(len(customer.items or ()) for customer in self.customers):,} items" * self.has_loading
        facilities = f"{len(self.satellites)} satellites, {len(self.platforms)} platforms"
        return f"{len(self.customers):,} customers{items}, {facilities}"

    def check(self, plan: Node) -> Verdict:
        return check_routes(self, *parse_routes(self, plan))

    def views(self, plan: Node) -> Sequence[View]:
        trucks, vans = parse_routes(self, plan)
        used = {route.base for route in (*trucks, *vans)}
        depots = {
            "platform": [site for site in self.platforms if site in used],
            "satellite": [site for site in self.satellites if site in used],
            "closed satellite": [site for site in self.satellites if site not in used],
            "closed platform": [site for site in self.platforms if site not in used],
        }
        paths = [Path(van.vehicle, [van.base, *van.stops, van.base]) for van in vans]
        paths += [Path(truck.vehicle, [truck.base, *truck.stops, truck.base], "heavy") for truck in trucks]
        views: list[View] = [Map(depots, {"customer": self.customers}, paths)]
        if self.vans.floor and self.trucks.floor:
            floors = [_floor_view(van, self.vans.floor, stops_by_item(van)) for van in vans]
            views.append(Floors("Load plans of the vans, with a colour for each stop", floors))
            satellites, floors = {item: van.base for van in vans for item in stops_by_item(van)}, []
            for truck in trucks:
                stops = {item: truck.stops.index(site) for item, site in satellites.items() if site in truck.stops}
                floors.append(_floor_view(truck, self.trucks.floor, stops))
            views.append(Floors("Load plans of the trucks", floors))
        return views


def _floor_view(route: Route, floor: Rectangle, stops: Mapping[str, int]) -> Floor:
    boxes = []
    for item, across, along in route.load:
        stop = stops.get(item.id, -1)
        label = f"{item.id}, for {route.stops[stop].id} at stop {stop + 1}" if stop >= 0 else item.id
        boxes.append(Box(label, across, along, item.width, item.length, stop))
    return Floor(route.vehicle, floor.width, floor.length, boxes)


def _parse_fleet(node: Node) -> Fleet:
    fleet = Fleet(**node.parsed({}, _FLEET))
    if fleet.floor and fleet.capacity is not None:
        node.fail("give a 'capacity' or a 'floor', not both")
    return fleet


def _parse_items(node: Node, ids: set[str]) -> tuple[Item, ...]:
    if not (items := parse_entries(node, Item, SIDES, {"handling": Node.amount}, MAX_ITEMS, ids)):
        node.fail("give at least one item")
    return items
