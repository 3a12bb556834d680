"""The format `equiroute-lockers/1`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from equiroute.engine.families.lockers.problem.checker import check_deliveries, deliveries_of
from equiroute.engine.families.lockers.problem.model import REACH_TOLERANCE, Address, Town
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.sites import MAX_SITES, Site, SiteReader, own_keys, parse_matrix, positive
from equiroute.problems.kit.views import Map, Path, View

MAX_EMISSION = 10**4  # g/km; sums must stay within the kernels' integers
_NUMBERS: Parsers = {"shift": Node.amount, "speed": positive, "green_distance": Node.amount}
_NUMBERS |= dict.fromkeys(("van_emission", "car_emission"), lambda node: node.number(0, MAX_EMISSION))
_MATRICES = ("distances", "travel_times")


@dataclass(frozen=True, eq=False, kw_only=True)
class LockerInstance(Town, Instance):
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
        top = document.fields(("vans", "max_distance", "depot", "lockers", "customers"), (*_NUMBERS, *_MATRICES))
        own: dict[str, Any] = {key: parse(top[key]) for key, parse in _NUMBERS.items() if key in top}
        own |= {"vans": top["vans"].integer(0, MAX_SITES), "max_distance": top["max_distance"].amount()}
        if own.get("green_distance", 0) > own["max_distance"]:
            top["green_distance"].fail(f"must not be over max_distance, which is {own['max_distance']:g}")
        sites = SiteReader("distances" in top)
        own["depot"] = Site(**sites.one(top["depot"]))
        for key in ("lockers", "customers"):
            own[key] = tuple(Address(**sites.one(node, {}, {"service": Node.amount})) for node in top[key].items())
        size, order = 1 + len(own["lockers"]) + len(own["customers"]), "the depot, the lockers and the customers"
        own |= {key: parse_matrix(top.get(key), size, order) for key in _MATRICES}
        return cls(**own)

    def document(self) -> dict[str, Any]:
        return own_keys(self)

    @property
    def size(self) -> int:
        return len(self.customers)

    def summary(self) -> str:
        return f"{len(self.customers):,} customers, {len(self.lockers):,} lockers, {self.vans} vans"

    def check(self, plan: Node) -> Verdict:
        return check_deliveries(self, deliveries_of(self, plan))

    def views(self, plan: Node) -> Sequence[View]:
        rounds, collected = deliveries_of(self, plan)
        visited = {address for own in rounds for address, _ in own.stops}
        kinds = dict.fromkeys(self.customers, "left out") | dict.fromkeys(visited, "at home")
        for customer, locker in collected:
            km = self.km[self.index[customer.id], self.index[locker.id]]
            kinds[customer] = "walks or cycles" if km <= self.green_distance + REACH_TOLERANCE else "drives"
        labels = ("at home", "walks or cycles", "drives", "left out")
        depots: dict[str, Sequence[Site]] = {"depot": [self.depot]}
        depots["open locker"] = [locker for locker in self.lockers if locker in visited]
        depots["closed locker"] = [locker for locker in self.lockers if locker not in visited]
        paths = [Path(f"{customer.id} to {locker.id}", (customer, locker), "faint") for customer, locker in collected]
        paths += [Path(own.van, [self.depot, *(address for address, _ in own.stops), self.depot]) for own in rounds]
        return [
            Map(
                depots,
                {label: [customer for customer in self.customers if kinds[customer] == label] for label in labels},
                paths,
            )
        ]
