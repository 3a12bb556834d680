"""Reading a problem from a planner's tables."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from equiroute.conf.errors import InputError
from equiroute.problems.formats.sheets.columns import LAYOUTS
from equiroute.problems.formats.sheets.places import Entry, PlaceRegistry
from equiroute.problems.formats.sheets.staff import read_vehicle
from equiroute.problems.formats.sheets.tables import Tables, tables_at, tables_in
from equiroute.problems.formats.sheets.timeline import Timeline
from equiroute.problems.formats.sheets.travel import TravelTable, minutes_between, travel_table
from equiroute.problems.formats.sheets.visits import VisitReader
from equiroute.problems.model.clock import Clock
from equiroute.problems.model.problem import ANY_TIME, MAX_MATRIX_PLACES, MAX_PLACES, MAX_VISITS, Problem
from equiroute.problems.sheets.sheet import Faults, Names, Sheet, rows_by_id
from equiroute.problems.travel.globe import Estimate
from equiroute.problems.travel.roads import Roads, with_minutes

EXTRA_TRAVEL = "5%"  # the default tolerance on travel, in return for fairer workloads


def read_sheets(path: Path, roads: Roads) -> Problem:
    name = path.resolve().name if path.is_dir() else path.stem
    return _problem(tables_at(path), name.encode(errors="replace").decode() or "day", str(path), roads)


def from_frames(frames: Mapping[str, Any], roads: Roads) -> Problem:
    return _problem(tables_in(frames), "day", "", roads)


def _problem(found: Tables, name: str, source: str, roads: Roads) -> Problem:
    faults, sheets, travel = Faults(), dict[str, Sheet](), None
    tables, notices = found
    for table in (name for name in tables if name != "travel"):
        with faults.collecting():
            sheets[table] = Sheet(tables[table](), LAYOUTS[table], faults)
    notices += [notice for sheet in sheets.values() for notice in sheet.warn_of_unused()]
    places = PlaceRegistry(sheets.get("places"))
    problem, visits = _without_travel(sheets, places)
    problem = replace(problem, name=name, source=source)
    with faults.collecting():
        travel = travel_table(tables["travel"](), places.used(), faults) if "travel" in tables else None
    problem = replace(problem, notices=(*notices, *(travel.notices if travel else ())))
    _require_size(problem, MAX_MATRIX_PLACES if travel else MAX_PLACES)
    minutes = None
    if "places" in sheets or "places" not in tables:
        if travel is not None and problem.places:
            minutes = minutes_between(places.used(), travel, _homes(problem), faults)
        elif "travel" not in tables:
            _require_coordinates(places.used(), has_places="places" in tables)
    faults.raise_any()
    places.warn_of_outliers()
    if travel is None or minutes is None:
        return visits.with_windows(roads.applied(replace(problem, estimate=Estimate())))
    return visits.with_windows(_with_table(problem, travel, minutes, roads))


def _without_travel(sheets: Mapping[str, Sheet], places: PlaceRegistry) -> tuple[Problem, VisitReader]:
    timeline = Timeline.of(sheets.get("staff"), [sheets.get("visits"), sheets.get("transport")])
    staff = rows_by_id(sheets.get("staff"), "Staff")
    if "staff" in sheets and not staff:
        sheets["staff"].header_fault("nobody is listed below it")
    vehicles = tuple(read_vehicle(name, row, places, timeline) for name, row in staff.items())
    timeline.set_shifts([vehicle.shift for vehicle in vehicles if vehicle.shift != ANY_TIME])
    visits = VisitReader(places, timeline, Names(staff) if staff else None)
    for name, row in rows_by_id(sheets.get("visits"), "Visit").items():
        visits.add_visit(name, row)
    for name, row in rows_by_id(sheets.get("transport"), "Request").items():
        visits.add_request(name, row)
    travel = "cost" if any(visit.prize is not None for visit in visits.visits.values()) else "ttt"
    problem = Problem(
        name="",
        places=tuple(entry.place for entry in places.used()),
        vehicles=vehicles,
        clients=visits.clients(),
        visits=tuple(visits.visits.values()),
        rides=tuple(visits.rides),
        objectives=(travel, "lmw"),
        tolerance={travel: EXTRA_TRAVEL},
        clock=Clock(timeline.first_day.isoformat() if timeline.first_day else None),
    )
    return problem, visits


def _require_size(problem: Problem, most_places: int) -> None:
    for kind, count, limit in (
        ("visits", len(problem.visits), MAX_VISITS),
        ("places", len(problem.places), most_places),
    ):
        if count > limit:
            raise InputError(f"{problem.source or 'tables'}: {count:,} {kind} are over the limit of {limit:,}")


def _homes(problem: Problem) -> set[str]:
    """The places without visits. No route has a leg between two of them."""
    return {place.id for place in problem.places} - {str(visit.place) for visit in problem.visits}


def _require_coordinates(entries: list[Entry], has_places: bool) -> None:
    located = [entry.place.id for entry in entries if entry.place.latitude is not None]
    for entry in (entry for entry in entries if entry.place.latitude is None and not entry.is_faulty):
        row, (place, latitude, longitude, _) = entry.row, entry.columns
        if row.has(place) and (has_places or latitude not in row.sheet.positions):
            known = row.sheet.faults.unknown("place", entry.place.id, located)
            row.fault(place, f"it has no coordinates, here or in a table of places: {known}")
        elif latitude in row.sheet.positions:
            row.fault(latitude, "is empty; without a table of travel times, every place needs coordinates")
        else:
            for column in (latitude, longitude):
                row.sheet.require(column, "; give coordinates, or a table of places or of travel times")


def _with_table(problem: Problem, travel: TravelTable, minutes: Any, roads: Roads) -> Problem:
    words, gaps = f"from {Path(travel.source).name}", np.isnan(minutes)
    if gaps.any():
        involved = np.flatnonzero(gaps.any(axis=0))
        found, block = roads.between([problem.places[index] for index in involved]), np.ix_(involved, involved)
        minutes[block] = np.where(gaps[block], found.minutes, minutes[block])
        words += f"; the {gaps.sum():,} legs that it lacks are {found.source}"
    return with_minutes(problem, minutes, words)
