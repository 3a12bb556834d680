"""Reading the table of staff."""

import math

from equiroute.problems.formats.native.keys import MAX_SEATS
from equiroute.problems.formats.sheets.places import PlaceRegistry
from equiroute.problems.formats.sheets.timeline import Span, Timeline
from equiroute.problems.model.clock import DAY
from equiroute.problems.model.problem import ANY_TIME, Break, Vehicle
from equiroute.problems.sheets import cells
from equiroute.problems.sheets.sheet import Row

SEAT_COLUMNS = {"patient": "Seats", "wheelchair": "Wheelchair places", "stretcher": "Stretchers"}


def read_vehicle(name: str, row: Row, places: PlaceRegistry, timeline: Timeline) -> Vehicle:
    row.require("Shift start", "Shift end")
    start, shift, capacity = places.locate(row, ("staff", name), name), timeline.shift(row), row.amount("Capacity")
    seats = {kind: row.count(column, 0, MAX_SEATS) for kind, column in SEAT_COLUMNS.items()}
    has_seats = any(column in row.sheet.positions for column in SEAT_COLUMNS.values())
    return Vehicle(
        id=name,
        start=start,
        end=places.named(row, "End place") or start,
        shift=shift or ANY_TIME,
        capacity=() if capacity is None else (capacity,),
        skills=row.read("Skills", cells.keywords) or (),
        seats={kind: count or 0 for kind, count in seats.items()} if has_seats else {},
        rest=_read_break(row, shift, timeline),
        absent=bool(row.read("Absent", cells.truth)),
        name=row.text("Name"),
    )


def _read_break(row: Row, shift: Span | None, timeline: Timeline) -> Break | None:
    """Unless the row gives its times, the middle of the break lies in the middle third of the shift."""
    minutes = row.minutes("Break minutes")
    if not minutes or shift is None:
        return None
    length = shift[1] - shift[0]
    if minutes >= length:
        row.fault("Break minutes", f"a break of {minutes:g} minutes does not fit in a shift of {length:g}")
        return None
    first = timeline.in_shift(row, "Break earliest", shift)
    last = timeline.in_shift(row, "Break latest", shift, (shift[0] if first is None else first, math.inf))
    if first is not None and last is not None and last < shift[1] < first and last + DAY - first < DAY / 2:
        first = max(0, first - DAY)  # the window opens before midnight, and the shift begins after it
    usual = [round(shift[0] + min(max(0, length * part / 3 - minutes / 2), length - minutes)) for part in (1, 2)]
    opens = first if first is not None else usual[0] if last is None else min(usual[0], last)
    closes = last if last is not None else max(usual[1], opens)
    if closes < opens:
        row.fault("Break latest", "is before 'Break earliest'")
    return Break(minutes, (opens, closes), empty=True)
