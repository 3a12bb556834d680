"""Who is served and by how many vehicles: the rules and the plan entries that several families share."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Violation


def coverage_violations(wanted: Iterable[str], served: Iterable[str], times: int = 1) -> Iterator[Violation]:
    counts = Counter(served)
    for name in wanted:
        if not counts[name]:
            yield Violation("unserved", f"{shown(name)} is not served", visit=name)
        elif counts[name] != times:
            yield Violation("repeated", f"{shown(name)} is served {counts[name]} times, not {times}", visit=name)


def fleet_violations(vehicles: Iterable[str], most: int | None = None) -> Iterator[Violation]:
    """`vehicles` are those of the routes that have stops."""
    counts = Counter(vehicles)
    for name, count in counts.items():
        if count > 1:
            yield Violation("fleet", f"{shown(name)} has {count} routes", vehicle=name)
    if most is not None and counts.total() > most:
        yield Violation("fleet", f"the plan has {counts.total()} routes, but there are {most} vehicles")


def unserved_entry(visit: str, impossible: Mapping[str, str], reason: str) -> dict[str, str]:
    """`impossible` has the reason for each visit that no plan can serve; any other gets `reason`."""
    if visit in impossible:
        return {"visit": visit, "reason": impossible[visit], "kind": "impossible"}
    return {"visit": visit, "reason": reason}
