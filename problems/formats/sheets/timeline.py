"""From the dates and times of day in the sheets to minutes from the first midnight."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from equiroute.problems.model.clock import DAY, time_of_day
from equiroute.problems.sheets import times
from equiroute.problems.sheets.cells import CellError
from equiroute.problems.sheets.sheet import Row, Sheet

LONGEST_WRAP = 16 * 60  # a longer span past midnight is more likely two cells in the wrong order
TIME_COLUMNS = (
    *("Shift start", "Earliest", "Latest"),
    *("Pickup earliest", "Pickup latest", "Arrive earliest", "Arrive latest"),
)

Span = tuple[float, float]


class Window(NamedTuple):
    """The earliest and latest start as a row gives them. At least one of the two is set."""

    row: Row
    column: str  # the column that `time` comes from
    opens: float | None
    closes: float | None
    moves: Sequence[int] = (0,)  # how many days later it may be meant, the likeliest first
    is_settled: bool = True  # a cell says on which day it is
    is_dated: bool = True
    midnight: float = 0  # when it opens if `opens` is not set

    @property
    def time(self) -> float:
        return (self.closes or 0) if self.opens is None else self.opens


class Timeline:
    def __init__(self, first_day: date | None, spans_days: bool = False) -> None:
        """`spans_days` says that the visits have several dates. A date then means exactly that calendar day."""
        self.first_day, self._spans_days = first_day, spans_days
        self._shifts: set[Span] = {(0, DAY)}

    @classmethod
    def of(cls, staff: Sheet | None, work: Iterable[Sheet | None]) -> "Timeline":
        worked, due = _days(staff), {day for sheet in work for day in _days(sheet)}
        return cls(min(worked | due, default=None), len(due) > 1)

    def set_shifts(self, shifts: list[Span]) -> None:
        self._shifts = set(shifts) or self._shifts

    def time(self, row: Row, column: str) -> times.Moment | None:
        if (moment := row.moment(column)) is None:
            return None
        day = moment.day or row.read("Date", times.day)
        days = (day - self.first_day).days if day and self.first_day else 0
        if not 0 <= days <= times.MAX_DAYS:
            row.fault(column if moment.day else "Date", f"{day} is not within a year from {self.first_day} on")
            return None
        return moment._replace(minutes=moment.minutes + days * DAY, day=day)

    def shift(self, row: Row) -> Span | None:
        first, last = self._bounds(row, "Shift start", "Shift end")
        if first and last and first.minutes == last.minutes:
            row.fault("Shift end", f"is the time at which it begins; for 24 hours write {time_of_day(last.minutes)}+1")
            return None
        return _span(row, "Shift end", first, last) if first and last else None

    def window(self, row: Row, opens: str, closes: str) -> Window | None:
        first, last = self._bounds(row, opens, closes)
        if (stated := first or last) is None:
            return self._whole_day(row)
        span = _span(row, closes, first, last) if first and last else (first and first.minutes, last and last.minutes)
        if span is None:
            return None
        is_settled, is_dated = any(time.is_settled for time in (first, last) if time), stated.day is not None
        if is_settled or (is_dated and self._spans_days):
            moves = [0]
        elif is_dated:
            moves = [0, 1]
        else:
            is_over_midnight = span[1] is not None and span[1] >= DAY
            moves = [*range(max(2, int(self._last_end() // DAY) + 1)), *[-1] * is_over_midnight]
        midnight = stated.minutes // DAY * DAY if self._spans_days else 0
        return Window(row, opens if first else closes, *span, moves, is_settled, is_dated, midnight)

    def span(self, window: Window, days: int) -> Span:
        """The window, moved by `days`. Without a latest start, it closes with the last shift that its date allows."""
        opens = window.midnight if window.opens is None else max(0, window.opens + days * DAY)
        if window.closes is not None:
            return opens, window.closes + days * DAY
        if window.is_dated and self._spans_days:
            night = (opens // DAY + 1) * DAY
            return opens, max([opens, night - 1, *(ends for begins, ends in self._shifts if begins < night)])
        return opens, max(opens, self._last_end())

    def in_shift(self, row: Row, column: str, shift: Span, *hints: Span) -> float | None:
        """Read a time of day, on the day that puts it nearest to the shift. The hints break ties, in their order."""
        if (moment := self.time(row, column)) is None or moment.is_settled:
            return moment and moment.minutes
        spans, time = (shift, *hints), moment.minutes
        if moment.day:
            options = [time, time + DAY]
        else:
            options = sorted(opens + (time - opens) % DAY - back for opens, _ in spans for back in (0, DAY))
        possible = (option for option in options if option > -1e-6)
        nearest = min(possible, key=lambda time: [max(opens - time, time - closes, 0) for opens, closes in spans])
        return time + round((nearest - time) / DAY) * DAY

    def _last_end(self) -> float:
        return max(ends for _, ends in self._shifts)

    def _bounds(self, row: Row, opens: str, closes: str) -> tuple[times.Moment | None, times.Moment | None]:
        """Read both times. If only the end has a date, the beginning is put in the 24 hours before it."""
        first, last = self.time(row, opens), self.time(row, closes)
        if first and last and last.day and not (first.day or first.is_settled) and first.minutes < last.minutes:
            first = first._replace(minutes=first.minutes + (last.minutes - first.minutes) // DAY * DAY)
        return first, last

    def _whole_day(self, row: Row) -> Window | None:
        day = row.read("Date", times.day) if self._spans_days else None
        if day is None or self.first_day is None or (days := (day - self.first_day).days) > times.MAX_DAYS:
            return None
        return Window(row, "Date", days * DAY, (days + 1) * DAY - 1)


def _span(row: Row, column: str, first: times.Moment, last: times.Moment) -> Span | None:
    closes = last.minutes
    if closes < first.minutes and not last.is_settled:
        closes = first.minutes + (closes - first.minutes) % DAY
        if closes - first.minutes < LONGEST_WRAP:
            return first.minutes, closes
    elif closes >= first.minutes:
        return first.minutes, closes
    begins, ends = time_of_day(first.minutes), time_of_day(last.minutes)
    hint = "" if last.is_settled else f"; if it is on the next day, write {ends}+1"
    row.fault(column, f"it ends at {ends}, before it begins at {begins}{hint}")
    return None


def _days(sheet: Sheet | None) -> set[date]:
    """The dates in a sheet. Faulty cells are skipped here, and reported when their rows are read."""
    days: set[date | None] = set()
    for column in ("Date", *TIME_COLUMNS):
        written = (row.cell(column) for row in sheet.rows) if sheet and column in sheet.positions else ()
        for cell in {value for value in written if isinstance(value, str | date)}:
            with suppress(CellError):
                days.add(times.day(cell) if column == "Date" else times.moment(cell).day)
    return {day for day in days if day}
