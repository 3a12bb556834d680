"""The periodic files of Cordeau, Gendreau and Laporte (1997) and of Vidal et al. (2012), and their solutions."""

import re
from collections import defaultdict
from dataclasses import replace

from equiroute.conf.errors import shown, unknown
from equiroute.problems.checker.calls import duration
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.completion.timetable import shortest_schedule
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.formats.benchmarks.nodes import first_lines, parse_place
from equiroute.problems.formats.sol import Sol, cost_measure
from equiroute.problems.lines import Line, refuse_cut_number
from equiroute.problems.model.daily import vehicle_on, visit_on
from equiroute.problems.model.days import MAX_PATTERNS, Calendar
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import (
    ANY_TIME,
    MAX_VEHICLES,
    MAX_VISITS,
    Client,
    Convention,
    Place,
    Problem,
    Vehicle,
    Visit,
)
from equiroute.problems.model.routes import Route, Stop
from equiroute.problems.model.validity import require_valid_days

PLAIN, WINDOWS, DEPOTS = 1, 5, 8  # the types
MISLABELLED = 2  # one public file of type 5 claims this type; a real type 2 has a line for each depot
MOST_DAYS, MOST_DEPOTS = 50, 100  # a pattern must be exact as a float
HEADER = ("type", "vehicles", "customers", "days", "depots")
NODE = ("number", "x", "y", "service time", "demand", "frequency", "number of patterns")
IGNORED = "Time windows are ignored, as this set's fleet was sized without them; format=periodic_windows keeps them."


def is_periodic(head: list[Line]) -> bool:
    widths = [len(line.text.split()) for line in head]
    return widths in ([4, 2], [5, 2]) and head[0].text.split()[0].isdigit()


def parse_periodic(
    text: str, source: str, name: str, keeps_windows: bool = False, keeps_depots: bool = False
) -> Problem:
    """The options apply to type 8. Type 5 always keeps its windows."""
    most = MAX_VISITS + MOST_DEPOTS * (MOST_DAYS + 1) + 2
    header, *lines = first_lines(text, source, most)
    kind = header.whole((header.text.split() or [""])[0], "type", 0, MAX_NUMBER)
    if kind == MISLABELLED and len(header.text.split()) == 4 and len(lines) - 1 == _announced(header):
        kind = WINDOWS
    if kind not in (PLAIN, WINDOWS, DEPOTS):
        header.fail(f"type {kind} is not supported; periodic files are of the types {PLAIN}, {WINDOWS} and {DEPOTS}")
    words = header.words(HEADER) if kind == DEPOTS else [*header.words(HEADER[:-1]), "1"]
    limits = MAX_VEHICLES, MAX_VISITS, MOST_DAYS, MOST_DEPOTS
    size, count, days, depots = (
        header.whole(word, what, 1, top) for word, what, top in zip(words[1:], HEADER[1:], limits, strict=False)
    )
    if len(lines) != (expected := depots * (days + 1) + count):
        (header, *lines)[-1].fail(f"the header announces {expected} more lines, but there are {len(lines)}")
    if size * depots > MAX_VEHICLES:
        header.fail(f"{size * depots:,} vehicles are over the limit of {MAX_VEHICLES:,}")
    refuse_cut_number(text, lines[-2], lines[-1])
    names = [f"D{depot}" for depot in range(1, depots + 1)] if depots > 1 else ["0"]
    nodes = zip(lines[depots * days :], [*names, *map(str, range(1, count + 1))], strict=True)
    places, visits = zip(*(_node(line, node_id, days, kind != PLAIN) for line, node_id in nodes), strict=True)
    ignores = kind == DEPOTS and not keeps_windows
    visits = tuple(replace(visit, windows=()) for visit in visits) if ignores else visits
    for line, visit in zip(lines[depots * (days + 1) :], visits[depots:], strict=True):
        if not visit.calendar.patterns:
            line.fail("a customer needs at least one pattern")
    problem = Problem(
        name=name,
        places=places,
        vehicles=_fleet(lines[: depots * days], visits[:depots], size),
        clients=tuple(Client(visit.id, visit.id, one_depot=keeps_depots and depots > 1) for visit in visits[depots:]),
        visits=visits[depots:],
        objectives=("distance",),
        source=source,
        convention=Convention(decimals=2, remark=IGNORED if ignores else None),
        days=days,
    )
    return require_valid_days(problem)


