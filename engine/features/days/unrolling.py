"""Several days as the routing tables of one: a row for each visit and day, and a route for each person and day."""

from collections.abc import Collection, Sequence
from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import InputError
from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.tables.tabulate import build_tables, neighbours_by_travel, room_for_stops
from equiroute.operators.routing.tables.ticks import ticks_down
from equiroute.problems.model.daily import every_day, hours_of, vehicle_on, visit_on, works_on
from equiroute.problems.model.days import Calendar
from equiroute.problems.model.declaration import Scheduler
from equiroute.problems.model.measures import plain_measures, scheduler_for
from equiroute.problems.model.problem import Crew, Problem, Vehicle, Visit
from equiroute.problems.model.routes import Earlier, Route

MOST_CELLS = 30_000_000  # routes times their room for stops


class _OnLineNetwork(Problem):
    """It is tabulated for the most general scheduler, whatever it has, so that days need only two sets of kernels."""

    has_ties = True


def _id_on(visit: str, day: int | None) -> str:
    return f"{day}:{visit}"


def unrolled_route(route: Route) -> Route:
    return replace(route, stops=tuple(replace(stop, visit=_id_on(stop.visit, route.day)) for stop in route.stops))


def original_route(route: Route) -> Route:
    return replace(route, stops=tuple(replace(stop, visit=stop.visit.partition(":")[2]) for stop in route.stops))


def unrolled(problem: Problem, measures: Sequence[str]) -> Problem:
    """With visits, vehicles, links and rides copied for each day. Clients are shared, and vehicles keep their ids.

    Every copy of a visit is optional and has no prize, since bundles count what is out. What no measure needs is
    dropped, because it would make like vehicles differ.
    """
    days, names, earlier = every_day(problem), plain_measures(measures), None
    vehicles = tuple(_vehicle_copy(problem, problem.vehicles[person], day) for day, person in _duties(problem))
    working = {vehicle.id for vehicle in vehicles}
    visits = [_visit_for(visit, working, "preference" in names) for visit in problem.visits]
    if problem.earlier and "changes" in names:
        earlier = Earlier(tuple(map(unrolled_route, problem.earlier.routes)))
    daily = replace(
        problem,
        visits=tuple(
            replace(visit_on(visit, day), id=_id_on(visit.id, day), calendar=calendar)
            for day in days
            for calendar in [Calendar(days=(day,))]
            for visit in visits
        ),
        vehicles=vehicles,
        links=tuple(
            replace(link, first=_id_on(link.first, day), second=_id_on(link.second, day))
            for day in days
            for link in problem.links
        ),
        rides=tuple(
            replace(ride, pickup=_id_on(ride.pickup, day), delivery=_id_on(ride.delivery, day))
            for day in days
            for ride in problem.rides
        ),
        days=None,
        earlier=earlier,
    )
    if scheduler_for(daily, names) is Scheduler.SEGMENTS:
        return daily
    daily = replace(daily, crew=problem.crew or Crew(drivers=len(problem.vehicles)))  # a crew asks for lines
    return _OnLineNetwork(**{field.name: getattr(daily, field.name) for field in fields(daily)})


def _duties(problem: Problem) -> list[tuple[int, int]]:
    """The day and the person of each unrolled vehicle."""
    people = list(enumerate(problem.vehicles))
    return [(day, person) for day in every_day(problem) for person, vehicle in people if works_on(vehicle, day)]


def _vehicle_copy(problem: Problem, vehicle: Vehicle, day: int) -> Vehicle:
    return replace(vehicle_on(vehicle, day), days=None, day_shifts={}, seats=vehicle.seats if problem.rides else {})


def _visit_for(visit: Visit, working: Collection[str], has_preferences: bool) -> Visit:
    """It names no vehicle that never works."""
    return replace(
        visit,
        prize=0,
        vehicles=visit.vehicles and tuple(name for name in visit.vehicles if name in working),
        preferences={name: cost for name, cost in visit.preferences.items() if has_preferences and name in working},
    )


def unrolled_tables(problem: Problem, daily: Problem, is_closed: NDArray[np.bool_], measures: Sequence[str]) -> Tables:
    """`daily` is the unrolled problem, and `is_closed` is by day and visit.

    Like vehicles are of one kind on all days, so `kinds` does not say where their routes are.
    """
    lumps = [client.prize or 0 for client in problem.clients]
    lumps += [cost for visit in problem.visits for cost in (visit.prize or 0, visit.calendar.delay_cost)]
    tables = build_tables(daily, np.flatnonzero(is_closed).tolist(), measures, lumps, finds_neighbours=False)
    visits, vehicles, days = tables.visits, _routes(problem, daily, tables), len(is_closed)
    visits["day"] = tables.ties.visits["lead"] // max(1, len(problem.visits))
    rows = (
        np.argsort(visits["day"], kind="stable").astype(np.int32).reshape(days, len(visits) // days)
    )  # by day, helpers last
    max_stops = room_for_stops(vehicles, visits[rows[0]])
    if len(vehicles) * max_stops > MOST_CELLS:
        raise InputError(
            f"{problem.source or problem.name}: {len(vehicles):,} routes of up to {max_stops:,} stops are too many "
            "to search; give fewer vehicles, or limit their shifts or loads"
        )
    near = neighbours_by_travel(tables, rows[0])
    neighbours = np.zeros((len(visits), near.shape[1]), np.int32)
    neighbours[rows] = rows[:, near]
    return tables._replace(
        vehicles=vehicles,
        first_route=np.searchsorted(vehicles["day"], np.arange(days + 1)).astype(np.int64),
        hours=ticks_down([hours_of(problem, vehicle) for vehicle in problem.vehicles], tables.scale),
        neighbours=neighbours,
        has=tables.has._replace(days=True),
        max_stops=max_stops,
    )


def _routes(problem: Problem, daily: Problem, tables: Tables) -> Records:
    """One for each unrolled vehicle, by day and then by kind. Stored solutions rely on this order."""
    kinds = np.zeros(len(daily.vehicles), np.int64)
    for kind, members in enumerate(daily.fleet):
        kinds[members] = kind
    vehicles = tables.vehicles[tables.kinds["first"][kinds]]
    days, vehicles["person"] = np.reshape(_duties(problem), (-1, 2)).T
    vehicles["day"], vehicles["index"] = days - 1, range(len(vehicles))
    return vehicles[np.lexsort((kinds, days))]
