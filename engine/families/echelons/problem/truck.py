"""Whether machines fit on one truck with a gooseneck: `equiroute-truck/1` (Gandra Martins Santos 2023, appendix B).

Sizes are in cm, from the front of the gooseneck, and weights in kg.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from equiroute.conf.errors import shown
from equiroute.engine.families.echelons.problem.instance import MAX_CENTIMETRES, MAX_ITEMS, SIDES
from equiroute.engine.families.echelons.problem.loading import Placement, floor_violations, parse_placement
from equiroute.engine.families.echelons.problem.model import Item, Rectangle
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.coverage import coverage_violations, fleet_violations
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.parsing import by_id, objects_in, parse_entries, routes_in
from equiroute.problems.kit.sites import document_of
from equiroute.problems.kit.views import Box, Floor, Floors, View

_OPTIONAL: Parsers = {**SIDES, "max_weight": Node.amount, "overlap": lambda node: node.number(0, 1)}
_OPTIONAL |= dict.fromkeys(("gooseneck", "clearance", "narrow", "long"), lambda node: node.integer(0, MAX_CENTIMETRES))


@dataclass(frozen=True, kw_only=True)
class Machine(Rectangle):
    id: str
    wheelbase: int | None = None
    weight: float = 0
    wheels: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class TruckInstance(Instance):
    FORMAT = "equiroute-truck/1"
    OBJECTIVES = ("length",)
    MEASURES: ClassVar[Mapping[str, str]] = {"length": "cm of the floor that are taken, behind the gooseneck"}
    FIGURES: ClassVar[Mapping[str, str]] = {"weight": "kg aboard"}

    length: int = 1_000
    width: int = 250
    gooseneck: int = 300
    max_weight: float = 22_000
    narrow: int = 132  # a machine under this width needs the clearance beside it
    clearance: int = 25
    long: int = 744  # from this length on, a machine may straddle the floor and the gooseneck
    overlap: float = 0.47  # the share of a machine's overhang, beyond its wheelbase, that needs no floor space
    machines: tuple[Machine, ...]

    @classmethod
    def parse(cls, document: Node) -> Self:
        return cls(**document.parsed({"machines": _parse_machines}, _OPTIONAL))

    def document(self) -> dict[str, Any]:
        return document_of(self)

    def summary(self) -> str:
        return f"{len(self.machines)} machines for one truck"

    def footprint(self, machine: Machine) -> Item:
        """The floor space that it takes."""
        length = machine.length - self.overlap * (machine.length - (machine.wheelbase or machine.length))
        width = machine.width + self.clearance * (machine.width < self.narrow)
        return Item(id=machine.id, length=math.ceil(length - TOLERANCE), width=width)

    def fits_on_gooseneck(self, machine: Machine) -> bool:
        return machine.wheels and machine.length <= self.gooseneck

    def check(self, plan: Node) -> Verdict:
        load, machines = self._parse_load(plan), by_id(self.machines)
        trucks = [route["vehicle"].text() for route in routes_in(plan) if route["stops"].value]
        violations = *coverage_violations(machines, (placed.item.id for placed in load)), *fleet_violations(trucks, 1)
        causes = [*floor_violations(Rectangle(length=self.gooseneck + self.length, width=self.width), load)]
        causes += self._gooseneck_violations(load, machines)
        if (weight := sum(machines[placed.item.id].weight for placed in load)) > self.max_weight + TOLERANCE:
            causes.append(f"the load weighs {weight:.10g} kg, over {self.max_weight:g}")
        end = max((placed.along + placed.item.length for placed in load), default=0)
        measures = {"length": max(0, end - self.gooseneck), "weight": weight}
        return Verdict(measures, (*violations, *(Violation("loading", cause) for cause in causes)))

    def views(self, plan: Node) -> Sequence[View]:
        boxes = [
            Box(item.id, across, along, item.width, item.length, number)
            for number, (item, across, along) in enumerate(self._parse_load(plan))
        ]
        title = f"The room that each machine takes; the first {self.gooseneck} cm are the gooseneck"
        return [Floors(title, [Floor("truck", self.width, self.gooseneck + self.length, boxes)])]

    def _parse_load(self, plan: Node) -> list[Placement]:
        items = by_id(map(self.footprint, self.machines))
        stops = (stop for route in routes_in(plan) for stop in objects_in(route, "stops", "visit", "across", "along"))
        return [parse_placement(stop, "visit", "machine", items) for stop in stops]

    def _gooseneck_violations(self, load: Sequence[Placement], machines: Mapping[str, Machine]) -> Iterator[str]:
        for item, _, along in load:
            if along < self.gooseneck < along + item.length and machines[item.id].length < self.long:
                yield f"{shown(item.id)} is too short to straddle the floor and the gooseneck"
            elif along + item.length <= self.gooseneck and not self.fits_on_gooseneck(machines[item.id]):
                yield f"{shown(item.id)} cannot stand on the gooseneck"


def _parse_machines(node: Node) -> tuple[Machine, ...]:
    optional: Parsers = {"wheelbase": SIDES["length"], "weight": Node.amount, "wheels": Node.flag}
    machines = parse_entries(node, Machine, SIDES, optional, MAX_ITEMS, set())
    for machine, item in zip(machines, node.items(), strict=True):
        if (machine.wheelbase or 0) > machine.length:
            item.fail(f"its wheelbase of {machine.wheelbase} is over its length of {machine.length}")
    return machines
