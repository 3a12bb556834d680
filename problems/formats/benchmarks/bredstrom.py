"""Reader of the AMPL data files of Bredström and Rönnqvist (2008). Nodes 0 and n + 1 are the depot."""

import re

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown, unknown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.formats.benchmarks.ampl import Tokens
from equiroute.problems.lines import Line
from equiroute.problems.model.contradictions import contradiction
from equiroute.problems.model.durations import Scaling, with_scaling
from equiroute.problems.model.problem import (
    MAX_LINKS,
    MAX_MATRIX_PLACES,
    MAX_VEHICLES,
    Client,
    Convention,
    Link,
    Place,
    Problem,
    Vehicle,
    Visit,
)

DAY_HOURS = 9  # whatever T_MAX is
FORBIDDEN = 10_000
DEPOT = "0"
WINDOWS = "the table of a and b"
SCALARS = {  # with their ranges
    "NO_Staff": (1, MAX_VEHICLES),
    "NO_Visits": (1, MAX_MATRIX_PLACES - 1),
    "T_MAX": (1, MAX_NUMBER),
    "nModeOfTravel": (1, 1),
    "extra_staff_penalty": (0, 10**15),  # without effect, since the fleet is fixed
}
TABLES = ("Duration", "TimeMatrix", "BonusMatrix")


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self.tokens = Tokens(text, source)
        self.scalars: dict[str, int] = {}
        self.tables: dict[str, NDArray[np.float64]] = {}
        self.pairs: dict[tuple[int, int], Line] = {}
        self._given: dict[str, int] = {}
        while self.tokens.peek() is not None:
            self.tokens.expect("a statement", "param", "set")
            self._statement(self.tokens.take("a statement"))
        for name in ("NO_Staff", "NO_Visits", "T_MAX", WINDOWS, *TABLES):
            if name not in self._given:
                self.tokens.line.fail(f"the file ends without {name}")

    def _statement(self, name: str) -> None:
        tokens = self.tokens
        if name == "Visit_Demands":
            return self._partners(name)
        if name not in (":", *SCALARS, *TABLES):
            tokens.line.fail(unknown("name", name, [*SCALARS, "Visit_Demands", *TABLES]))
        name = WINDOWS if name == ":" else name
        self._register(name)
        if name in SCALARS:
            tokens.expect(name, "=", ":=")
            word = tokens.take(name)
            self.scalars[name] = tokens.line.whole(word, name, *SCALARS[name])
            return tokens.expect(name, ";")
        self.tables[name] = self._table(name, self._range_of("NO_Visits", name))

    def _table(self, name: str, visits: range) -> NDArray[np.float64]:
        tokens, nodes = self.tokens, range(len(visits) + 2)
        if name == WINDOWS:
            return self._windows(nodes)
        if name == "Duration":
            return self._durations(name, visits)
        if name == "TimeMatrix":
            tokens.expect(name, "[*,*,1]")
            return tokens.table(name, nodes, nodes, lowest=0)
        tokens.expect(name, "[*,*]")
        tokens.expect(name, "(tr)")
        return tokens.table(name, visits, self._range_of("NO_Staff", name))

    def _register(self, name: str) -> None:
        if name in self._given:
            self.tokens.line.fail(f"{name} is given twice, first in line {self._given[name]}")
        self._given[name] = self.tokens.line.number

    def _range_of(self, count: str, needed_by: str) -> range:
        if count not in self.scalars:
            self.tokens.line.fail(f"{count} must be given before {needed_by}")
        return range(1, self.scalars[count] + 1)

    def _partners(self, name: str) -> None:
        tokens, visits = self.tokens, self._range_of("NO_Visits", name)
        if not (subscript := re.fullmatch(r"\[(.*)\]", word := tokens.take(name))):
            tokens.line.fail(f"{name}: expected a visit in brackets, found {shown(word)}")
        visit = tokens.line.whole(subscript[1].strip(), f"{name}: visit", 1, len(visits))
        self._register(name := f"{name}[{visit}]")
        tokens.expect(name, ":=", "=")
        while not tokens.skip(";"):
            if (partner := tokens.index(name, "visit", visits)) == visit:
                tokens.line.fail(f"{name}: links visit {visit} to itself")
            if (partner, visit) not in self.pairs:
                self.pairs[visit, partner] = tokens.line
            if len(self.pairs) > MAX_LINKS:
                tokens.line.fail(f"{name}: the pairs are over the limit of {MAX_LINKS:,}")

    def _windows(self, nodes: range) -> NDArray[np.float64]:
        tokens, day = self.tokens, len(self._range_of("T_MAX", WINDOWS))
        for word in ("a", "b", ":="):
            tokens.expect(WINDOWS, word)
        windows = tokens.rows(WINDOWS, nodes, 2, lambda line, bounds: np.array(line.window(*bounds)))
        tokens.expect(WINDOWS, ";")
        for depot in (0, nodes[-1]):
            if tuple(windows[depot]) != (0, day):
                tokens.line.fail(f"{WINDOWS}: node {depot} is the depot, whose window must be 0 to T_MAX, {day}")
        return windows

    def _durations(self, name: str, visits: range) -> NDArray[np.float64]:
        tokens, found = self.tokens, dict[int, float]()
        tokens.skip("[*]")
        tokens.expect(name, ":=")
        while not tokens.skip(";"):
            if (visit := tokens.index(name, "visit", visits)) in found:
                tokens.line.fail(f"{name}: visit {visit} is given twice")
            word = tokens.take(name)
            found[visit] = tokens.line.real(word, name)
        tokens.require_all(name, "visit", visits, found)
        return np.array([0, *(found[visit] for visit in visits)])


