"""The checker's rules for one load plan. The front wall is at 0, and the door at the floor's length."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.engine.families.echelons.problem.model import Item, Rectangle
from equiroute.problems.documents import Node
from equiroute.problems.kit.sites import members_of, named


class Stowed(NamedTuple):
    item: Item
    across: float
    along: float

    def shares_lane(self, other: "Stowed") -> bool:
        return self.across < other.across + other.item.width and other.across < self.across + self.item.width

    def is_behind(self, other: "Stowed") -> bool:
        """Wholly nearer to the door."""
        return self.along >= other.along + other.item.length


def load_of(route: Mapping[str, Node], items: Mapping[str, Item]) -> list[Stowed]:
    entries = (members_of(node, "item", "across", "along") for node in route["load"].items()) if "load" in route else ()
    return [
        Stowed(named(entry["item"], "item", items), entry["across"].number(), entry["along"].number())
        for entry in entries
    ]


def floor_faults(floor: Rectangle, load: Sequence[Stowed]) -> Iterator[str]:
    for item, across, along in load:
        if not (0 <= across <= floor.width - item.width and 0 <= along <= floor.length - item.length):
            yield f"the item {shown(item.id)} is not wholly on the floor"
    for one, other in combinations(load, 2):
        if one.shares_lane(other) and not one.is_behind(other) and not other.is_behind(one):
            yield f"the items {shown(one.item.id)} and {shown(other.item.id)} overlap"


def loading_penalty(load: Sequence[Stowed], stop_of: Mapping[str, int]) -> float:
    """At each stop, a later stop's item that is in the way is taken off once, and put back where it was."""
    moved = {
        (stop_of[wanted.item.id], other.item)
        for wanted in load
        for other in load
        if stop_of[other.item.id] > stop_of[wanted.item.id] and other.shares_lane(wanted) and other.is_behind(wanted)
    }
    return sum(sorted(2 * item.handling for _, item in moved))
