"""A plan in a sheet: rounds as we write them, or a planner's own list of who makes which visit."""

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


def read_rounds(problem: Problem, path: Path, allows_strangers: bool = False) -> Sol:
    faults = Faults()
    sheet = Sheet(read_grid(path, ROUNDS, 4 * MAX_VISITS), ROUNDS, faults)
    lines = _lines(problem, sheet, allows_strangers)
    faults.raise_any()
    stated = [_route(vehicle, own) for vehicle, own in lines.items()]
    strangers = {stop.visit for route in stated for stop in route.stops} - problem.visit_index.keys()
    timed = _timed(problem, [without(own, strangers) for own in stated if own.vehicle in problem.vehicle_by_id])
    routes = tuple(_merged(route, timed.get(route.vehicle)) for route in stated if route.stops)
    is_open = any(stop.start == UNSTATED for route in stated for stop in route.stops)
    return Sol(Plan(problem.name, routes), notes=["visits without a start were given the earliest that fits"] * is_open)


def _lines(problem: Problem, sheet: Sheet, allows_strangers: bool) -> dict[str, list[_Line]]:
    timeline, lines = Timeline(day_of(problem.clock)), defaultdict[str, list[_Line]](list)
    by_name = {vehicle.name: vehicle.id for vehicle in problem.vehicles if vehicle.name} | {
        vehicle.id: vehicle.id for vehicle in problem.vehicles
    }
    staff, visits, seen = Names(by_name), Names(problem.visit_index), dict[tuple[str, str | None], int]()

    def known(row: Row, column: str, names: Names, name: str) -> str | None:
        return (names.find(name) or name) if allows_strangers else names.in_cell(row, column, column.lower(), name)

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
    """The shift, the window, and the time after the row above. A long shift has a time of day twice."""
    vehicle = problem.vehicle_by_id.get(name)
    if visit is None:
        window = (vehicle and vehicle.rest and vehicle.rest.window) or ANY_TIME
    else:
        windows = (visit in problem.visit_index and problem.visit(visit).hard_windows) or (ANY_TIME,)
        window = windows[0][0], windows[-1][1]
    spans = [vehicle.shift if vehicle else ANY_TIME, window, ((above and above[-1].start) or 0, math.inf)]
    return [(max(0, opens - ROUNDING), closes + ROUNDING) for opens, closes in spans]


def _route(vehicle: str, lines: list[_Line]) -> Route:
    """By their order if all have one, else by their starts, else as the rows come."""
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


def _timed(problem: Problem, routes: list[Route]) -> dict[str, Route]:
    """With breaks where the sheet has none. A written time holds as it is, or else to within its rounding."""
    stated = calls_of(problem, Plan("", tuple(routes)))
    stops = 5_000 + 30 * sum(map(len, stated))
    timed = schedule(problem, [_held(own, 0) for own in stated], Allowance(stops))
    timed = timed or nearest_schedule(problem, [_held(own, ROUNDING - 1e-6) for own in stated], Allowance(stops))
    return {
        own[0].vehicle.id: _within_rounding(route_of(calls), route_of(own))
        for own, calls in zip(stated, timed, strict=True)
    }


def _held(route: Calls, leeway: float) -> Calls:
    """A visit that is outside its windows anyway is held to its time alone."""
    held = []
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
        held.append(call._replace(visit=visit, start=0))
    return held


def _within_rounding(timed: Route, stated: Route) -> Route:
    def chosen(found: float, written: float) -> float:
        return found if written == UNSTATED or abs(found - written) <= ROUNDING + 1e-5 else written

    stops = (
        replace(stop, start=chosen(stop.start, said.start))
        for stop, said in zip(timed.stops, stated.stops, strict=True)
    )
    pauses = (
        replace(pause, start=chosen(pause.start, said.start))
        for pause, said in zip(timed.pauses, stated.pauses, strict=False)
    )
    return replace(timed, stops=tuple(stops), pauses=tuple(pauses) or timed.pauses)


def _merged(stated: Route, timed: Route | None) -> Route:
    """Visits that the problem no longer has come back, for the list of changes."""
    found = {stop.visit: stop for stop in timed.stops} if timed else {}
    stops = tuple(found.get(stop.visit) or replace(stop, start=max(0, stop.start)) for stop in stated.stops)
    positions = [0, *(position for position, stop in enumerate(stops, 1) if stop.visit in found)]
    pauses = tuple(replace(pause, after=positions[pause.after]) for pause in timed.pauses) if timed else ()
    return Route(stated.vehicle, stops, pauses)
