"""LKH-3's PICKUP_AND_DELIVERY_SECTION: for each node its load, window, service time and partner, as in Li and Lim."""

from typing import NamedTuple

from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.formats.benchmarks.li_lim import Task, require_partner
from equiroute.problems.formats.vrplib.sections import Entry
from equiroute.problems.lines import Line
from equiroute.problems.model.problem import Ride

REQUESTS = "PICKUP_AND_DELIVERY_SECTION"


class Node(NamedTuple):
    task: Task
    window: tuple[float, float]
    duration: float


def nodes_in(section: Entry, size: int) -> list[Node]:
    def node(row: Line, words: list[str]) -> Node:
        load, opens, closes, duration, *partners = words
        pickup, delivery = (row.whole(word, f"{REQUESTS}: node number", 0, size) for word in partners)
        task = Task(row, row.real(load, "load", -MAX_NUMBER), pickup, delivery)
        return Node(task, row.window(opens, closes), row.real(duration, "service time"))

    return section.numbered(size, "node", range(6, 7), node)


def rides_among(nodes: list[Node], depots: list[int]) -> tuple[Ride, ...]:
    """A customer without a load or a partner is a plain visit."""
    tasks = {number: node.task for number, node in enumerate(nodes, 1)}
    for number, task in tasks.items():
        has_request = task.load or task.pickup or task.delivery
        if number - 1 in depots and (has_request or nodes[number - 1].duration):
            task.line.fail("a load, service time or partner at the depot is not supported")
        if has_request:
            require_partner(tasks, number)
    pickups = ((number, task) for number, task in tasks.items() if task.delivery)
    return tuple(Ride(str(number - 1), str(task.delivery - 1), (task.load,)) for number, task in pickups)
