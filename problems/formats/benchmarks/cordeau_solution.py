"""The solution files of Cordeau and Laporte (2003): a cost, then a line for each route with figures in brackets."""

import re

from equiroute.conf.errors import unknown
from equiroute.problems.formats.sol import Sol, sol_of_routes
from equiroute.problems.lines import lines_of
from equiroute.problems.model.problem import Problem

_STOP = re.compile(r"(?<!\S)([0-9]+)\s+\(")
DEPOT = "0"


def is_cordeau_solution(text: str) -> bool:
    return re.match(r"\s*[0-9.]+[ \t]*[\r\n]\s*[0-9]+\s[^\n(]*\(", text) is not None


def parse_cordeau_solution(text: str, source: str, problem: Problem) -> Sol:
    """The file's times have two decimals, too few for the checker, so the routes are scheduled again."""
    first, *lines = lines_of(text, source)
    visits, routes = {visit.id: visit for visit in problem.visits}, {}
    for number, line in enumerate((line for line in lines if not line.text.startswith("Total ")), 1):
        names = _STOP.findall(line.text)
        if len(names) < 2 or names[0] != DEPOT or names[-1] != DEPOT:
            line.fail("expected a route from 0 to 0, with figures in brackets after each stop")
        routes[number] = line, [visits.get(name) or line.fail(unknown("visit", name, visits)) for name in names[1:-1]]
    return sol_of_routes(problem, routes, first.real(first.text, "cost"))
