"""From a problem with teams to its tables."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.teams.kernels.tables import DUTY, FIT, PERSON, SPAN, TASK, VAN, WORD, Matrix, TeamTables
from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER, NONE, Tables, frozen
from equiroute.operators.routing.tables.tabulate import build_tables, neighbours_by_travel
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up
from equiroute.problems.completion.impossible import may_serve
from equiroute.problems.model.daily import every_day, is_open_on, shift_on, works_on
from equiroute.problems.model.days import HOURLY, Span, Teams, Technician
from equiroute.problems.model.problem import ANY_TIME, Client, Problem, Vehicle, Visit

MOST_TEAMS = 20_000  # of a matrix; with more, teams are built one member at a time
WAGE_PRECISION = 1e-4  # of the costs, since a wage is paid for any fraction of an hour


def tabulate_teams(problem: Problem, impossible: Collection[int]) -> TeamTables:
    """The problem is `committed`."""
    assert problem.teams is not None
    people, days, earlier = problem.teams.technicians, every_day(problem), problem.earlier
    routing = _routing(problem, problem.teams)
    scale, cost_scale = routing.scale, routing.cost_scale
    needs = list(dict.fromkeys(_need(visit.profiles) for visit in problem.visits))
    roles = np.array([[_roles(person, need) for person in people] for need in needs], np.int64).reshape(
        len(needs), len(people)
    )
    counts, fits = np.array(list(map(len, needs)), np.int64), _fits(problem, people, cost_scale)
    windows = [
        (visit.calendar.windows.get(day) or visit.windows or (ANY_TIME,))[0] if _may_lie_on(visit, day) else None
        for day in days
        for visit in problem.visits
    ]
    today = earlier.today or 1 if earlier else 1
    begun = {(route.day, route.vehicle) for route in earlier.done if (route.day or 0) <= today} if earlier else set()
    paid_anyway = (person for person in people for day in days if problem.teams.is_paid_anyway(person, day))
    vans = _vans(problem, scale)
    tasks, links = _tasks(problem, needs, impossible, cost_scale)
    tables = TeamTables(
        routing=routing,
        tasks=tasks,
        links=links,
        windows=_spans(windows, scale).reshape(len(days), len(tasks)),
        vans=vans,
        shifts=_spans([_shift(vehicle, day) for day in days for vehicle in problem.vehicles], scale),
        may_serve=np.array(
            [[may_serve(vehicle, visit) for visit in problem.visits] for vehicle in problem.vehicles], bool
        ).reshape(len(vans), len(tasks)),
        people=_people(problem, people, routing),
        duties=_duties(problem, problem.teams, routing),
        fits=fits,
        num_profiles=counts,
        roles=roles,
        by_wage=np.argsort([person.wage for person in people], kind="stable").astype(np.int64),
        matrix=_matrix(roles, counts, fits, vans["seats"]),
        is_locked=np.array([(day, vehicle.id) in begun for day in days for vehicle in problem.vehicles], bool),
        days=len(days),
        today=today - 1,
        now=int(ticks_up(problem.now, scale)),
        is_hourly=problem.teams.contract == HOURLY,
        guaranteed_pay=round(sum(person.wage * person.regular_minutes / 60 for person in paid_anyway) * cost_scale),
        num_impossible=sum(problem.is_required(problem.visits[index]) for index in impossible),
    )
    return read_only(tables)


def read_only(tables: TeamTables) -> TeamTables:
    """As `frozen`, for the same reason."""
    frozen(tables.routing)
    for field in (*tables, *tables.matrix):
        if isinstance(field, np.ndarray):
            field.flags.writeable = False
    return tables


def _may_lie_on(visit: Visit, day: int) -> bool:
    return is_open_on(visit, day) and day <= (visit.calendar.first_by or day)


def _routing(problem: Problem, teams: Teams) -> Tables:
    """Dummy vehicles carry the other times and costs, so that the scales make those whole too."""
    workers: list[Vehicle | Technician] = [*problem.vehicles, *teams.technicians]
    spans = [span for worker in workers for span in (worker.shift, *worker.day_shifts.values())]
    spans += [windows[0] for visit in problem.visits for windows in visit.calendar.windows.values()]
    spans += [(technician.regular_minutes, technician.overtime_minutes) for technician in teams.technicians] + [
        (0, problem.now)
    ]
    spans += [
        span
        for vehicle in problem.vehicles
        if vehicle.rest
        for span in (vehicle.rest.window or ANY_TIME, (0, vehicle.rest.duration))
    ]
    wages = (
        max(technician.wage, technician.overtime_wage or 0, *technician.depot_costs.values())
        for technician in teams.technicians
    )
    dearest, place = math.ceil(max(wages, default=0)) + WAGE_PRECISION, problem.places[0].id if problem.places else ""
    dummies = [Vehicle("", place, place, span, fixed_cost=dearest) for span in dict.fromkeys(spans) if problem.places]
    day = _as_one_day(problem, [*problem.vehicles, *dummies])
    delay_costs = [visit.calendar.delay_cost for visit in problem.visits]
    tables = build_tables(day, (), more_costs=delay_costs, finds_neighbours=False)
    kinds = {index: kind for kind, members in enumerate(day.fleet) for index in members}
    vehicles = tables.vehicles[tables.kinds["first"][[kinds[index] for index in range(len(problem.vehicles))]]]
    return tables._replace(vehicles=vehicles, neighbours=neighbours_by_travel(tables, np.arange(len(day.visits))))


def _as_one_day(problem: Problem, vehicles: Iterable[Vehicle]) -> Problem:
    """Without the rules that the tables of teams hold themselves."""
    return replace(
        problem,
        visits=tuple(replace(visit, vehicles=None, skills=(), preferences={}) for visit in problem.visits),
        vehicles=tuple(
            replace(vehicle, days=None, day_shifts={}, rest=None, seats={}, driver_skill=None) for vehicle in vehicles
        ),
        clients=tuple(Client(client.id, client.place) for client in problem.clients),
        days=None,
        teams=None,
        earlier=None,
    )


def _need(profiles: Iterable[Iterable[str]]) -> tuple[tuple[str, ...], ...]:
    """A task without profiles takes anybody."""
    return tuple(sorted(tuple(sorted(profile)) for profile in profiles)) or ((),)


def _roles(technician: Technician, need: Sequence[Sequence[str]]) -> int:
    return sum(1 << role for role, skills in enumerate(need) if set(skills) <= set(technician.skills))


def _shift(worker: Vehicle | Technician, day: int) -> Span | None:
    return shift_on(worker, day) if works_on(worker, day) else None


def _spans(given: Sequence[Span | None], scale: int) -> Records:
    spans, bounds = np.zeros(len(given), SPAN), np.array([span or (0, 0) for span in given], float).reshape(-1, 2)
    spans["closes"] = np.where([span is None for span in given], NONE, ticks_down(bounds[:, 1], scale))
    spans["opens"] = np.minimum(ticks_up(bounds[:, 0], scale), np.maximum(0, spans["closes"]))
    return spans


def _tasks(
    problem: Problem, needs: Sequence[object], impossible: Collection[int], cost_scale: float
) -> tuple[Records, NDArray[np.int64]]:
    tasks, links, followers = np.zeros(len(problem.visits), TASK), list[int](), defaultdict(list)
    before = {index: [problem.visit_index[name] for name in visit.after] for index, visit in enumerate(problem.visits)}
    for index, predecessors in before.items():
        for other in predecessors:
            followers[other].append(index)
    fixed = {stop.visit for route in problem.earlier.done for stop in route.stops} if problem.earlier else set()
    number = {need: index for index, need in enumerate(needs)}
    for index, (row, visit) in enumerate(zip(tasks, problem.visits, strict=True)):
        row["need"] = number[_need(visit.profiles)]
        row["first_before"] = len(links)
        row["first_after"] = len(links) + len(before[index])
        links += before[index] + followers[index]
        row["end_after"], row["due"] = len(links), NEVER if visit.calendar.due is None else visit.calendar.due - 1
        row["delay_cost"], row["prize"] = (
            round(cost * cost_scale) for cost in (visit.calendar.delay_cost, visit.prize or 0)
        )
        row["is_optional"] = visit.prize is not None
        row["is_impossible"] = index in impossible
        row["is_fixed"] = visit.id in fixed
    for index in TopologicalSorter({index: followers[index] for index in before}).static_order():
        tasks["is_needed"][index] = not tasks["is_optional"][index] or tasks["is_needed"][followers[index]].any()
    return tasks, np.array(links, np.int64)


def _vans(problem: Problem, scale: int) -> Records:
    vans = np.zeros(len(problem.vehicles), VAN)
    for kind, members in enumerate(problem.fleet):
        vans["kind"][members] = kind
    for row, vehicle in zip(vans, problem.vehicles, strict=True):
        row["seats"], row["rest"] = vehicle.team_seats, NONE
        if vehicle.rest and vehicle.rest.window:
            row["rest"], row["rest_opens"] = ticks_up([vehicle.rest.duration, vehicle.rest.window[0]], scale)
            row["rest_closes"] = ticks_down(vehicle.rest.window[1], scale)
    return vans


def _people(problem: Problem, technicians: Sequence[Technician], routing: Tables) -> Records:
    people, per_tick = np.zeros(len(technicians), PERSON), routing.cost_scale / routing.scale / 60
    for row, technician in zip(people, technicians, strict=True):
        row["home"] = problem.place_index[technician.home]
        row["regular"], row["longest"] = ticks_down(
            np.cumsum([technician.regular_minutes, technician.overtime_minutes]), routing.scale
        )
        row["wage"] = technician.wage * per_tick
        row["overtime_wage"] = (
            technician.wage if technician.overtime_wage is None else technician.overtime_wage
        ) * per_tick
    return people


def _duties(problem: Problem, teams: Teams, routing: Tables) -> Records:
    cells = [(technician, day) for day in every_day(problem) for technician in teams.technicians]
    duties, spans = np.zeros(len(cells), DUTY), _spans([_shift(*cell) for cell in cells], routing.scale)
    duties["opens"], duties["closes"] = spans["opens"], spans["closes"]
    duties["day_pay"] = [
        0
        if teams.contract == HOURLY or teams.is_paid_anyway(technician, day)
        else technician.wage * technician.regular_minutes / 60
        for technician, day in cells
    ]
    duties["day_pay"] *= routing.cost_scale
    return duties.reshape(problem.days or 0, len(teams.technicians))


def _fits(problem: Problem, people: Sequence[Technician], cost_scale: float) -> Records:
    fits = [
        (
            vehicle.driver_skill is None or vehicle.driver_skill in person.skills,
            vehicle.start not in person.barred_depots,
            round(person.depot_costs.get(vehicle.start, 0) * cost_scale),
        )
        for vehicle in problem.vehicles
        for person in people
    ]
    return np.array(fits, FIT).reshape(len(problem.vehicles), len(people))


def _matrix(roles: NDArray[np.int64], counts: NDArray[np.int64], fits: Records, seats: NDArray[np.int64]) -> Matrix:
    num_people, most = roles.shape[1], int(seats.max(initial=1))
    is_small = sum(math.comb(num_people, size) for size in range(1, most + 1)) <= MOST_TEAMS
    listed = [team for size in range(1, most * is_small + 1) for team in combinations(range(num_people), size)]
    teams = np.array([team + (NONE,) * (most - len(team)) for team in listed], np.int64).reshape(-1, most)
    sizes = (teams != NONE).sum(axis=1)

    def count(has: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.append(has, False)[teams].sum(axis=1)

    def covers(need_roles: NDArray[np.int64], size: int) -> NDArray[np.bool_]:
        """By Hall's theorem: any set of profiles has as many holders."""
        return np.all([count(need_roles & subset > 0) >= subset.bit_count() for subset in range(1, 2**size)], axis=0)

    def rides(vehicle_fits: Records, size: int) -> NDArray[np.bool_]:
        return (
            (sizes <= size)
            & (count(vehicle_fits["drives"]) > 0)
            & ((sizes == 1) | (count(vehicle_fits["may_join"]) == sizes))
        )

    def packed(sets: Iterable[NDArray[np.bool_]]) -> NDArray[np.int64]:
        rows = [
            np.packbits(np.pad(members, (0, -len(teams) % WORD)), bitorder="little").view("<i8") for members in sets
        ]
        return np.array(rows, np.int64).reshape(len(rows), -(-len(teams) // WORD))

    return Matrix(
        teams,
        covering=packed(map(covers, roles, counts.tolist())),
        riding=packed(map(rides, fits, seats.tolist())),
        lacking=packed((teams != person).all(axis=1) for person in range(num_people)),
        of_size=packed(sizes == size for size in range(int(max(most, counts.max(initial=0))) + 1)),
    )
