"""A plan as tables to hand out: the rounds, the visits that are left out, and the changes."""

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

_ABOUT = ("Visit", "Client", "Client name", "Address", "District", "Earliest", "Latest", "Skill", "Notes")
ROUNDS = ("Staff", "Staff name", "Date", "Start", "End", "Activity", *_ABOUT, "With", "Travel minutes")
ALWAYS = ("Staff", "Start", "End", "Activity", "Visit", "Client", "Travel minutes", "Reason")

Cells = dict[str, Cell]


def rounds_files(problem: Problem, plan: Plan) -> dict[str, bytes]:
    tables = {"Rounds": rounds_table(problem, plan), "Unserved": _unserved(problem, plan)}
    tables = {name: table.without_empty_columns(ALWAYS) for name, table in tables.items()}
    if plan.replanning and problem.earlier and problem.earlier.routes:
        tables["Changes"] = _changes(problem, plan)
    return {f"{name.lower()}.csv": csv_bytes(own) for name, own in tables.items()} | {
        "rounds.xlsx": workbook_bytes(tables)
    }


def rounds_table(problem: Problem, plan: Plan) -> Table:
    routes = calls_of(problem, plan)
    teams = TimedPlan(problem, routes).served
    rows = [row for route in routes for row in _round(problem, route, teams)]
    return Table(ROUNDS, [[row.get(name) for name in ROUNDS] for row in rows], has_pages=True)


def _round(problem: Problem, route: list[Call], teams: dict[str, list[Call]]) -> Iterator[Cells]:
    vehicle = route[0].vehicle

    def row(activity: str, start: float, way: float | None = None) -> Cells:
        when = {"Date": day_of(problem.clock, start), "Start": _time(start)}
        who = {"Staff": vehicle.id, "Staff name": vehicle.name, "Activity": activity}
        return who | when | {"Travel minutes": None if way is None else whole_minute(way)}

    def address(place: str) -> Cells:
        return {"Address": problem.places[problem.place_index[place]].address}

    yield row("leave", departure(problem, route)) | address(vehicle.start)
    for place, call in zip([vehicle.start, *(own.place for own in route)], route, strict=False):
        if call.pause:
            yield row(call.pause, call.start) | {"End": _time(call.end)}
            continue
        ride = problem.ride_of.get(call.visit.id)
        activity = "visit" if ride is None else "pickup" if ride.pickup == call.visit.id else "drop-off"
        mates = [own.vehicle.name or own.vehicle.id for own in teams[call.visit.id] if own.vehicle is not vehicle]
        own = row(activity, call.start, way_to(problem, place, call)) | {"End": _time(call.end)}
        yield own | _about(problem, call.visit, call.place) | {"With": ", ".join(mates) or None}
    if vehicle.end is not None:
        yield row("back", homecoming(problem, route), problem.minutes(route[-1].place, vehicle.end)) | address(
            vehicle.end
        )


def _about(problem: Problem, visit: Visit, chosen: str | None = None) -> Cells:
    place, windows = problem.place_of(visit, chosen), visit.windows
    earliest, latest = (_time(windows[0][0] or None), _time(windows[-1][1])) if windows else (None, None)
    client = problem.client_by_id[visit.client]
    cells = visit.id, client.id, client.name, place.address, place.zone, earliest, latest
    return dict(zip(_ABOUT, (*cells, ", ".join(visit.skills) or None, visit.note), strict=True))


def _unserved(problem: Problem, plan: Plan) -> Table:
    rows = [[*_about(problem, problem.visit(entry.visit)).values(), entry.reason] for entry in plan.unserved]
    return Table((*_ABOUT, "Reason"), rows)


def _changes(problem: Problem, plan: Plan) -> Table:
    rows = []
    for own in plan.changes:
        client = problem.visit(own.visit).client if own.visit in problem.visit_index else None
        before, after = (", ".join(own.old_vehicles), _time(own.old_start)), (", ".join(own.vehicles), _time(own.start))
        rows.append([own.visit, client, own.kind, *before, *after])
    return Table(("Visit", "Client", "Change", "Staff before", "Start before", "Staff", "Start"), rows)


def _time(minutes: float | None) -> time | None:
    return None if minutes is None else time(*divmod(whole_minute(minutes) % DAY, 60))
