"""Reading the tables of visits and of transport requests."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

from equiroute.conf.errors import shown
from equiroute.problems.formats.native.keys import MAX_SEATS
from equiroute.problems.formats.sheets.places import PlaceRegistry
from equiroute.problems.formats.sheets.timeline import Timeline, Window
from equiroute.problems.formats.sheets.windows import assign_windows
from equiroute.problems.model.problem import ANY_TIME, MAX_PEOPLE, Client, Problem, Ride, Visit
from equiroute.problems.sheets import cells
from equiroute.problems.sheets.sheet import Names, Row

USUAL_BOARDING = 5  # minutes, at each end
USUAL_EXCESS = 30  # minutes over the direct trip
SEAT_COLUMNS = {"patient": "Seats", "wheelchair": "Wheelchairs", "stretcher": "Stretchers"}
ENDS = (("pickup", "From", "Pickup"), ("drop-off", "To", "Arrive"))


class VisitReader:
    def __init__(self, places: PlaceRegistry, timeline: Timeline, staff: Names | None) -> None:
        """`staff` is None if that table could not be read."""
        self._places, self._timeline, self._staff = places, timeline, staff
        self._clients: dict[str, Client] = {}
        self.visits: dict[str, Visit] = {}
        self.rides: list[Ride] = []
        self._windows: list[dict[str, Window | None]] = []  # of each row, by the ids of its stops

    def add_visit(self, name: str, row: Row) -> None:
        row.require("Duration")
        client = self._client(row, name)
        self._windows.append({name: self._timeline.window(row, "Earliest", "Latest")})
        self.visits[name] = Visit(
            id=name,
            client=client,
            duration=row.minutes("Duration") or 0,
            demand=_load(row),
            people=row.count("Staff needed", 1, MAX_PEOPLE) or 1,
            place=self._places.locate(row, ("client", client), name),
            **self._requirements(row),
        )

    def add_request(self, name: str, row: Row) -> None:
        client, boarding, requirements = (
            self._client(row, name),
            row.minutes("Boarding minutes"),
            self._requirements(row),
        )
        ends = [f"{name} {end}" for end, _, _ in ENDS]
        self._windows.append({})
        for visit, (_, side, time) in zip(ends, ENDS, strict=True):
            self._windows[-1][visit] = self._timeline.window(row, f"{time} earliest", f"{time} latest")
            if visit in self.visits:
                row.fault("Request", f"its stop {shown(visit)} has the id of a visit")
            columns = side, f"{side} latitude", f"{side} longitude", f"{side} address"
            self.visits[visit] = Visit(
                id=visit,
                client=client,
                duration=USUAL_BOARDING if boarding is None else boarding,
                place=self._places.locate(row, ("transport", visit), visit, columns),
                **requirements,
            )
            requirements["prize"] = requirements["prize"] and 0  # the pickup carries the whole prize
        seats = {kind: count for kind, column in SEAT_COLUMNS.items() if (count := row.read(column, _seats))}
        longest, load = row.minutes("Max ride minutes"), _load(row)
        excess = USUAL_EXCESS if longest is None and (seats or not load) else None
        self.rides.append(Ride(ends[0], ends[1], load, seats or ({} if load else {"patient": 1}), longest, excess))

    def with_windows(self, problem: Problem) -> Problem:
        """Add the time windows.

        This needs the travel times, since a window is put on a day on which it can be served.
        """
        rows = [{visit: window for visit, window in row.items() if window} for row in self._windows]
        self.visits = {visit.id: visit for visit in assign_windows(problem, list(filter(None, rows)), self._timeline)}
        return replace(problem, visits=tuple(self.visits.values()), clients=self.clients())

    def clients(self) -> tuple[Client, ...]:
        """`one_at_a_time` slows the search, so it is only set for clients whose visits could overlap."""
        spans, ride_ends = defaultdict(list), {end for ride in self.rides for end in (ride.pickup, ride.delivery)}
        for visit in self.visits.values():
            if visit.id not in ride_ends:
                opens, closes = (visit.windows or (ANY_TIME,))[0]
                spans[visit.client].append((opens, closes + visit.duration))
        overlapping = {
            name for name, times in spans.items() if any(one[1] > other[0] for one, other in pairwise(sorted(times)))
        }
        return tuple(
            replace(client, one_at_a_time=True) if client.id in overlapping else client
            for client in self._clients.values()
        )

    def _client(self, row: Row, row_id: str) -> str:
        name, known = row.text("Client") or row_id, self._clients
        if name not in known or known[name].name is None:
            known[name] = Client(name, name=row.text("Name"))
        return name

    def _requirements(self, row: Row) -> dict[str, Any]:
        named, staff = row.read("Allowed staff", cells.listed) or (), self._staff
        if staff and (whole := staff.whole_cell(row, "Allowed staff")):  # an id may hold a comma
            named = (whole,)
        allowed = [staff.in_cell(row, "Allowed staff", "staff", name) for name in named] if staff else []
        return {
            "skills": row.read("Skill", cells.keywords) or (),
            "vehicles": tuple(dict.fromkeys(filter(None, allowed))) or None,
            "prize": row.amount("Prize"),
            "note": row.text("Notes"),
        }


def _load(row: Row) -> tuple[float, ...]:
    return (load,) if (load := row.amount("Load")) else ()


def _seats(cell: Any) -> int:
    return int(cells.truth(cell)) if cells.text(cell).isalpha() else cells.whole(cell, 0, MAX_SEATS)
