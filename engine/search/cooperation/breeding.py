"""New solutions by crossover, in a worker."""

from collections.abc import Sequence
from dataclasses import replace

from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import CROSSOVER, Capabilities, Code, Family, Solution


def crossed(capabilities: Capabilities, parent: Solution, mates: Sequence[Code], ordering: Ordering) -> Solution:
    """The parent with the parts of each mate that improve it. In a family without crossover, the parent itself."""
    child = capabilities.crossover.cross(parent, mates, ordering) if capabilities.crossover else parent
    return child if child is parent else replace(child, source=CROSSOVER)


def offspring(family: Family, codes: Sequence[Code], ordering: Ordering) -> Solution | None:
    """The first code's solution, crossed with the others. None if there is no code, or the first breaks a rule."""
    if not codes or (parent := family.evaluate(codes[0])) is None:
        return None
    return crossed(family.capabilities, parent, codes[1:], ordering)
