"""Reader of the pickup-and-delivery files of Li and Lim (2001). Row 0 is the depot."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.lines import Line, lines_of
from equiroute.problems.model.problem import (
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


class Task(NamedTuple):
    line: Line
    load: float
    pickup: int  # for a delivery, the row of its pickup; else 0
    delivery: int  # for a pickup, the row of its delivery; else 0


class _Row(NamedTuple):
    place: Place
    visit: Visit
    task: Task


def parse_li_lim(text: str, source: str, name: str) -> Problem:
    """The speed is ignored, as in the literature: some files give 0."""
    header, *lines = list(islice(lines_of(text, source), MAX_VISITS + 3)) or [Line(source, 1, "")]
    count, capacity, speed = header.words(("vehicles", "capacity", "speed"))
    numbers, load = range(1, header.whole(count, "vehicles", 1, MAX_VEHICLES) + 1), (header.real(capacity, "capacity"),)
    header.real(speed, "speed")
    rows = [_row(line, number) for number, line in enumerate(lines)]
    if len(rows) < 2:
        (header, *lines)[-1].fail("the file ends before the first task's row")
    (depot, *stops), tasks = rows, {number: row.task for number, row in enumerate(rows)}
    if depot.visit.duration or depot.task.load or depot.task.pickup or depot.task.delivery:
        depot.task.line.fail("a load, service time or partner at the depot is not supported")
    for number in range(1, len(rows)):
        require_partner(tasks, number)
    return Problem(
        name=name,
        places=tuple(row.place for row in rows),
        vehicles=tuple(Vehicle(str(vehicle), "0", "0", depot.visit.windows[0], capacity=load) for vehicle in numbers),
        clients=tuple(Client(row.place.id, row.place.id) for row in stops),
        visits=tuple(row.visit for row in stops),
        rides=tuple(Ride(str(row), str(task.delivery), (task.load,)) for row, task in tasks.items() if task.delivery),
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
        Place(name, line.real(x, "x", -MAX_NUMBER), line.real(y, "y", -MAX_NUMBER)),
        Visit(name, name, line.real(duration, "service time"), windows=(line.window(opens, closes),)),
        Task(
            line,
            line.real(load, "load", -MAX_NUMBER),
            line.whole(pickup, "pickup", 0, MAX_VISITS),
            line.whole(delivery, "delivery", 0, MAX_VISITS),
        ),
    )


def require_partner(tasks: Mapping[int, Task], number: int) -> None:
    task = tasks[number]
    if bool(task.pickup) == bool(task.delivery):
        task.line.fail("a task names either its pickup or its delivery, and has 0 for the other")
    role, named = ("pickup", task.pickup) if task.pickup else ("delivery", task.delivery)
    if named not in tasks:
        task.line.fail(f"its {role} is row {named}, but the file ends with row {max(tasks)}")
    other = tasks[named]
    if (other.delivery if task.pickup else other.pickup) != number:
        task.line.fail(f"its {role} in line {other.line.number} does not name row {number} in turn")
    if task.delivery and (task.load < 0 or other.load != -task.load):
        task.line.fail(f"its load must be at least 0, and its delivery in line {other.line.number} must undo it")
