"""Times of day, dates and lengths of time in cells."""

import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.sheets.cells import CellError, number, text
from equiroute.problems.sheets.grid import Cell

DAY = 24 * 60
MAX_DAYS = 366  # between the times of one problem
YEARS = range(1970, 2200)

_DATE = r"([0-9]{1,4})(?P<mark>[-./])([0-9]{1,2})(?P=mark)([0-9]{1,4})"
_DATED = re.compile(rf"(?P<date>{_DATE})(?:t|,? )(?P<time>.+?)(?:z|[+-][0-9]{{2}}:[0-9]{{2}})?")
_TIME = re.compile(
    r"(?P<hour>[0-9]{1,2})(?: ?(?P<mark>[:h]) ?(?P<minute>[0-9]{2})?(?::(?P<second>[0-9]{2})(?:[.,][0-9]+)?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|uhr)? ?(?:\(?\+ ?(?P<days>[0-9]{1,3})\)?)?"
)
_LENGTH = re.compile(r"([0-9]{1,3}) ?(?::|h) ?(?:([0-5]?[0-9]) ?(?:min)?(?::([0-5][0-9]))?)?")
_EXCEL_ZEROS = {1899: datetime(1899, 12, 31), 1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}


class Moment(NamedTuple):
    minutes: float  # since midnight
    day: date | None = None
    is_settled: bool = False  # the cell says on which day it is


def moment(cell: Cell) -> Moment:
    if isinstance(cell, datetime) and cell.year in YEARS:
        return Moment(_minutes(cell.time()), cell.date(), True)
    if (minutes := _typed_minutes(cell)) is not None:
        return Moment(minutes, None, minutes >= DAY)
    if isinstance(cell, float) and 0 < cell < 1:  # a time cell that has lost its format
        return Moment(round(cell * DAY * 60) / 60)
    written = text(cell).lower()
    if dated := _DATED.fullmatch(written):
        return Moment(_written_time(dated["time"]).minutes, day(dated["date"]), True)
    return _written_time(written)


def day(cell: Cell) -> date:
    written = text(cell.date() if isinstance(cell, datetime) else cell)
    if not (match := re.fullmatch(rf"{_DATE}(?:[T ]0?0:00(?::00)?)?", written)):
        raise CellError(f"expected a date, as in 2027-03-01, found {shown(written)}")
    first, middle, last = int(match[1]), int(match[3]), int(match[4])
    year = last + 2000 * (last < 100)
    orders = [(first, middle, last)] if first > 31 else [(year, middle, first)]
    if first <= 31 and match[2] != ".":  # nobody puts the month first with dots
        orders.append((year, first, middle))
    readings = sorted({reading for order in orders if (reading := _date(*order))})
    if len(readings) > 1:
        raise CellError(f"{shown(written)} is ambiguous: write {readings[0]} or {readings[1]}")
    if not readings:
        raise CellError(f"{shown(written)} is no date between {YEARS[0]} and {YEARS[-1]}")
    return readings[0]


def length(cell: Cell, mark: str, highest: float = MAX_NUMBER) -> float:
    """Minutes, or hours and minutes as in 1:30."""
    if (minutes := _typed_minutes(cell)) is not None:
        return minutes
    if not isinstance(cell, str):
        return number(cell, mark, 0, highest)
    written = text(cell).lower()
    if match := _LENGTH.fullmatch(written):
        return int(match[1]) * 60 + int(match[2] or 0) + int(match[3] or 0) / 60
    return number(re.sub(r"(?<=[0-9]) ?min(s|utes?|\.)?$", "", written), mark, 0, highest)


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if year in YEARS else None
    except ValueError:
        return None


def _minutes(clock: time) -> float:
    return clock.hour * 60 + clock.minute + round(clock.second + clock.microsecond / 1e6) / 60


def _typed_minutes(cell: Cell) -> float | None:
    """Excel keeps a time from 24:00 on as a date in its first year: 1900, or 1904 in a workbook from an older Mac."""
    if isinstance(cell, datetime) and cell.year in _EXCEL_ZEROS:
        cell = max(cell - _EXCEL_ZEROS[cell.year], timedelta(minutes=_minutes(cell.time())))
    if isinstance(cell, timedelta) and timedelta() <= cell <= timedelta(MAX_DAYS):
        return round(cell.total_seconds()) / 60
    return _minutes(cell) if isinstance(cell, time) else None


def _written_time(written: str) -> Moment:
    if re.fullmatch(r"0[.,]([0-9]|[6-9][0-9]|[0-9]{3,})", written):  # a fraction of a day, unless it could mean 00:25
        return Moment(round(float(written.replace(",", ".")) * DAY * 60) / 60)
    if re.fullmatch(r"[0-9]+[.,][0-9]+|[0-9]{3,}", written):
        raise CellError(f"{shown(written)} is ambiguous as a time: write hours and minutes with a colon, as in 07:30")
    if match := _TIME.fullmatch(written):
        hour, minute, second, days = (int(match[part] or 0) for part in ("hour", "minute", "second", "days"))
        hours = range(13) if match["half"] else range(48) if match["minute"] else range(25)
        if hour in hours and max(minute, second) < 60 and days <= MAX_DAYS and (match["minute"] or ":" not in written):
            hour = hour % 12 + 12 * (match["half"] == "p") if match["half"] else hour
            return Moment(days * DAY + hour * 60 + minute + second / 60, None, bool(match["days"]) or hour >= 24)
    raise CellError(f"expected a time of day, as in 07:30, found {shown(written)}")
