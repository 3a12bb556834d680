"""The format `equiroute-lockers/1`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from equiroute.engine.families.lockers.problem.checker import check_routes, parse_pickups, parse_routes
from equiroute.engine.families.lockers.problem.model import Address, LockerProblem
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.parsing import MAX_SITES, SiteReader, parse_present, positive
from equiroute.problems.kit.sites import Site, document_of
from equiroute.problems.kit.views import Map, Path, View

MAX_EMISSION = 10**4  # g/km; sums must stay within the kernels' integers
_REQUIRED: Parsers = {"vans": lambda node: node.integer(0, MAX_SITES), "max_distance": Node.amount}
_OPTIONAL: Parsers = {"shift": Node.amount, "speed": positive, "green_distance": Node.amount}
_OPTIONAL |= dict.fromkeys(("van_emission", "car_emission"), lambda node: node.number(0, MAX_EMISSION))
_MATRICES = ("distances", "travel_times")


@dataclass(frozen=True, eq=False, kw_only=True)
class LockerInstance(LockerProblem, Instance):
    FORMAT = "equiroute-lockers/1"
    OBJECTIVES = ("co2",)
    MEASURES: ClassVar[Mapping[str, str]] = {
        "co2": "grams of CO2 in all",
        "van_co2": "grams of CO2 from the vans",
        "customer_co2": "grams of CO2 from customers who drive to a locker",
    }
    FIGURES: ClassVar[Mapping[str, str]] = {
        "van_km": "km of the vans",
        "driven_km": "km that customers drive, there and back",
        "green_km": "km that customers walk or cycle",
        "home_percent": "share of the customers who are served at home",
        "open_lockers": "lockers that a van calls at",
        "vehicles": "vans that go out",
    }

    @classmethod
    def parse(cls, document: Node) -> Self:
        top = document.fields((*_REQUIRED, "depot", "lockers", "customers"), (*_OPTIONAL, *_MATRICES))
        fields, sites = parse_present(top, _OPTIONAL | _REQUIRED), SiteReader("distances" in top)
        if fields.get("green_distance", 0) > fields["max_distance"]:
            top["green_distance"].fail(f"must not be over max_distance, which is {fields['max_distance']:g}")
        fields["depot"] = sites.one(top["depot"], Site, {}, {})
        fields |= {key: sites.many(top[key], Address, {}, {"service": Node.amount}) for key in ("lockers", "customers")}
        fields |= {key: sites.matrix(top.get(key), "the depot, the lockers and the customers") for key in _MATRICES}
        return cls(**fields)

    def document(self) -> dict[str, Any]:
        return document_of(self)

    @property
    def size(self) -> int:
        return len(self.customers)

    def summary(self) -> str:
        return f"{len(self.customers):,} customers, {len(self.lockers):,} lockers, {self.vans} vans"

    def check(self, plan: Node) -> Verdict:
        return check_routes(self, parse_routes(self, plan), parse_pickups(self, plan))

    def views(self, plan: Node) -> Sequence[View]:
        routes, pickups = parse_routes(self, plan), parse_pickups(self, plan)
        visited = {stop for route in routes for stop in route.stops}
        depots: dict[str, Sequence[Site]] = {"depot": [self.depot]}
        depots["open locker"] = [locker for locker in self.lockers if locker in visited]
        depots["closed locker"] = [locker for locker in self.lockers if locker not in visited]
        labels = dict.fromkeys(visited, "at home")
        labels |= {pickup.customer: "drives" if pickup.is_driven else "walks or cycles" for pickup in pickups}
        customers: dict[str, list[Site]] = {"at home": [], "walks or cycles": [], "drives": [], "left out": []}
        for customer in self.customers:
            customers[labels.get(customer, "left out")].append(customer)
        paths = [Path(f"{customer.id} to {locker.id}", (customer, locker), "faint") for customer, locker, *_ in pickups]
        paths += [Path(route.van, [self.depot, *route.stops, self.depot]) for route in routes]
        return [Map(depots, customers, paths)]
