"""Whether machines fit on one truck with a gooseneck: `equiroute-truck/1` (Gandra Martins Santos 2023, appendix B).

Sizes are in cm, from the front of the gooseneck, and weights in kg.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from equiroute.conf.errors import shown
from equiroute.engine.families.echelons.problem.instance import MAX_CENTIMETRES, MAX_ITEMS, SIDES
from equiroute.engine.families.echelons.problem.loading import Stowed, floor_faults
from equiroute.engine.families.echelons.problem.model import Item, Rectangle
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.kit.coverage import coverage_faults, fleet_faults
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.sites import by_id, claim, members_of, named, own_keys
from equiroute.problems.kit.views import Box, Floor, Floors, View

_SETTINGS: Parsers = {**SIDES, "max_weight": Node.amount, "overlap": lambda node: node.number(0, 1)}
_SETTINGS |= dict.fromkeys(("gooseneck", "clearance", "narrow", "long"), lambda node: node.integer(0, MAX_CENTIMETRES))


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
    overlap: float = 0.47  # of what juts out beyond its wheelbase
    machines: tuple[Machine, ...]

    @classmethod
    def parse(cls, document: Node) -> Self:
        return cls(**document.parsed({"machines": _machines}, _SETTINGS))

    def document(self) -> dict[str, Any]:
        return own_keys(self)

    def summary(self) -> str:
        return f"{len(self.machines)} machines for one truck"

    def footprint(self, machine: Machine) -> Item:
        """The room that it takes."""
        length = machine.length - self.overlap * (machine.length - (machine.wheelbase or machine.length))
        width = machine.width + self.clearance * (machine.width < self.narrow)
        return Item(id=machine.id, length=math.ceil(length - TOLERANCE), width=width)

    def may_climb(self, machine: Machine) -> bool:
        return machine.wheels and machine.length <= self.gooseneck

    def check(self, plan: Node) -> Verdict:
        load, machines = self._load(plan), by_id(self.machines)
        faults = [*coverage_faults(machines, (own.item.id for own in load))]
        faults += fleet_faults((own["vehicle"].text() for own in self._routes(plan) if own["stops"].value), 1)
        causes = [*floor_faults(Rectangle(length=self.gooseneck + self.length, width=self.width), load)]
        causes += self._gooseneck_faults(load, machines)
        if (weight := sum(machines[own.item.id].weight for own in load)) > self.max_weight + TOLERANCE:
            causes.append(f"the load weighs {weight:.10g} kg, over {self.max_weight:g}")
        end = max((own.along + own.item.length for own in load), default=0)
        measures = {"length": max(0, end - self.gooseneck), "weight": weight}
        return Verdict(measures, (*faults, *(Violation("loading", cause) for cause in causes)))

    def views(self, plan: Node) -> Sequence[View]:
        boxes = [
            Box(item.id, across, along, item.width, item.length, number)
            for number, (item, across, along) in enumerate(self._load(plan))
        ]
        title = f"The room that each machine takes; the first {self.gooseneck} cm are the gooseneck"
        return [Floors(title, [Floor("truck", self.width, self.gooseneck + self.length, boxes)])]

    def _routes(self, plan: Node) -> list[dict[str, Node]]:
        return [members_of(node, "vehicle", "stops") for node in members_of(plan, "routes")["routes"].items()]

    def _load(self, plan: Node) -> list[Stowed]:
        items = by_id(map(self.footprint, self.machines))
        stops = (
            members_of(node, "visit", "across", "along") for own in self._routes(plan) for node in own["stops"].items()
        )
        return [
            Stowed(named(stop["visit"], "machine", items), stop["across"].number(), stop["along"].number())
            for stop in stops
        ]

    def _gooseneck_faults(self, load: Sequence[Stowed], machines: Mapping[str, Machine]) -> Iterator[str]:
        for item, _, along in (own for own in load if own.along < self.gooseneck):
            if along + item.length > self.gooseneck and machines[item.id].length < self.long:
                yield f"{shown(item.id)} is too short to straddle the floor and the gooseneck"
            elif along + item.length <= self.gooseneck and not self.may_climb(machines[item.id]):
                yield f"{shown(item.id)} cannot stand on the gooseneck"


def _machines(node: Node) -> tuple[Machine, ...]:
    optional: Parsers = {"wheelbase": SIDES["length"], "weight": Node.amount, "wheels": Node.flag}
    machines, taken = [], set[str]()
    for own in node.items(MAX_ITEMS):
        machines.append(machine := Machine(**own.parsed({"id": Node.text, **SIDES}, optional)))
        claim(taken, machine.id, own)
        if (machine.wheelbase or 0) > machine.length:
            own.fail(f"its wheelbase of {machine.wheelbase} is over its length of {machine.length}")
    return tuple(machines)