def _announced(header: Line) -> int:
    """The number of customers plus that of days, from the header of a file with one depot."""
    _, _, customers, days = header.text.split()
    return header.whole(customers, "customers", 1, MAX_VISITS) + header.whole(days, "days", 1, MAX_VISITS)


def _node(line: Line, name: str, days: int, has_window: bool) -> tuple[Place, Visit]:
    words = line.text.split()
    count = line.whole(words[len(NODE) - 1], NODE[-1], 0, MAX_PATTERNS) if len(words) >= len(NODE) else 0
    columns = (*NODE, *[f"{count} patterns"] * bool(count), *("earliest", "latest") * has_window)
    if len(words) != (expected := len(NODE) + count + 2 * has_window):
        line.fail(f"expected {expected} values ({', '.join(columns)}), found {len(words)}")
    line.whole(words[0], "number", 0, MAX_NUMBER)
    place, frequency, patterns = parse_place(line, name, *words[1:3]), line.whole(words[5], "frequency", 0, days), []
    for word in words[len(NODE) : len(NODE) + count]:
        bits = line.whole(word, "pattern", 1, 2**days - 1)
        patterns.append(tuple(day for day in range(1, days + 1) if bits >> (days - day) & 1))
        if frequency not in (0, len(patterns[-1])):  # one public file gives a frequency of 0
            line.fail(f"the pattern {shown(word)} has {len(patterns[-1])} days, but the frequency is {frequency}")
    service, demand = line.real(words[3], "service time"), (line.real(words[4], "demand"),)
    windows = (line.window(*words[-2:]),) if has_window else ()
    calendar = Calendar(patterns=tuple(dict.fromkeys(patterns)))
    return place, Visit(name, name, service, windows=windows, demand=demand, calendar=calendar)


def _fleet(lines: list[Line], depots: tuple[Visit, ...], size: int) -> tuple[Vehicle, ...]:
    """If days differ in their limits, each set of limits gets separate vehicles."""
    days_of, columns = defaultdict(list), ("route duration", "capacity")
    for day, line in enumerate(lines, 1):
        days_of[tuple(map(line.real, line.words(columns), columns))].append(day)
        if len(days_of) > 1 and len(depots) > 1:
            line.fail("with several depots, all routes must have the same limits")
    kinds = [
        Vehicle("", depot.id, depot.id, (depot.windows or (ANY_TIME,))[0], capacity=(load,), max_duration=most or None)
        for depot in depots
        for most, load in days_of
    ]
    if len(days_of) > 1:
        kinds = [replace(kind, days=tuple(days)) for kind, days in zip(kinds, days_of.values(), strict=True)]
    fleet = [kind for kind in kinds for _ in range(size)]
    return tuple(replace(vehicle, id=str(number)) for number, vehicle in enumerate(fleet, 1))


def periodic_solution_text(problem: Problem, plan: Plan) -> str:
    """The cost; then for each route its day, vehicle, duration, load, and stops from 0 to 0."""
    lines = [f"{plan.measures[cost_measure(problem)]:.2f}"]
    for calls in calls_of(problem, plan):
        figures = f"{duration(problem, calls):.2f} {sum(call.visit.demand[0] for call in calls):.15g}"
        lines.append(f"{calls[0].day} {calls[0].vehicle.id} {figures} 0 {' '.join(call.visit.id for call in calls)} 0")
    return "\n".join([*lines, ""])


def parse_periodic_solution(text: str, source: str, problem: Problem) -> Sol:
    """The times in brackets are ignored, and the routes are scheduled again."""
    first, *lines = first_lines(text, source)
    cost, routes = first.real(first.text, "cost", highest=10**30), []
    for line in lines:
        words = re.sub(r"\([^()]*\)", " ", line.text).split()
        if len(words) < 6 or words[4] != "0" or words[-1] != "0":
            line.fail(f"expected a day, a vehicle, a duration, a load and stops from 0 to 0, found {shown(line.text)}")
        day = line.whole(words[0], "day", 1, problem.days or 1)
        vehicle = problem.vehicles[line.whole(words[1], "vehicle", 1, len(problem.vehicles)) - 1]
        names, known = words[5:-1], problem.visit_index
        visits = [problem.visit(name) if name in known else line.fail(unknown("visit", name, known)) for name in names]
        starts = shortest_schedule(problem, vehicle_on(vehicle, day), [visit_on(visit, day) for visit in visits])
        routes.append(Route(vehicle.id, tuple(map(Stop, names, starts)), day=day))
    return Sol(Plan(problem.name, tuple(routes)), cost)
