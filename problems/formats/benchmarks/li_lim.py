"""Reader of the pickup-and-delivery files of Li and Lim (2001). Row 0 is the depot."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.formats.benchmarks.nodes import NodeRow, first_lines, single_depot_problem
from equiroute.problems.lines import Line
from equiroute.problems.model.problem import MAX_VEHICLES, MAX_VISITS, Problem, Ride

COLUMNS = ("number", "x", "y", "load", "earliest", "latest", "service time", "pickup", "delivery")


class Task(NamedTuple):
    line: Line
    load: float
    pickup: int  # for a delivery, the row of its pickup; else 0
    delivery: int  # for a pickup, the row of its delivery; else 0


def parse_li_lim(text: str, source: str, name: str) -> Problem:
    """The speed is ignored, as in the literature: some files give 0."""
    header, *lines = first_lines(text, source, MAX_VISITS + 3)
    count, capacity, speed = header.words(("vehicles", "capacity", "speed"))
    num_vehicles, load = header.whole(count, "vehicles", 1, MAX_VEHICLES), header.real(capacity, "capacity")
    header.real(speed, "speed")
    rows = [NodeRow(line, number, COLUMNS) for number, line in enumerate(lines)]
    if len(rows) < 2:
        (header, *lines)[-1].fail("the file ends before the first task's row")
    tasks = dict(enumerate(map(_task, rows)))
    if rows[0].duration or tasks[0].load or tasks[0].pickup or tasks[0].delivery:
        lines[0].fail("a load, service time or partner at the depot is not supported")
    for number in range(1, len(rows)):
        require_partner(tasks, number)
    rides = tuple(Ride(str(row), str(task.delivery), (task.load,)) for row, task in tasks.items() if task.delivery)
    problem = single_depot_problem(name, rows, num_vehicles, load)
    return replace(problem, rides=rides, objectives=("vehicles", "distance"))


def _task(row: NodeRow) -> Task:
    pickup, delivery = row.whole("pickup", 0, MAX_VISITS), row.whole("delivery", 0, MAX_VISITS)
    return Task(row.line, row.real("load", -MAX_NUMBER), pickup, delivery)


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