def parse_bredstrom(text: str, source: str, name: str) -> Problem:
    reader = _Reader(text, source)
    day, carers = reader.scalars["T_MAX"], [str(number + 1) for number in range(reader.scalars["NO_Staff"])]
    windows, durations, bonuses = (reader.tables[key].tolist() for key in (WINDOWS, "Duration", "BonusMatrix"))
    visits = [
        Visit(str(node), str(node), durations[node], windows=(tuple(windows[node]),), preferences=dict(costs))
        for node, costs in enumerate((zip(carers, row, strict=True) for row in bonuses), 1)
    ]
    matrix, forbidden = _legs(reader)
    problem = Problem(
        name=name,
        places=(Place(DEPOT), *(Place(visit.id) for visit in visits)),
        vehicles=tuple(Vehicle(carer, DEPOT, DEPOT, (0, day)) for carer in carers),
        clients=tuple(Client(visit.id, visit.id) for visit in visits),
        visits=tuple(visits),
        matrix=matrix,
        objectives=("ttt",),
        source=source,
        forbidden=forbidden,
        convention=Convention(DAY_HOURS / day),
        links=tuple(Link(str(one), str(other), 0, 0, all_or_none=True) for one, other in reader.pairs),
    )
    if found := contradiction(problem):
        list(reader.pairs.values())[found.link].fail(found.cause)
    return with_scaling(problem, Scaling(rounds_down=True))


def _legs(reader: _Reader) -> tuple[NDArray[np.float64], tuple[tuple[str, str], ...]]:
    """The travel times and the forbidden legs.

    The file marks a forbidden leg by a huge time. That is replaced, since it would distort neighbour lists and the
    estimate of a typical leg.
    """
    given = reader.tables["TimeMatrix"]
    matrix = given[:-1, :-1].copy()
    matrix[:, 0] = given[:-1, -1]  # routes leave node 0 and end at node n + 1, so one place serves as both
    np.fill_diagonal(matrix, 0)
    is_marked = matrix == FORBIDDEN
    matrix[is_marked] = matrix[~is_marked].max()
    for pair in reader.pairs:
        for leg in (pair, pair[::-1]):
            if is_marked[leg]:  # both visits are at one spot; unless they take no time, one carer cannot make both
                matrix[leg], is_marked[leg] = 0, reader.tables["Duration"][leg[0]] == 0
    matrix.flags.writeable = False
    return matrix, tuple((str(origin), str(destination)) for origin, destination in np.argwhere(is_marked))
