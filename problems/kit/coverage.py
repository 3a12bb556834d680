"""Rules that the checkers of several families share."""

from collections import Counter
from collections.abc import Iterable, Iterator

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Violation


def coverage_faults(wanted: Iterable[str], served: Iterable[str], times: int = 1) -> Iterator[Violation]:
    counts = Counter(served)
    for name in wanted:
        if not counts[name]:
            yield Violation("unserved", f"{shown(name)} is not served", visit=name)
        elif counts[name] != times:
            yield Violation("repeated", f"{shown(name)} is served {counts[name]} times, not {times}", visit=name)


def fleet_faults(vehicles: Iterable[str], most: int | None = None) -> Iterator[Violation]:
    """`vehicles` are those of the routes that have stops."""
    counts = Counter(vehicles)
    for name in (own for own, count in counts.items() if count > 1):
        yield Violation("fleet", f"{shown(name)} has {counts[name]} routes", vehicle=name)
    if most is not None and counts.total() > most:
        yield Violation("fleet", f"the plan has {counts.total()} routes, but there are {most} vehicles")
