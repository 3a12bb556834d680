"""Reader of the pickup-and-delivery files of Li and Lim (2001). Row 0 is the depot."""

from itertools import islice
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.lines import Line, lines_of
from equiroute.problems.routing.model import (
    MAX_VEHICLES,
    MAX_VISITS,
    Client,
    Convention,
    Place,
    Problem,
    Ride,
    Vehicle,
    Visit,
)

COLUMNS = ("number", "x", "y", "load", "earliest", "latest", "service time", "pickup", "delivery")


class _Row(NamedTuple):
    line: Line
    place: Place
    visit: Visit
    load: float
    pickup: int  # the row of the other end; 0 for its own
    delivery: int


def parse_li_lim(text: str, source: str, name: str) -> Problem:
    """The speed is passed over, as everybody does: some files say 0."""
    header, *lines = list(islice(lines_of(text, source), MAX_VISITS + 3)) or [Line(source, 1, "")]
    count, capacity, speed = header.words(("vehicles", "capacity", "speed"))
    numbers, load = range(1, header.whole(count, "vehicles", 1, MAX_VEHICLES) + 1), (header.real(capacity, "capacity"),)
    header.real(speed, "speed")
    rows = [_row(line, number) for number, line in enumerate(lines)]
    if len(rows) < 2:
        (header, *lines)[-1].fail("the file ends before the first task's row")
    depot, *tasks = rows
    if depot.visit.duration or depot.load or depot.pickup or depot.delivery:
        depot.line.fail("a load, service time or partner at the depot is not supported")
    for number, row in enumerate(tasks, 1):
        _require_partner(rows, number, row)
    return Problem(
        name=name,
        places=tuple(row.place for row in rows),
        vehicles=tuple(Vehicle(str(own), "0", "0", depot.visit.windows[0], capacity=load) for own in numbers),
        clients=tuple(Client(row.place.id, row.place.id) for row in tasks),
        visits=tuple(row.visit for row in tasks),
        rides=tuple(Ride(row.place.id, str(row.delivery), (row.load,)) for row in tasks if row.delivery),
        objectives=("vehicles", "distance"),
        source=source,
        convention=Convention(),
    )


def _row(line: Line, expected: int) -> _Row:
    number, x, y, load, opens, closes, duration, pickup, delivery = line.words(COLUMNS)
    if line.whole(number, "number", 0, MAX_VISITS) != expected:
        line.fail(f"expected row {expected}, found {shown(number)}")
    name = str(expected)
    return _Row(
        line,
        Place(name, line.real(x, "x", -MAX_NUMBER), line.real(y, "y", -MAX_NUMBER)),
        Visit(name, name, line.real(duration, "service time"), windows=(line.window(opens, closes),)),
        line.real(load, "load", -MAX_NUMBER),
        line.whole(pickup, "pickup", 0, MAX_VISITS),
        line.whole(delivery, "delivery", 0, MAX_VISITS),
    )


def _require_partner(rows: list[_Row], number: int, row: _Row) -> None:
    if bool(row.pickup) == bool(row.delivery):
        row.line.fail("a task names either its pickup or its delivery, and has 0 for the other")
    role, named = ("pickup", row.pickup) if row.pickup else ("delivery", row.delivery)
    if named >= len(rows):
        row.line.fail(f"its {role} is row {named}, but the file ends with row {len(rows) - 1}")
    other = rows[named]
    if (other.delivery if row.pickup else other.pickup) != number:
        row.line.fail(f"its {role} in line {other.line.number} does not name row {number} in turn")
    if row.delivery and (row.load < 0 or other.load != -row.load):
        row.line.fail(f"its load must be at least 0, and its delivery in line {other.line.number} must undo it")
