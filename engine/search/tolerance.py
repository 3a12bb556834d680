"""Choosing among solutions when levels have a tolerance: the best on the lower levels, of those near the best above."""

from collections.abc import Mapping, Sequence

from equiroute.engine.search.ordering import Cap, Ordering, Rank, Tolerance, caps_of, measure_of, names_of, uncapped
from equiroute.engine.search.protocols import Solution

Tolerances = Mapping[str, Tolerance]


def best_of(solutions: Sequence[Solution], ordering: Ordering) -> Solution:
    return min(solutions, key=lambda solution: solution.key(ordering))


def tolerant(ordering: Ordering, tolerances: Tolerances) -> list[str]:
    """The last objective has nothing to give way to."""
    return [name for name in names_of(ordering)[:-1] if name in tolerances]


def held_above(solutions: Sequence[Solution], ordering: Ordering, tolerances: Tolerances, name: str) -> tuple[Cap, ...]:
    """The limits, and a cap on each objective before `name` that the solutions' best values set."""
    caps = caps_of(ordering)
    for level in map(uncapped, ordering[len(caps) : ordering.index(name)]):
        if not (isinstance(level, Rank) and measure_of(level) in tolerances):
            least = best_of(solutions, (*caps, level)).values[level]
            caps += (Cap(level, tolerances.get(measure_of(level), Tolerance()).most(least)),)
    return caps


def stage(solutions: Sequence[Solution], ordering: Ordering, tolerances: Tolerances, count: int) -> Ordering:
    """The ordering once its first `count` tolerant levels have given way. They then only break ties."""
    if count == 0:
        return ordering
    names = names_of(ordering)
    following = names[names.index(tolerant(ordering, tolerances)[count - 1]) + 1]
    first, cut = len(caps_of(ordering)), ordering.index(following)
    return *held_above(solutions, ordering, tolerances, following), *ordering[cut:], *ordering[first:cut]


def stage_leaders(solutions: Sequence[Solution], ordering: Ordering, tolerances: Tolerances) -> list[Solution]:
    """The best solution of each stage. The last is the one to choose, and the others set its caps."""
    counts = range(len(tolerant(ordering, tolerances)) + 1)
    return [best_of(solutions, stage(solutions, ordering, tolerances, count)) for count in counts]
