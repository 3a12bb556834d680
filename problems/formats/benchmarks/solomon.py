"""Reader of the text format of Solomon (1987). Row 0 is the depot."""

from dataclasses import replace
from itertools import islice

from equiroute.conf.errors import shown
from equiroute.problems.formats.benchmarks.nodes import NodeRow, single_depot_problem
from equiroute.problems.lines import Line, lines_of, refuse_cut_number
from equiroute.problems.model.problem import MAX_VEHICLES, MAX_VISITS, Problem

COLUMNS = ("number", "x", "y", "demand", "earliest", "latest", "service time")


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self.rest, self.line = lines_of(text, source), Line(source, 1, "")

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
    num_vehicles, load = fleet.whole(count, "number of vehicles", 1, MAX_VEHICLES), fleet.real(capacity, "capacity")
    reader.heading("CUSTOMER")
    reader.heading("CUST")

    depot = NodeRow(reader.next("the depot's row"), 0, COLUMNS)
    if depot.duration or depot.real("demand"):
        depot.line.fail("a demand or service time at the depot is not supported")
    lines = [reader.next("the first customer's row"), *islice(reader.rest, MAX_VISITS)]
    rows = [NodeRow(line, number, COLUMNS) for number, line in enumerate(lines, 1)]
    refuse_cut_number(text, lines[-2:][0], lines[-1])  # the format states no count
    problem = single_depot_problem(name, [depot, *rows], num_vehicles, load)
    visits = (replace(visit, demand=(row.real("demand"),)) for visit, row in zip(problem.visits, rows, strict=True))
    return replace(problem, visits=tuple(visits), objectives=("distance",), rounding="trunc1")
