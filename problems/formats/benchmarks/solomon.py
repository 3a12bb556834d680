"""Reader of the text format of Solomon (1987). Row 0 is the depot."""

from collections.abc import Iterator
from itertools import islice

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.lines import Line, lines_of, refuse_cut_number
from equiroute.problems.model.problem import (
    MAX_VEHICLES,
    MAX_VISITS,
    Client,
    Convention,
    Place,
    Problem,
    Vehicle,
    Visit,
)

COLUMNS = ("number", "x", "y", "demand", "ready time", "due date", "service time")


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self.rest: Iterator[Line] = lines_of(text, source)
        self.line = Line(source, 1, "")

    def next(self, what: str) -> Line:
        self.line = next(self.rest, None) or self.line.fail(f"the file ends before {what}")
        return self.line

    def heading(self, word: str) -> None:
        if not self.next(f"the heading {word}").text.upper().startswith(word):
            self.line.fail(f"expected the heading {word}, found {shown(self.line.text)}")


def parse_solomon(text: str, source: str, default_name: str) -> Problem:
    reader = _Reader(text, source)
    name = reader.next("its name").text
    if name.upper() == "VEHICLE":
        name = default_name
    else:
        reader.heading("VEHICLE")
    reader.heading("NUMBER")
    fleet = reader.next("the number of vehicles")
    count, capacity = fleet.words(("number of vehicles", "capacity"))
    numbers = range(1, fleet.whole(count, "number of vehicles", 1, MAX_VEHICLES) + 1)
    load = (fleet.real(capacity, "capacity"),)
    reader.heading("CUSTOMER")
    reader.heading("CUST")

    depot, opening = _node(reader.next("the depot's row"), 0)
    if opening.duration or any(opening.demand):
        reader.line.fail("a demand or service time at the depot is not supported")
    rows = list(islice(reader.rest, MAX_VISITS + 1))
    nodes = [_node(row, number) for number, row in enumerate(rows, 1)]
    if not nodes:
        reader.line.fail("the file ends before the first customer's row")
    refuse_cut_number(text, rows[max(0, len(rows) - 2)], rows[-1])  # the format states no count
    return Problem(
        name=name,
        places=(depot, *(place for place, _ in nodes)),
        vehicles=tuple(
            Vehicle(str(number), depot.id, depot.id, opening.windows[0], capacity=load) for number in numbers
        ),
        clients=tuple(Client(place.id, place.id) for place, _ in nodes),
        visits=tuple(visit for _, visit in nodes),
        objectives=("distance",),
        source=source,
        rounding="trunc1",
        convention=Convention(),
    )


def _node(row: Line, expected: int) -> tuple[Place, Visit]:
    number, x, y, demand, opens, closes, duration = row.words(COLUMNS)
    if row.whole(number, "customer number", 0, MAX_VISITS) != expected:
        row.fail(f"expected the row of customer {expected}, found {shown(number)}")
    name = str(expected)
    place = Place(name, row.real(x, "x", -MAX_NUMBER), row.real(y, "y", -MAX_NUMBER))
    windows, load = (row.window(opens, closes),), (row.real(demand, "demand"),)
    return place, Visit(name, name, row.real(duration, "service time"), windows=windows, demand=load)
