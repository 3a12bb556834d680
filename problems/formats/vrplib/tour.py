"""TSPLIB's tour files, which list node n for the place n - 1. LKH-3 writes all routes of a fleet as one tour."""

import re
from itertools import groupby, pairwise

from equiroute.problems.formats.sol import Sol, sol_of_routes
from equiroute.problems.formats.vrplib.sections import Entry, Sections, split_sections
from equiroute.problems.lines import Line
from equiroute.problems.model.problem import MAX_PLACES, MAX_VEHICLES, Problem

TOURS = "TOUR_SECTION"


def is_tour(text: str) -> bool:
    return re.search(rf"(?:^|\r)[ \t]*{TOURS}\b", text, re.MULTILINE | re.IGNORECASE) is not None


def parse_tour(text: str, source: str, problem: Problem) -> Sol:
    file = split_sections(text, source, _check_entry)
    section = file.required(TOURS)
    if len(problem.fleet) != 1:
        section.line.fail("a tour names no vehicles, and this problem's differ; write lines such as 'Route #1: 4 2 7'")
    tours = _tours(file, _size(file, problem), problem)
    if len(tours) > 1 == len(problem.vehicles):
        section.line.fail(f"{TOURS} holds {len(tours):,} tours, and the problem has one vehicle; keep one of them")
    routes = [route for tour in tours for route in _routes(_directed(tour, problem), problem.vehicles[0].start)]
    numbered = {number: (section.line, list(map(problem.visit, route))) for number, route in enumerate(routes, 1)}
    return sol_of_routes(problem, numbered, None)


def _check_entry(entry: Entry) -> None:
    if entry.name not in ("NAME", "COMMENT", "TYPE", "DIMENSION", TOURS):
        entry.line.fail(f"{entry.name[:60]} does not belong in a tour file")


def _size(file: Sections, problem: Problem) -> int:
    """The nodes beyond the problem's are LKH's copies of the depot, one for each further vehicle."""
    size = len(problem.places)
    if (entry := file.entries.get("DIMENSION")) is None:
        return size
    stated = entry.line.whole(entry.value, "DIMENSION", 1, MAX_PLACES + MAX_VEHICLES)
    if not size <= stated < size + len(problem.vehicles):
        entry.line.fail(f"DIMENSION: the tour has {stated:,} nodes, but the problem has {size:,}")
    return stated


def _tours(file: Sections, size: int, problem: Problem) -> list[list[str]]:
    section, depot = file.entries[TOURS], problem.vehicles[0].start

    def place(row: Line, word: str) -> str:
        name = str(node) if (node := section.node(row, word, size)) < len(problem.places) else depot
        return name if name == depot or name in problem.visit_index else row.fail(f"node {node + 1} is no customer")

    places = [None if word == "-1" else place(row, word) for row, word in section.words()]
    if not any(places):
        section.last_line.fail(f"{TOURS} names no node")
    if places[-1] is not None and not file.has_eof:
        file.last_line.fail("the file seems to be cut short; if it is whole, end the tour with -1")
    return [list(map(str, tour)) for is_tour, tour in groupby(places, bool) if is_tour]


def _directed(tour: list[str], problem: Problem) -> list[str]:
    """Reverse a symmetric tour if needed: fixed edges are modelled in one direction, and the file may use the other."""
    legs = list(pairwise([*tour, tour[0]]))
    is_barred = not problem.forbidden_legs.isdisjoint(legs)
    is_symmetric = is_barred and (problem.matrix is None or (problem.matrix == problem.matrix.T).all())
    return tour[::-1] if is_symmetric and problem.forbidden_legs.isdisjoint(leg[::-1] for leg in legs) else tour


def _routes(tour: list[str], depot: str) -> list[list[str]]:
    """A tour is a cycle, and may be written from any node on."""
    first = tour.index(depot) if depot in tour else 0
    return [list(route) for is_depot, route in groupby(tour[first:] + tour[:first], depot.__eq__) if not is_depot]
