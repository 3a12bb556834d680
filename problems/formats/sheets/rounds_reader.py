"""Reading a plan from a sheet: rounds that Equiroute wrote, or a planner's list of who makes which visit."""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Calls
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.completion.scheduling import Allowance, nearest_schedule, route_of, schedule
from equiroute.problems.formats.sheets.columns import ROUNDS
from equiroute.problems.formats.sheets.tables import read_grid
from equiroute.problems.formats.sheets.timeline import Span, Timeline
from equiroute.problems.formats.sol import Sol
from equiroute.problems.model.clock import day_of
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import ANY_TIME, MAX_VISITS, Problem
from equiroute.problems.model.routes import BREAK, Pause, Route, Stop, without
from equiroute.problems.sheets import cells
from equiroute.problems.sheets.sheet import Faults, Names, Row, Sheet

ROUNDING = 0.5  # minutes by which a written time may differ from the one that is meant
UNSTATED = -1.0


class _Line(NamedTuple):
    order: float | None
    start: float | None
    visit: str | None  # None for a break


def read_rounds(problem: Problem, path: Path, allows_unknown: bool = False) -> Sol:
    faults = Faults()
    sheet = Sheet(read_grid(path, ROUNDS, 4 * MAX_VISITS), ROUNDS, faults)
    lines = _lines(problem, sheet, allows_unknown)
    faults.raise_any()
    stated = [_route(vehicle, route_lines) for vehicle, route_lines in lines.items()]
    unknown_visits = {stop.visit for route in stated for stop in route.stops} - problem.visit_index.keys()
    timed = _scheduled(
        problem, [without(route, unknown_visits) for route in stated if route.vehicle in problem.vehicle_by_id]
    )
    routes = tuple(_merged(route, timed.get(route.vehicle)) for route in stated if route.stops)
    lacks_starts = any(stop.start == UNSTATED for route in stated for stop in route.stops)
    return Sol(
        Plan(problem.name, routes), notes=["visits without a start were given the earliest that fits"] * lacks_starts
    )


def _lines(problem: Problem, sheet: Sheet, allows_unknown: bool) -> dict[str, list[_Line]]:
    timeline, lines = Timeline(day_of(problem.clock)), defaultdict[str, list[_Line]](list)
    by_name = {vehicle.name: vehicle.id for vehicle in problem.vehicles if vehicle.name} | {
        vehicle.id: vehicle.id for vehicle in problem.vehicles
    }
    staff, visits, seen = Names(by_name), Names(problem.visit_index), dict[tuple[str, str | None], int]()

    def known(row: Row, column: str, names: Names, name: str) -> str | None:
        return (names.find(name) or name) if allows_unknown else names.in_cell(row, column, column.lower(), name)

    for row in sheet.rows:
        visit = visits.whole_cell(row, "Visit")
        name = visit or row.text("Visit")
        is_break = visit is None and (name or row.text("Activity") or "").lower() == BREAK
        if not is_break and not (name and (visit := known(row, "Visit", visits, name))):
            continue
        whole = staff.whole_cell(row, "Staff")
        for member in [whole] if whole else row.read("Staff", cells.listed) or ():
            if found := known(row, "Staff", staff, member):
                vehicle = by_name.get(found, found)
                if seen.setdefault((vehicle, visit), row.number) != row.number:
                    row.fault("Visit", f"{shown(vehicle)} has this in row {seen[vehicle, visit]} already")
                start = timeline.in_shift(row, "Start", *_likely_times(problem, vehicle, visit, lines[vehicle]))
                lines[vehicle].append(_Line(row.amount("Order"), start, visit))
    return lines


