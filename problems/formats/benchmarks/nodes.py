"""What the text formats share: a header, and then a numbered row for each node, from the depot's 0 on."""

from collections.abc import Sequence
from itertools import islice

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.lines import Line, lines_of
from equiroute.problems.model.problem import MAX_VISITS, Client, Convention, Place, Problem, Vehicle, Visit


def first_lines(text: str, source: str, most: int | None = None) -> list[Line]:
    """An empty file gives one empty line, which fails as a header."""
    return list(islice(lines_of(text, source), most)) or [Line(source, 1, "")]


def parse_place(line: Line, name: str, x: str, y: str) -> Place:
    return Place(name, line.real(x, "x", -MAX_NUMBER), line.real(y, "y", -MAX_NUMBER))


class NodeRow:
    """Its columns include `number`, `x`, `y`, `service time`, `earliest` and `latest`."""

    def __init__(self, line: Line, number: int, columns: Sequence[str], last: int = MAX_VISITS) -> None:
        self.line, self.id, self.words = line, str(number), dict(zip(columns, line.words(columns), strict=True))
        if self.whole("number", 0, last) != number:
            line.fail(f"expected row {number}, found {shown(self.words['number'])}")
        self.place = parse_place(line, self.id, self.words["x"], self.words["y"])
        self.duration = self.real("service time")
        self.window = line.window(self.words["earliest"], self.words["latest"])

    def real(self, column: str, lowest: float = 0) -> float:
        return self.line.real(self.words[column], column, lowest)

    def whole(self, column: str, lowest: int, highest: int) -> int:
        return self.line.whole(self.words[column], column, lowest, highest)


def single_depot_problem(name: str, rows: Sequence[NodeRow], num_vehicles: int, capacity: float) -> Problem:
    """Identical vehicles work within the window of the first row. Every other row is a client with one visit."""
    depot, *customers = rows
    numbers = map(str, range(1, num_vehicles + 1))
    return Problem(
        name=name,
        places=tuple(row.place for row in rows),
        vehicles=tuple(Vehicle(number, depot.id, depot.id, depot.window, capacity=(capacity,)) for number in numbers),
        clients=tuple(Client(row.id, row.id) for row in customers),
        visits=tuple(Visit(row.id, row.id, row.duration, windows=(row.window,)) for row in customers),
        source=depot.line.source,
        convention=Convention(),
    )
