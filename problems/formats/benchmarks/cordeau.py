"""Readers of the dial-a-ride files of Cordeau (2006), Cordeau and Laporte (2003), and Malheiros et al. (2021).

Row 0 is the depot, rows 1 to n are the pickups, and row n + i is the delivery of i. A last row may be the end depot.
"""

from collections.abc import Sequence
from dataclasses import replace

from equiroute.problems.formats.benchmarks.nodes import NodeRow, first_lines
from equiroute.problems.formats.native.keys import MAX_SEATS
from equiroute.problems.lines import Line, refuse_cut_number
from equiroute.problems.model.problem import (
    MAX_VEHICLES,
    MAX_VISITS,
    SEATS,
    Client,
    Convention,
    Problem,
    Ride,
    Vehicle,
    Visit,
)

HEADER = ("vehicles", "requests or stops", "route duration", "capacity", "ride time")
COLUMNS = ("number", "x", "y", "service time", "load", "earliest", "latest")
MIXED_COLUMNS = (*COLUMNS[:4], "ride time", *SEATS, *COLUMNS[-2:])
MOST_LINES = MAX_VEHICLES + MAX_VISITS + 4


class _Row(NodeRow):
    def __init__(self, line: Line, number: int, columns: Sequence[str], max_ride: float | None = None) -> None:
        super().__init__(line, number, columns, MAX_VISITS + 1)
        kinds = {"patient": "load"} if "load" in columns else {kind: kind for kind in SEATS}
        seats = {kind: self.whole(column, -MAX_SEATS, MAX_SEATS) for kind, column in kinds.items()}
        self.seats = {kind: count for kind, count in seats.items() if count}  # negative at a delivery
        self.max_ride = self.real("ride time") if "ride time" in columns else max_ride


def parse_cordeau(text: str, source: str, name: str) -> Problem:
    """The header counts requests in one dialect and stops in the other, so the number of rows decides."""
    header, *lines = first_lines(text, source, MOST_LINES)
    vehicles, count, duration, capacity, ride = header.words(HEADER)
    stated, longest = header.whole(count, HEADER[1], 1, MAX_VISITS), header.real(ride, "ride time")
    seats = {"patient": header.whole(capacity, "capacity", 0, MAX_SEATS)}
    fleet = [(header.real(duration, "route duration"), seats)] * header.whole(vehicles, "vehicles", 1, MAX_VEHICLES)
    rows = [_Row(line, number, COLUMNS, longest) for number, line in enumerate(lines)]
    if (len(rows) - 1) // 2 * 2 not in (stated, 2 * stated):
        expected = f"{stated} requests" + f" or {stated} stops" * (stated % 2 == 0)
        (header, *lines)[-1].fail(f"the header counts {expected}, but {len(rows)} rows follow, the depot's included")
    return _problem(text, name, fleet, rows)


def parse_malheiros(text: str, source: str, name: str) -> Problem:
    header, *lines = first_lines(text, source, MOST_LINES)
    vehicles, count = header.words(("vehicles", "requests"))
    size, stated = header.whole(vehicles, "vehicles", 1, MAX_VEHICLES), header.whole(count, "requests", 1, MAX_VISITS)
    fleet = []
    for line in lines[:size]:
        duration, *counts = line.words(("route duration", *SEATS))
        seats = {kind: line.whole(word, kind, 0, MAX_SEATS) for kind, word in zip(SEATS, counts, strict=True)}
        fleet.append((line.real(duration, "route duration"), seats))
    rows = [_Row(line, number, MIXED_COLUMNS) for number, line in enumerate(lines[size:])]
    if len(rows) != 2 * stated + 2:
        (header, *lines)[-1].fail(f"{stated} requests and the depots take {2 * stated + 2} rows, found {len(rows)}")
    return _problem(text, name, fleet, rows)


def _problem(text: str, name: str, fleet: list[tuple[float, dict[str, int]]], rows: list[_Row]) -> Problem:
    count, start, end = (len(rows) - 1) // 2, rows[0], rows[0] if len(rows) % 2 else rows[-1]
    refuse_cut_number(text, (rows[-2] if end is start else start).line, rows[-1].line)
    for depot in (start, end):
        if depot.duration or depot.seats:
            doubt = "; or rows are missing at the end of the file" * (depot is not start)
            depot.line.fail(f"a load or service time at the depot is not supported{doubt}")
    if end.window[0] > start.window[0] or end.window[1] < start.window[0]:
        end.line.fail(f"the end depot must be open when the first opens, at {start.window[0]:g}")
    if replace(end.place, id=start.place.id) == start.place:
        end.place = start.place
    pickups, deliveries = rows[1 : count + 1], rows[count + 1 : 2 * count + 1]
    visits = [
        Visit(row.id, pickup.id, row.duration, windows=(row.window,), place=row.id)
        for row, pickup in zip(pickups + deliveries, pickups * 2, strict=True)
    ]
    latest = start.window[1] if start.window[1] < end.window[1] else None
    template = Vehicle("", start.place.id, end.place.id, (start.window[0], end.window[1]), latest_departure=latest)
    return Problem(
        name=name,
        places=tuple(dict.fromkeys(row.place for row in (start, *pickups, *deliveries, end))),
        vehicles=tuple(
            replace(template, id=str(number), max_duration=longest, seats=seats)
            for number, (longest, seats) in enumerate(fleet, 1)
        ),
        clients=tuple(Client(row.id) for row in pickups),
        visits=tuple(visits),
        rides=tuple(map(_ride, pickups, deliveries)),
        objectives=("distance",),
        source=start.line.source,
        convention=Convention(),
    )


def _ride(pickup: _Row, delivery: _Row) -> Ride:
    if min(pickup.seats.values(), default=0) < 0:
        pickup.line.fail("the load of a pickup must not be negative; rows may be missing at the end of the file")
    if delivery.seats != {kind: -count for kind, count in pickup.seats.items()}:
        cause = f"its load must undo that of its pickup in line {pickup.line.number}"
        delivery.line.fail(f"{cause}; rows may be missing at the end of the file")
    return Ride(pickup.id, delivery.id, seats=pickup.seats, max_ride=pickup.max_ride)