def _likely_times(problem: Problem, name: str, visit: str | None, above: list[_Line]) -> list[Span]:
    """The shift, the window and the time after the row above, as hints: a long shift has some times of day twice."""
    vehicle = problem.vehicle_by_id.get(name)
    if visit is None:
        window = (vehicle and vehicle.rest and vehicle.rest.window) or ANY_TIME
    else:
        windows = (visit in problem.visit_index and problem.visit(visit).hard_windows) or (ANY_TIME,)
        window = windows[0][0], windows[-1][1]
    spans = [vehicle.shift if vehicle else ANY_TIME, window, ((above and above[-1].start) or 0, math.inf)]
    return [(max(0, opens - ROUNDING), closes + ROUNDING) for opens, closes in spans]


def _route(vehicle: str, lines: list[_Line]) -> Route:
    """Sort the rows by the column Order if all have it, or else by Start. Otherwise they keep their order."""
    if all(line.order is not None for line in lines):
        lines = sorted(lines, key=lambda line: line.order or 0)
    elif all(line.start is not None for line in lines):
        lines = sorted(lines, key=lambda line: line.start or 0)
    stops, pauses = list[Stop](), []
    for line in lines:
        start = UNSTATED if line.start is None else line.start
        if line.visit is None:
            pauses.append(Pause(BREAK, len(stops), start))
        else:
            stops.append(Stop(line.visit, start))
    return Route(vehicle, tuple(stops), tuple(pauses))


def _scheduled(problem: Problem, routes: list[Route]) -> dict[str, Route]:
    """Compute exact start times, and add any missing breaks.

    A written time is kept exactly if possible, or else to within its rounding.
    """
    stated = calls_of(problem, Plan("", tuple(routes)))
    stops = 5_000 + 30 * sum(map(len, stated))
    timed = schedule(problem, [_fixed_to_times(calls, 0) for calls in stated], Allowance(stops))
    timed = timed or nearest_schedule(
        problem, [_fixed_to_times(calls, ROUNDING - 1e-6) for calls in stated], Allowance(stops)
    )
    return {
        written[0].vehicle.id: _within_rounding(route_of(calls), route_of(written))
        for written, calls in zip(stated, timed, strict=True)
    }


def _fixed_to_times(route: Calls, leeway: float) -> Calls:
    """Narrow each window to the written time. A visit that is written outside its windows keeps that time."""
    fixed = []
    for call in route:
        first, last, visit = max(0, call.start - leeway), call.start + leeway + 2e-6 * bool(leeway), call.visit
        windows = (call.vehicle.rest.window,) if call.pause and call.vehicle.rest else visit.hard_windows
        shared = [
            (max(first, window[0]), min(last, window[1]))
            for window in windows
            if window and window[0] <= last and window[1] >= first
        ]
        if call.start != UNSTATED:
            visit = replace(visit, windows=tuple(shared) or ((call.start, last),), soft_window=None)
        fixed.append(call._replace(visit=visit, start=0))
    return fixed


def _within_rounding(timed: Route, stated: Route) -> Route:
    def chosen(found: float, written: float) -> float:
        return found if written == UNSTATED or abs(found - written) <= ROUNDING + 1e-5 else written

    stops = (
        replace(stop, start=chosen(stop.start, written_item.start))
        for stop, written_item in zip(timed.stops, stated.stops, strict=True)
    )
    pauses = (
        replace(pause, start=chosen(pause.start, written_item.start))
        for pause, written_item in zip(timed.pauses, stated.pauses, strict=False)
    )
    return replace(timed, stops=tuple(stops), pauses=tuple(pauses) or timed.pauses)


def _merged(stated: Route, timed: Route | None) -> Route:
    """Put back the visits that the problem no longer has, so that they appear in the list of changes."""
    found = {stop.visit: stop for stop in timed.stops} if timed else {}
    stops = tuple(found.get(stop.visit) or replace(stop, start=max(0, stop.start)) for stop in stated.stops)
    positions = [0, *(position for position, stop in enumerate(stops, 1) if stop.visit in found)]
    pauses = tuple(replace(pause, after=positions[pause.after]) for pause in timed.pauses) if timed else ()
    return Route(stated.vehicle, stops, pauses)
