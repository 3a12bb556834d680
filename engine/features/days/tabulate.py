"""From a problem of several days to its tables."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import InputError
from equiroute.engine.features.days.tables import BUNDLE, CARE, OPTION, RULE, SHIFT, SLOT, CalendarTables
from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER, NONE, Tables, frozen
from equiroute.operators.routing.tables.tabulate import build_tables, with_neighbours
from equiroute.problems.model.calendars import last_first_day, options_of
from equiroute.problems.model.daily import every_day, vehicle_on, visit_on, works_on
from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.problem import Client, Problem, Vehicle, Visit

MOST_CELLS = 30_000_000  # routes times their room for stops
PERSONAL = {"ttw", "stw", "lmw", "nac"}


def tabulate_calendars(
    problem: Problem, open_days: Sequence[Collection[int]], impossible: Collection[int], measures: Sequence[str]
) -> CalendarTables:
    """`open_days` are those on which each visit can be made."""
    days, limited = problem.days or 0, any(client.max_carers for client in problem.clients)
    knows_people = limited or not PERSONAL.isdisjoint(plain_measures(measures))
    routing, shifts = _spread_over_days(problem, open_days)
    rules, options, slots = _rules(problem, routing.cost_scale)
    bundles, clients, members = _bundles(problem, rules, routing, impossible)
    route_of = np.full((days, len(problem.vehicles)), NONE, np.int64)
    route_of[shifts["day"], shifts["person"]] = np.arange(len(shifts))
    first_route = np.searchsorted(shifts["day"], np.arange(days + 1)).astype(np.int64)
    today = (problem.earlier.today or 1) - 1 if problem.earlier else 0
    num_impossible = sum(problem.is_required(problem.visits[index]) for index in impossible)
    arrays = rules, options, slots, bundles, clients, members, shifts, first_route, route_of
    return read_only(CalendarTables(routing, *arrays, days, today, knows_people, num_impossible))


def read_only(tables: Any) -> Any:
    """For a tuple of tables, with those of routing among them."""
    frozen(tables.routing)
    for field in (*tables, *getattr(tables, "matrix", ())):
        if isinstance(field, np.ndarray):
            field.flags.writeable = False
    return tables


def one_day_tables(problem: Problem, visits: Sequence[Visit], vehicles: Sequence[Vehicle]) -> tuple[Tables, Records]:
    """Of these as if they were one day, and the row of each vehicle."""
    prizes = (
        (client.prize for client in problem.clients if client.prize),
        (visit.calendar.delay_cost for visit in problem.visits),
    )
    plain = [replace(vehicle, days=None, day_shifts={}, rest=None, seats={}, driver_skill=None) for vehicle in vehicles]
    day = replace(
        problem,
        visits=tuple(replace(visit, preferences={}) if visit.preferences else visit for visit in visits),
        vehicles=tuple(plain),
        clients=tuple(Client(client.id, client.place) for client in problem.clients),
        days=None,
        teams=None,
        earlier=None,
    )
    tables = build_tables(day, (), more_costs=[cost for own in prizes for cost in own], finds_neighbours=False)
    kind_of = {index: kind for kind, own in enumerate(day.fleet) for index in own}
    return tables, tables.vehicles[tables.kinds["first"][[kind_of[index] for index in range(len(vehicles))]]]


def _spread_over_days(problem: Problem, open_days: Sequence[Collection[int]]) -> tuple[Tables, Records]:
    """The tables are built for each distinct form of a visit or vehicle, and then copied to the days."""
    size, days = len(problem.visits), every_day(problem)
    forms: dict[tuple[int, object], Visit] = {(index, None): visit for index, visit in enumerate(problem.visits)}
    keys = [(index, visit.calendar.windows.get(day)) for day in days for index, visit in enumerate(problem.visits)]
    for row, key in enumerate(keys):
        if key not in forms:
            forms[key] = visit_on(problem.visits[key[0]], row // size + 1)
    number = {key: index for index, key in enumerate(forms)}
    rows = np.array([number[key] for key in keys], np.int64)
    duties = [
        (day, person) for day in days for person, vehicle in enumerate(problem.vehicles) if works_on(vehicle, day)
    ]
    tables, vehicles = one_day_tables(
        problem, list(forms.values()), [vehicle_on(problem.vehicles[person], day) for day, person in duties]
    )
    shifts = np.array([(day - 1, person) for day, person in duties], SHIFT)
    order = np.lexsort((vehicles["kind"], shifts["day"]))
    shifts, vehicles, visits = shifts[order], vehicles[order], tables.visits[rows]
    vehicles["index"], visits["is_optional"], visits["prize"], visits["sibling"] = shifts["person"], True, 0, NONE
    visits["is_impossible"] = [day not in own for day in days for own in open_days]
    max_stops = min(size, _room_for_stops(tables))
    if len(vehicles) * max_stops > MOST_CELLS:
        raise InputError(
            f"{problem.source or problem.name}: {len(vehicles):,} routes of up to {max_stops:,} stops are too many "
            "to search; give fewer vehicles, or limit their shifts or loads"
        )
    near = neighbours_of(tables, size)
    return tables._replace(
        visits=visits,
        vehicles=vehicles,
        barred=np.ascontiguousarray(tables.barred[:, rows]),
        more_demands=tables.more_demands[rows],
        neighbours=np.concatenate([near + np.int32(day * size) for day in range(len(days))]),
        has=tables.has._replace(optional_visits=True),
        max_stops=max_stops,
    ), shifts


def _room_for_stops(tables: Tables) -> int:
    """Twice what any rule lets a route hold."""
    vehicles, visits = tables.vehicles, tables.visits
    longest = np.minimum(vehicles["closes"] - vehicles["opens"], vehicles["max_duration"]).max(initial=0)
    limits = (("duration", longest), ("demand", vehicles["capacity"].max(initial=0)))
    return 10 + 2 * min(int(np.sort(visits[name]).cumsum().searchsorted(limit, "right")) for name, limit in limits)


def neighbours_of(tables: Tables, size: int) -> NDArray[np.int32]:
    """Among the first visits, by travel alone: windows differ from day to day."""
    return with_neighbours(
        tables._replace(visits=tables.visits[:size], has=tables.has._replace(windows=False))
    ).neighbours


def _rules(problem: Problem, cost_scale: float) -> tuple[Records, Records, Records]:
    days, rules = problem.days or 0, np.zeros(len(problem.visits), RULE)
    options, slots = list[tuple[int, int]](), list[tuple[int, int]]()
    for row, calendar in zip(rules, (visit.calendar for visit in problem.visits), strict=True):
        row["first_option"] = len(options)
        for option in options_of(calendar, days):
            options.append((len(slots), len(slots) + len(option)))
            slots += [(first - 1, last - 1) for first, last in option]
        row["end_option"], row["first_by"] = len(options), last_first_day(calendar, days) - 1
        row["min_gap"], row["max_gap"] = calendar.min_gap, calendar.max_gap or days
        row["is_once"] = calendar.is_once or {len(pattern) for pattern in calendar.patterns} == {1}
        row["due"] = days if calendar.due is None else calendar.due - 1
        row["delay_cost"] = round(calendar.delay_cost * cost_scale)
    return rules, np.array(options, OPTION), np.array(slots, SLOT)


def _bundles(
    problem: Problem, rules: Records, routing: Tables, impossible: Collection[int]
) -> tuple[Records, Records, NDArray[np.int64]]:
    visits_of: Mapping[str, list[int]] = defaultdict(list)
    for index, visit in enumerate(problem.visits):
        visits_of[visit.client].append(index)
    bundles, clients, members = list[tuple[int, ...]](), [], list[int]()
    for number, client in enumerate(problem.clients):
        own = visits_of[client.id]
        clients.append((len(members), len(members) + len(own), client.max_carers or NEVER))
        for group in filter(None, [own] if client.prize is not None else [[index] for index in own]):
            visits = [problem.visits[index] for index in group]
            prize = client.prize if client.prize is not None else visits[0].prize
            stops = [_stops(visit, problem.days or 0) for visit in visits]
            has_choice = prize is not None or client.max_carers or any(map(_has_choice, visits))
            rules["bundle"][group], rules["client"][group] = len(bundles), number
            span = len(members), len(members) + len(group), round((prize or 0) * routing.cost_scale)
            flags = prize is not None, group[0] in impossible, bool(has_choice)
            counts = [
                count or (problem.days or 0) // int(rules["max_gap"][at])
                for count, at in zip(stops, group, strict=True)
            ]
            bundles.append((*span, *flags, sum(counts), int(routing.visits["duration"][group] @ counts)))
            members += group
    return np.array(bundles, BUNDLE), np.array(clients, CARE), np.array(members, np.int64)


def _stops(visit: Visit, days: int) -> int:
    """The fewest that its calendar allows."""
    calendar = visit.calendar
    if calendar.is_variable:
        return max(1, days // (calendar.max_gap or days))
    return min(map(len, calendar.patterns), default=calendar.times or 1)


def _has_choice(visit: Visit) -> bool:
    return len(visit.calendar.patterns) != 1 or visit.calendar.leeway > 0
