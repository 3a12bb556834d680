"""The checker's rules for one load plan. The front wall is at 0, and the door at the floor's length."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.engine.families.echelons.problem.model import Item, Rectangle
from equiroute.problems.documents import Node
from equiroute.problems.kit.parsing import lookup


class Placement(NamedTuple):
    item: Item
    across: float
    along: float

    def shares_lane(self, other: "Placement") -> bool:
        return self.across < other.across + other.item.width and other.across < self.across + self.item.width

    def is_behind(self, other: "Placement") -> bool:
        """Wholly nearer to the door."""
        return self.along >= other.along + other.item.length


def parse_placement(entry: Mapping[str, Node], key: str, kind: str, items: Mapping[str, Item]) -> Placement:
    return Placement(lookup(entry[key], kind, items), entry["across"].number(), entry["along"].number())


def floor_violations(floor: Rectangle, load: Sequence[Placement]) -> Iterator[str]:
    for item, across, along in load:
        if not (0 <= across <= floor.width - item.width and 0 <= along <= floor.length - item.length):
            yield f"the item {shown(item.id)} is not wholly on the floor"
    for one, other in combinations(load, 2):
        if one.shares_lane(other) and not one.is_behind(other) and not other.is_behind(one):
            yield f"the items {shown(one.item.id)} and {shown(other.item.id)} overlap"


def loading_penalty(load: Sequence[Placement], stops: Mapping[str, int]) -> float:
    """The sequential loading penalty: at each stop, any later stop's item that is in the way goes off and on again."""
    load = [placed for placed in load if placed.item.id in stops]
    moved = {
        (stops[wanted.item.id], other.item)
        for wanted in load
        for other in load
        if stops[other.item.id] > stops[wanted.item.id] and other.shares_lane(wanted) and other.is_behind(wanted)
    }
    return sum(sorted(2 * item.handling for _, item in moved))
