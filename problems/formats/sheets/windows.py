"""Choosing the day of a time window whose cells give only times of day.

A night shift spans two dates, so 01:00 can be read in two ways. Each such way is a `Reading` of the row.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from equiroute.problems.completion.impossible import impossible_visits, may_serve
from equiroute.problems.formats.sheets.timeline import LONGEST_WRAP, Span, Timeline, Window
from equiroute.problems.model.clock import DAY, time_of_day
from equiroute.problems.model.problem import Problem, Vehicle, Visit

SMALL_HOURS = 4 * 60  # a latest start before this may be meant for the evening before
MOST_ROWS_NAMED = 10

log = logging.getLogger("equiroute")


class ShiftedWindow(NamedTuple):
    """A visit's window, moved by whole days."""

    visit: str
    window: Window
    days: int

    @property
    def time(self) -> float:
        return self.window.time + self.days * DAY

    @property
    def core(self) -> Span:
        """The part of the window that a shift must overlap. A window with one open end would fit nearly any day."""
        opens, closes, moved = self.window.opens, self.window.closes, self.days * DAY
        if closes is None:
            return self.time, self.time + LONGEST_WRAP
        if opens is not None:
            return max(0, opens + moved), closes + moved
        if not self.days:
            return self.window.midnight, closes
        return max(0, self.time // DAY * DAY - DAY * (self.time % DAY < SMALL_HOURS)), self.time

    def allows(self, vehicle: Vehicle) -> bool:
        """A dated window may only be moved into the night of a shift that begins by that date."""
        return not (self.days and self.window.is_dated) or vehicle.shift[0] < (self.window.time // DAY + 1) * DAY

    def overlaps_shift(self, vehicle: Vehicle) -> bool:
        opens, closes = self.core
        return opens <= vehicle.shift[1] and vehicle.shift[0] <= closes and self.allows(vehicle)


Reading = tuple[ShiftedWindow, ...]  # of one row: a visit, or the stops of a request that have windows


def assign_windows(problem: Problem, rows: Sequence[Mapping[str, Window]], timeline: Timeline) -> tuple[Visit, ...]:
    """Give each visit the first reading of its window under which somebody can serve it."""
    shifts = list({vehicle.shift: vehicle for vehicle in problem.vehicles}.values())
    usual = [next(_readings(windows)) for windows in rows]
    options = [[reading for reading in _readings(windows) if _is_staffed(reading, shifts)] for windows in rows]
    spans, notices = dict[str, Span](), defaultdict[tuple[str, bool], list[tuple[Reading, Reading]]](list)
    for first, staffed, served in zip(usual, options, _served(problem, options, shifts), strict=True):
        chosen = next(iter(served), None) or _first_with_qualified_staff(problem, staffed) or first
        spans |= {stop.visit: timeline.span(stop.window, stop.days) for stop in chosen}
        if len(served) > 1:
            notices[first[0].window.row.sheet.source, True].append((chosen, served[1]))
        elif chosen != first and first in staffed and _overlaps(first, shifts):
            notices[first[0].window.row.sheet.source, False].append((chosen, first))
    for (_, fits_both), pairs in notices.items():
        log.warning("%s", _notice(pairs, fits_both))
    return tuple(replace(visit, windows=(spans[visit.id],)) if visit.id in spans else visit for visit in problem.visits)


def _readings(windows: Mapping[str, Window]) -> Iterator[Reading]:
    """The possible readings, the literal one first. A drop-off is on the day of its pickup, or on the next."""
    (visit, window), *drop_offs = windows.items()
    for days in window.moves:
        first = ShiftedWindow(visit, window, days)
        if not drop_offs:
            yield (first,)
        for name, later in drop_offs:
            same_day = ShiftedWindow(name, later, 0 if later.is_settled else int(first.time // DAY - later.time // DAY))
            yield first, same_day
            if not later.is_settled and (same_day.time if later.closes is None else same_day.core[1]) < first.time:
                yield first, same_day._replace(days=same_day.days + 1)


def _is_staffed(reading: Reading, vehicles: Sequence[Vehicle]) -> bool:
    is_in_order = reading[0].core[0] <= reading[-1].core[1]
    return is_in_order and any(all(stop.overlaps_shift(vehicle) for stop in reading) for vehicle in vehicles)


def _overlaps(reading: Reading, shifts: Sequence[Vehicle]) -> bool:
    opens, closes = reading[0].core
    return any(opens < vehicle.shift[1] and vehicle.shift[0] < closes for vehicle in shifts)


def _is_worth_a_notice(reading: Reading, shifts: Sequence[Vehicle]) -> bool:
    """Whether to warn of this second reading. If it has only one bound, that must lie within a shift."""
    stop = reading[0]
    is_bounded = stop.window.opens is not None and stop.window.closes is not None
    return is_bounded or any(vehicle.shift[0] <= stop.time <= vehicle.shift[1] for vehicle in shifts)


def _served(problem: Problem, options: Sequence[Sequence[Reading]], shifts: Sequence[Vehicle]) -> list[list[Reading]]:
    """For each row with a choice, the first two readings that can be served. All rows are tried together."""
    served: list[list[Reading]] = [[] for _ in options]
    for turn in range(max(map(len, options), default=0)):
        tried = {
            row: readings[turn]
            for row, (readings, found) in enumerate(zip(options, served, strict=True))
            if len(readings) > max(1, turn)
            and (not found or (len(found) == 1 and _is_worth_a_notice(readings[turn], shifts)))
        }
        tried = {row: reading for row, reading in tried.items() if _might_fit(problem, reading)}
        if not tried:
            continue
        stops = {stop.visit: stop for reading in tried.values() for stop in reading}
        visits = tuple(_with_trial_window(problem, visit, stops.get(visit.id)) for visit in problem.visits)
        trial = replace(problem, visits=visits, clock=None)  # with a clock, wording the reasons is slower
        impossible = {visits[index].id for index in impossible_visits(trial)}
        for row, reading in tried.items():
            if impossible.isdisjoint(stop.visit for stop in reading):
                served[row].append(reading)
    return served


def _might_fit(problem: Problem, reading: Reading) -> bool:
    """A quick test that ignores travel, since the full test is slow when it fails."""
    visit, (opens, closes) = problem.visit(reading[0].visit), reading[0].core
    return any(
        opens + visit.duration <= vehicle.shift[1] and vehicle.shift[0] <= closes and may_serve(vehicle, visit)
        for vehicle in problem.vehicles
    )


def _with_trial_window(problem: Problem, visit: Visit, stop: ShiftedWindow | None) -> Visit:
    if stop is None:
        return visit
    if stop.days and stop.window.is_dated:
        allowed = (vehicle.id for vehicle in problem.vehicles if stop.allows(vehicle) and may_serve(vehicle, visit))
        visit = replace(visit, vehicles=tuple(allowed))
    return replace(visit, windows=(stop.core,))


def _first_with_qualified_staff(problem: Problem, staffed: Sequence[Reading]) -> Reading | None:
    """For a visit that nobody can serve: the reason that is reported should concern staff with the right skills."""
    for reading in staffed if len(staffed) > 1 else ():
        visit = problem.visit(reading[0].visit)
        if _is_staffed(reading, [vehicle for vehicle in problem.vehicles if may_serve(vehicle, visit)]):
            return reading
    return next(iter(staffed), None)


def _notice(pairs: Sequence[tuple[Reading, Reading]], fits_both: bool) -> str:
    """A warning that describes the first row, and lists the numbers of the others."""
    chosen, other = next((one, other) for one, other in zip(*pairs[0], strict=True) if one.days != other.days)
    time = time_of_day(chosen.window.time)
    cause = "can be served on more than one day, and" if fits_both else "cannot be served on the first day, so it"
    meaning = {-1: "the night before", 0: "the first day", 1: "the next day"}
    read_as, alternative = (meaning.get(stop.days, f"day {stop.days + 1}") for stop in (chosen, other))
    spelling = "00:00" if other.days < 0 else f"{time}+{other.days}"
    rows = [str(reading[0].window.row.number) for reading, _ in islice(pairs, 1, MOST_ROWS_NAMED + 1)]
    more = f" and {len(pairs) - 1 - len(rows):,} more" * (len(pairs) - 1 > len(rows))
    likewise = f" Likewise in row{'s' * (len(rows) > 1)} {', '.join(rows)}{more}." * bool(rows)
    place = chosen.window.row.place(chosen.window.column)
    return f"{place}: {time} {cause} is read as a time of {read_as}; for {alternative}, write {spelling}.{likewise}"
