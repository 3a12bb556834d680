"""How a plan differs from the earlier one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.plan import Change
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import SAME_TIME, Earlier, Route, bookings_by_day


class _Appointment(NamedTuple):
    staff: tuple[str, ...] = ()
    start: float | None = None
    day: int | None = None


def changes_of(problem: Problem, earlier: Earlier, routes: Sequence[Route]) -> tuple[Change, ...]:
    """For each visit, its first stop that differs. Those of a single day are sorted by time."""
    changes = _changes(problem, earlier, routes) if earlier.routes else ()
    if problem.days:
        return tuple(changes)
    return tuple(sorted(changes, key=lambda change: (change.old_start if change.start is None else change.start) or 0))


def _changes(problem: Problem, earlier: Earlier, routes: Sequence[Route]) -> Iterator[Change]:
    before, after = _appointments(problem, earlier.routes), _appointments(problem, routes)
    for name in [name for name in before | after if name not in earlier.news.done_by_others]:
        for old, new in zip_longest(before[name], after[name], fillvalue=_Appointment()):
            if kind := _kind(problem, name, old, new):
                yield Change(name, kind, old.staff, old.start, new.staff, new.start, old.day, new.day)
                break


def _kind(problem: Problem, name: str, old: _Appointment, new: _Appointment) -> str | None:
    if old.start is None:
        return "added"
    if new.start is None:
        return "dropped" if name in problem.visit_index else "cancelled"
    is_moved = old.day != new.day or abs(new.start - old.start) > SAME_TIME + TOLERANCE
    if set(old.staff) != set(new.staff) and not (is_moved and problem.days):
        return "reassigned"
    return "moved" if is_moved else None


def _appointments(problem: Problem, routes: Sequence[Route]) -> dict[str, list[_Appointment]]:
    """By visit, in the order of the days. A team's members take the place of its vehicle."""
    teams = {(route.day, route.vehicle): sorted(route.team) for route in routes if problem.days}
    appointments = defaultdict(list)
    for (day, name), booking in sorted(
        bookings_by_day(routes, bool(problem.days)).items(), key=lambda item: item[0][0]
    ):
        staff = tuple(person for vehicle in booking.vehicles for person in teams.get((day, vehicle)) or [vehicle])
        appointments[name].append(_Appointment(staff, booking.start, day or None))
    return appointments
