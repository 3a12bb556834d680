"""Writing a plan as tables: the rounds, the unserved visits, and the changes from an earlier plan."""

from collections.abc import Iterator
from datetime import time

from equiroute.problems.checker.calls import Call, departure, homecoming, way_to
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.model.clock import DAY, day_of, whole_minute
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.sheets.grid import Cell
from equiroute.problems.sheets.saving import Table, csv_bytes, workbook_bytes

_VISIT_COLUMNS = ("Visit", "Client", "Client name", "Address", "District", "Earliest", "Latest", "Skill", "Notes")
ROUNDS = ("Staff", "Staff name", "Date", "Start", "End", "Activity", *_VISIT_COLUMNS, "With", "Travel minutes")
KEPT_IF_EMPTY = ("Staff", "Start", "End", "Activity", "Visit", "Client", "Travel minutes", "Reason")

Cells = dict[str, Cell]


def rounds_files(problem: Problem, plan: Plan) -> dict[str, bytes]:
    tables = {"Rounds": rounds_table(problem, plan), "Unserved": _unserved(problem, plan)}
    tables = {name: table.without_empty_columns(KEPT_IF_EMPTY) for name, table in tables.items()}
    if plan.replanning and problem.earlier and problem.earlier.routes:
        tables["Changes"] = _changes(problem, plan)
    return {f"{name.lower()}.csv": csv_bytes(table) for name, table in tables.items()} | {
        "rounds.xlsx": workbook_bytes(tables)
    }


def rounds_table(problem: Problem, plan: Plan) -> Table:
    routes = calls_of(problem, plan)
    calls_by_visit = TimedPlan(problem, routes).served
    rows = [row for route in routes for row in _round(problem, route, calls_by_visit)]
    return Table(ROUNDS, [[row.get(name) for name in ROUNDS] for row in rows], has_pages=True)


def _round(problem: Problem, route: list[Call], calls_by_visit: dict[str, list[Call]]) -> Iterator[Cells]:
    vehicle = route[0].vehicle

    def row(activity: str, start: float, way: float | None = None) -> Cells:
        when = {"Date": day_of(problem.clock, start), "Start": _time(start)}
        who = {"Staff": vehicle.id, "Staff name": vehicle.name, "Activity": activity}
        return who | when | {"Travel minutes": None if way is None else whole_minute(way)}

    def address(place: str) -> Cells:
        return {"Address": problem.places[problem.place_index[place]].address}

    yield row("leave", departure(problem, route)) | address(vehicle.start)
    for place, call in zip([vehicle.start, *(call.place for call in route)], route, strict=False):
        if call.pause:
            yield row(call.pause, call.start) | {"End": _time(call.end)}
            continue
        ride = problem.ride_of.get(call.visit.id)
        activity = "visit" if ride is None else "pickup" if ride.pickup == call.visit.id else "drop-off"
        partners = [
            other.vehicle.name or other.vehicle.id
            for other in calls_by_visit[call.visit.id]
            if other.vehicle is not vehicle
        ]
        cells = row(activity, call.start, way_to(problem, place, call)) | {"End": _time(call.end)}
        yield cells | _visit_cells(problem, call.visit, call.place) | {"With": ", ".join(partners) or None}
    if vehicle.end is not None:
        way_back = problem.minutes(route[-1].place, vehicle.end)
        yield row("back", homecoming(problem, route), way_back) | address(vehicle.end)


def _visit_cells(problem: Problem, visit: Visit, chosen: str | None = None) -> Cells:
    place, windows = problem.place_of(visit, chosen), visit.windows
    earliest, latest = (_time(windows[0][0] or None), _time(windows[-1][1])) if windows else (None, None)
    client = problem.client_by_id[visit.client]
    cells = visit.id, client.id, client.name, place.address, place.zone, earliest, latest
    return dict(zip(_VISIT_COLUMNS, (*cells, ", ".join(visit.skills) or None, visit.note), strict=True))


def _unserved(problem: Problem, plan: Plan) -> Table:
    rows = [[*_visit_cells(problem, problem.visit(entry.visit)).values(), entry.reason] for entry in plan.unserved]
    return Table((*_VISIT_COLUMNS, "Reason"), rows)


def _changes(problem: Problem, plan: Plan) -> Table:
    rows = []
    for change in plan.changes:
        client = problem.visit(change.visit).client if change.visit in problem.visit_index else None
        before, after = (
            (", ".join(change.old_vehicles), _time(change.old_start)),
            (", ".join(change.vehicles), _time(change.start)),
        )
        rows.append([change.visit, client, change.kind, *before, *after])
    return Table(("Visit", "Client", "Change", "Staff before", "Start before", "Staff", "Start"), rows)


def _time(minutes: float | None) -> time | None:
    return None if minutes is None else time(*divmod(whole_minute(minutes) % DAY, 60))
